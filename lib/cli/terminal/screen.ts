import { safeText } from '../../base/terminal.js';

const CLEAR = '\x1b[J';
// biome-ignore lint/suspicious/noControlCharactersInRegex: finding them is the point
const COLOUR: RegExp = /\x1b\[[\d;]*m/g;

/** A shell that a callback has opened owns the terminal, and has cleared the status itself. */
export function isShellOpen(): boolean {
  return Boolean(process.stdin.isRaw);
}

/** A stream with a status at its foot, which stays below whatever else is written. */
export class Screen {
  readonly #stream: NodeJS.WriteStream;
  #status: readonly string[] = [];
  #shown = false;

  constructor(stream: NodeJS.WriteStream) {
    this.#stream = stream;
  }

  /** The last column stays empty, since some terminals wrap as soon as it is written. */
  get width(): number {
    return (this.#stream.columns || 80) - 1;
  }

  /** Writes whole lines above the status. */
  write(text: string): void {
    this.hide();
    this.#stream.write(text);
    if (text.endsWith('\n')) this.#draw();
  }

  /** Lets `write` put whole lines on the same terminal through another stream. */
  aside<T>(write: () => T): T {
    this.hide();
    const result = write();
    this.#draw();
    return result;
  }

  /** Replaces the status. Each line must fit `width`. */
  show(status: readonly string[]): void {
    this.#status = status;
    if (status.length === 0) this.hide();
    else this.#draw();
  }

  /** Takes the status away until the next `show` or `write`. */
  hide(): void {
    if (this.#shown && !isShellOpen()) this.#stream.write(`\r${CLEAR}`);
    this.#shown = false;
  }

  // The cursor rests at the status's start, so that clearing works however a resized window has wrapped it.
  #draw(): void {
    const { length } = this.#status;
    if (length === 0 || isShellOpen()) return;
    const up = length > 1 ? `\x1b[${length - 1}A` : '';
    this.#stream.write(`\r${CLEAR}${this.#status.join('\n')}${up}\r`);
    this.#shown = true;
  }
}

/** The process's stderr. */
export const screen: Screen = new Screen(process.stderr);

/**
 * Sends a spider's `console.log` to stderr, since stdout is for the items. It often prints a page's text, and its own
 * colours cannot be told from a page's, so those are left out and other control characters are spelled out.
 */
export function divertConsole(): void {
  const stream = Object.create(process.stderr, {
    isTTY: { value: false },
    write: { value: (text: string): void => screen.write(safeText(text.replace(COLOUR, ''))) },
  }) as NodeJS.WriteStream;
  const diverted = new console.Console({ stdout: stream, stderr: stream, ignoreErrors: false });
  Object.assign(console, diverted);
}
