import type { JobRef } from '../contracts/job.js';
import type { Settings } from '../model/callback.js';
import type { RunPhase } from './phase.js';

/** Counts down `maxPages` and `maxItems`, and stops the run when one is used up. They hold for this process alone. */
export class Quota {
  #pages: number;
  #items: number;
  readonly #phase: RunPhase;
  readonly #jobRef: JobRef;

  constructor(options: Pick<Settings, 'maxPages' | 'maxItems'>, phase: RunPhase, jobRef: JobRef) {
    this.#pages = options.maxPages;
    this.#items = options.maxItems;
    this.#phase = phase;
    this.#jobRef = jobRef;
  }

  get pagesLeft(): number {
    return this.#pages;
  }

  takePage(): void {
    if (--this.#pages === 0) this.#phase.stop('maxPages');
  }

  takeItem(): void {
    // A job records the page as done, so with a job the rest of the page's items must still be written.
    if (--this.#items === 0) this.#phase.stop('maxItems', { discard: !this.#jobRef.current.durable });
  }
}
