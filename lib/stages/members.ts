import type { Attachment } from '../model/run.js';

/** The streams of a run that have not ended. */
export class Members {
  /** Each with whether it is built in. */
  readonly #parts: Map<Attachment, boolean> = new Map();

  get empty(): boolean {
    return this.#parts.size === 0;
  }

  add(part: Attachment, builtIn: boolean): void {
    if (part.stream) this.#parts.set(part, builtIn);
  }

  has(part: Attachment): boolean {
    return this.#parts.has(part);
  }

  isLast(part: Attachment): boolean {
    return this.#parts.size === 1 && this.#parts.has(part);
  }

  delete(part: Attachment): void {
    this.#parts.delete(part);
  }

  /**
   * In a chain made with `pipe`, only the end has a listener, and an error that nobody hears ends the process.
   * So a failure must be heard at the last built-in stream alone, and a cancellation nowhere.
   */
  muffle(failed: boolean): void {
    const parts = [...this.#parts];
    const heard = failed ? parts.findLast(([, builtIn]) => builtIn)?.[0] : undefined;
    for (const [part] of parts) if (part !== heard) part.stream?.on('error', () => {});
  }

  /** Built-in streams wait for `closed` by themselves before they emit the error. */
  destroy(error: Error | undefined, closed: Promise<void>): void {
    for (const [{ stream }, builtIn] of [...this.#parts]) {
      if (builtIn) stream?.destroy(error);
      else closed.then(() => stream?.destroy(error));
    }
  }
}
