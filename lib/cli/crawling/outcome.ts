import type { RequestError, Run, Stats } from '../../index.js';
import { whyNoItems } from './no-items.js';

/** Error codes that mean a bug in the spider. The crawl continues, but its result cannot be trusted. */
const SPIDER_BUG_CODES: ReadonlySet<string> = new Set([
  'UNKNOWN_CALLBACK',
  'INVALID_OUTPUT',
  'NOT_STORABLE',
  'INVALID_SELECTOR',
  'SELECTION_NOT_DATA',
  'UNKNOWN_OPTION',
  'INVALID_OPTION',
]);

/**
 * Tracks whether this process's run succeeded. The stats alone cannot tell, because they include a job's
 * earlier runs.
 */
export class CrawlOutcome {
  /** False if the job was already finished, or if the run failed to start. */
  opened = false;
  /** Whether an earlier run of the job had fetched pages. */
  resumed = false;
  readonly #stats: Stats;
  #hasSpiderBug = false;
  #callbackErrors = 0;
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
      if (SPIDER_BUG_CODES.has(error.code)) this.#hasSpiderBug = true;
      if (response && !response.error) this.#callbackErrors++;
    });
  }

  /**
   * Whether a run that did not throw still counts as failed. It does if the spider has a bug, or if requests
   * failed or were dropped and no page was handled without an error.
   */
  get failed(): boolean {
    const { pages, failed, drops, dropsByReason } = this.#stats;
    const unsuccessful = failed + drops - (dropsByReason.duplicate ?? 0);
    return this.opened && (this.#hasSpiderBug || (unsuccessful > 0 && pages <= this.#callbackErrors));
  }

  get producedItems(): boolean {
    return this.#stats.items > this.#itemsBefore;
  }

  whyNoItems(): string {
    return whyNoItems(this.#stats, this.#firstUrl);
  }
}
