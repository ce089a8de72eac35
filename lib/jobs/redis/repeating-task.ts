import { after } from '../../base/timer.js';

/**
 * Runs an async step repeatedly, never twice at once. The step returns the milliseconds until its next run, or
 * `undefined` to wait for `runSoon`.
 */
export class RepeatingTask {
  readonly #step: () => Promise<number | undefined>;
  readonly #fail: (error: unknown) => void;
  #timer: NodeJS.Timeout | undefined;
  #running: Promise<void> | undefined;
  #requested = false;
  #stopped = false;

  constructor(step: () => Promise<number | undefined>, fail: (error: unknown) => void) {
    this.#step = step;
    this.#fail = fail;
  }

  /** Runs the step now, or once more after the current run. */
  readonly runSoon = (): void => {
    if (this.#stopped) return;
    this.#requested = true;
    this.#running ??= this.#run().catch(this.#fail);
  };

  /** Resolves when the current run, and one that was already requested, have finished. */
  async stop(): Promise<void> {
    this.#stopped = true;
    clearTimeout(this.#timer);
    await this.#running;
  }

  async #run(): Promise<void> {
    clearTimeout(this.#timer);
    // Let the caller finish its synchronous changes before the step reads them.
    await Promise.resolve();
    let wait: number | undefined;
    while (this.#requested) {
      this.#requested = false;
      wait = await this.#step();
    }
    this.#running = undefined;
    if (wait !== undefined && !this.#stopped) this.#timer = after(wait, this.runSoon);
  }
}
