import { after } from '../../base/timer.js';

/** Runs a step, one at a time: again after the milliseconds that it returns, or sooner when asked. */
export class Routine {
  readonly #step: () => Promise<number | undefined>;
  readonly #fail: (error: unknown) => void;
  #timer: NodeJS.Timeout | undefined;
  #running: Promise<void> | undefined;
  #asked = false;
  #stopped = false;

  constructor(step: () => Promise<number | undefined>, fail: (error: unknown) => void) {
    this.#step = step;
    this.#fail = fail;
  }

  readonly soon = (): void => {
    if (this.#stopped) return;
    this.#asked = true;
    this.#running ??= this.#run().catch(this.#fail);
  };

  /** Resolves when the step that is under way, and one that has been asked for, are over. */
  async stop(): Promise<void> {
    this.#stopped = true;
    clearTimeout(this.#timer);
    await this.#running;
  }

  async #run(): Promise<void> {
    clearTimeout(this.#timer);
    // The caller may have more changes to make.
    await Promise.resolve();
    let wait: number | undefined;
    while (this.#asked) {
      this.#asked = false;
      wait = await this.#step();
    }
    this.#running = undefined;
    if (wait !== undefined && !this.#stopped) this.#timer = after(wait, this.soon);
  }
}
