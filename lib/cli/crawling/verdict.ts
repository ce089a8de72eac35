import type { RequestError, Run, Stats } from '../../index.js';
import { whyNoItems } from './no-items.js';

/** Faults of the spider itself. The crawl goes on, but its result cannot be trusted. */
const SLIPS: ReadonlySet<string> = new Set([
  'UNKNOWN_CALLBACK',
  'INVALID_OUTPUT',
  'NOT_STORABLE',
  'INVALID_SELECTOR',
  'SELECTION_NOT_DATA',
  'UNKNOWN_OPTION',
  'INVALID_OPTION',
]);

/** What became of this process's part of a crawl. A job's stats hold its earlier runs as well. */
export class Verdict {
  /** False for a job that was finished already, and for a run that could not begin. */
  opened = false;
  /** Whether an earlier run of the job had fetched pages. */
  resumed = false;
  readonly #stats: Stats;
  #slipped = false;
  #threw = 0;
  #itemsBefore = 0;
  #firstUrl: string | undefined;

  constructor(run: Run) {
    this.#stats = run.stats;
    run.on('open', () => {
      this.opened = true;
      this.resumed = run.stats.pages > 0;
      this.#itemsBefore = run.stats.items;
    });
    const stopListening = run.on('response', ({ url }) => {
      this.#firstUrl = url;
      stopListening();
    });
    run.on('error', (error) => {
      const { response } = error as Partial<RequestError>;
      if (SLIPS.has(error.code)) this.#slipped = true;
      if (response && !response.error) this.#threw++;
    });
  }

  /** Whether a run that came to its end must count as a failure all the same. */
  get failed(): boolean {
    const { pages, failed, drops, dropsByReason } = this.#stats;
    const tried = failed + drops - (dropsByReason.duplicate ?? 0);
    return this.opened && (this.#slipped || (tried > 0 && pages <= this.#threw));
  }

  get madeItems(): boolean {
    return this.#stats.items > this.#itemsBefore;
  }

  whyNoItems(): string {
    return whyNoItems(this.#stats, this.#firstUrl);
  }
}
