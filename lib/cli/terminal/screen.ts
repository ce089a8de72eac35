import { safeText } from '../../base/terminal.js';

const CLEAR = '\x1b[J';
// biome-ignore lint/suspicious/noControlCharactersInRegex: finding them is the point
const COLOUR: RegExp = /\x1b\[[\d;]*m/g;

/**
 * Whether a callback has opened a shell. The shell then owns the terminal, and has already cleared the
 * status.
 */
export function isShellOpen(): boolean {
  return Boolean(process.stdin.isRaw);
}

/** Wraps a terminal stream, and keeps a status display below everything that is written to it. */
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

  /** Hides the status while `write` sends whole lines to the same terminal through another stream. */
  withStatusHidden<T>(write: () => T): T {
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

  /** Hides the status until the next `show` or `write`. */
  hide(): void {
    if (this.#shown && !isShellOpen()) this.#stream.write(`\r${CLEAR}`);
    this.#shown = false;
  }

  // Leave the cursor at the start of the status. Clearing from there works even if a resize has rewrapped the
  // lines.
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
 * Redirects `console` to stderr, because stdout carries the items. Spiders often log text from a page, and
 * the page's escape codes cannot be told from the spider's. So colours are removed, and other control
 * characters are escaped.
 */
export function redirectConsole(): void {
  const stream = Object.create(process.stderr, {
    isTTY: { value: false },
    write: { value: (text: string): void => screen.write(safeText(text.replace(COLOUR, ''))) },
  }) as NodeJS.WriteStream;
  const redirected = new console.Console({ stdout: stream, stderr: stream, ignoreErrors: false });
  Object.assign(console, redirected);
}
