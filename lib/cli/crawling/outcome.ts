import { contextOf } from '../../core/context.js';
import type { RequestError, Run, Stats } from '../../index.js';
import { AppShellWatch } from './app-shell-watch.js';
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
  readonly #run: Run;
  readonly #stats: Stats;
  readonly #shells: AppShellWatch;
  #hasSpiderBug = false;
  #callbackErrors = 0;
  #itemsBefore = 0;
  #firstUrl: string | undefined;

  constructor(run: Run) {
    this.#run = run;
    this.#stats = run.stats;
    this.#shells = new AppShellWatch(run);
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
   * Whether a run that did not throw still counts as failed. It does if the spider has a bug, if no item
   * could be written, or if requests failed or were dropped and no page was handled without an error.
   */
  get failed(): boolean {
    const { pages, failed, drops, dropsByReason } = this.#stats;
    const unsuccessful = failed + drops - (dropsByReason.duplicate ?? 0);
    return (
      this.opened &&
      (this.#hasSpiderBug || this.#lostEveryItem || (unsuccessful > 0 && pages <= this.#callbackErrors))
    );
  }

  /** How many of `stats.items` were neither dropped nor lost, plus the removals that `onlyChanged` has added. */
  get keptItems(): number {
    const { items, itemDrops, missing, counters } = this.#stats;
    const { jobRef, failures, delivery } = contextOf(this.#run);
    // In a shared job, `items` is this worker's count, but `missing` is that of all workers.
    const lost = jobRef.ifOpen?.sharedLimits ? failures.lostItems : missing.items;
    const removed = delivery.watched ? (counters.itemsRemoved ?? 0) : 0;
    return Math.max(items + removed - itemDrops - lost, 0);
  }

  get #lostEveryItem(): boolean {
    const { lostItems, rowsWritten } = contextOf(this.#run).failures;
    return (
      lostItems > 0 && rowsWritten <= 0 && this.keptItems === 0 && !this.#stats.itemDropsByReason.unchanged
    );
  }

  get producedItems(): boolean {
    return this.#stats.items > this.#itemsBefore;
  }

  /** Advice if the crawl has items, but they may be those of a shell. `isGeneric` says that no selector chose their data. */
  whyEmptyItems(isGeneric: boolean): string | undefined {
    const { pages, finishReason } = this.#stats;
    if (this.keptItems === 0) return undefined;
    const isStuck = isGeneric && pages === 1 && finishReason === 'finished';
    const hasEmptyField = contextOf(this.#run)
      .fieldShares.list()
      .some(({ filled }) => filled === 0);
    return isStuck || hasEmptyField ? this.#shells.advice() : undefined;
  }

  whyNoItems(): string {
    const reason = whyNoItems(this.#stats, this.#firstUrl);
    const advice = this.#shells.advice();
    return advice ? `${reason}\n${advice}` : reason;
  }
}
