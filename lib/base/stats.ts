import { redact } from './terminal-text.js';

/** How often one kind of error occurred, and the first of them. */
export interface ErrorTally {
  count: number;
  message: string;
  url?: string;
}

/** Counts by name. */
export type Tally = Record<string, number>;

export function tally(counts: Tally, name: string | number, by = 1): void {
  const before = Object.hasOwn(counts, name) ? (counts[name] as number) : 0;
  counts[name] = before + by;
}

/** How much of what a crawl was asked for has failed, and has not been repaired since. */
export interface Missing {
  /** Requests that failed for good, or whose callback threw. A 404 or 410 is an answer, and does not count. */
  requests: number;
  /** Items on which a stage threw, or that a feed could not write. */
  items: number;
  /** Downloads of `files` and `images` that failed. A 404 or 410, and a file that a filter refused, do not count. */
  files: number;
  /** Invalid start URLs, groups whose `onDone` threw, and records or parts of a page that were skipped after an error. */
  other: number;
}

export function nothingMissing(): Missing {
  return { requests: 0, items: 0, files: 0, other: 0 };
}

/** Whether a crawl that has reached its natural end lacks nothing. If every request was dropped, it lacks everything. */
export function lacksNothing({ missing, pages, failed, drops = 0, dropsByReason }: Partial<Stats>): boolean {
  const allDropped = !pages && !failed && drops > (dropsByReason?.duplicate ?? 0);
  return !allDropped && Object.values(missing ?? {}).every((count) => count === 0);
}

/** A run's live figures. With a job they add up over all its runs. `JSON.stringify` gives them all. */
export class Stats {
  /** Requests sent, with retries, redirect hops and side requests. */
  requests = 0;
  /** Answers to those requests. */
  responses = 0;
  /** `responses` by HTTP status. */
  responsesByStatus: Tally = {};
  /** Body bytes as they came over the network. */
  bytes = 0;
  /** Responses that reached their callback. */
  pages = 0;
  /** Requests that failed for good, or whose callback threw. */
  failed = 0;
  /** How often a request was tried again. */
  retries = 0;
  /** `retries` by reason. */
  retriesByReason: Tally = {};
  /** Requests and responses that were left out on purpose. */
  drops = 0;
  /** `drops` by reason, such as `duplicate` or `offsite`. */
  dropsByReason: Tally = {};
  /** Items that the callbacks yielded. */
  items = 0;
  /** Items that a stage has dropped on purpose. */
  itemDrops = 0;
  /** `itemDrops` by reason. */
  itemDropsByReason: Tally = {};
  /** All errors that were reported, of requests, callbacks and items. */
  errors = 0;
  /** For each error code, its count and its first occurrence. */
  errorsByCode: Record<string, ErrorTally> = {};
  /** The most links between a start request and a page. */
  depth = 0;
  /** Why the run ended: `finished`, `failed`, `cancelled`, a limit's name or the reason given to `run.stop`. */
  finishReason: string | undefined = undefined;
  /** What `count` has counted. */
  counters: Tally = {};
  /** What has failed and has not been repaired. With a job, this covers all its runs and workers. */
  missing: Missing = nothingMissing();
  #earlier = 0;
  #since: number | undefined;

  /** True only if the run has reached its natural end, and nothing that it was asked for is missing. */
  get complete(): boolean {
    return this.finishReason === 'finished' && lacksNothing(this);
  }

  /** Milliseconds that the crawl has been running. */
  get elapsed(): number {
    return Math.round(this.#earlier + (this.#since === undefined ? 0 : performance.now() - this.#since));
  }

  /** The most memory that this process has held, in bytes. The cached pages of a job folder count too. */
  get peakMemory(): number {
    return process.resourceUsage().maxRSS * 1024;
  }

  /** Adds to a counter of your own. */
  count(name: string, by = 1): void {
    tally(this.counters, name, by);
  }

  /** All figures as a plain object. */
  toJSON(): object {
    return { ...this, complete: this.complete, elapsed: this.elapsed, peakMemory: this.peakMemory };
  }

  /** @internal */
  countResponse(status: number): void {
    this.responses++;
    tally(this.responsesByStatus, status);
  }

  /** @internal */
  countRetry(reason: string): void {
    this.retries++;
    tally(this.retriesByReason, reason);
  }

  /** @internal */
  countError(code: string, message: string, url: string | undefined): void {
    this.errors++;
    this.errorsByCode[code] ??= { count: 0, message: redact(message), url: url && redact(url) };
    this.errorsByCode[code].count++;
  }

  /** @internal Starts the clock, from the figures that a job kept. */
  begin(saved: Partial<Stats> = {}): void {
    const { elapsed = 0, peakMemory: _peak, finishReason: _reason, complete: _complete, ...figures } = saved;
    Object.assign(this, figures);
    this.#earlier = elapsed;
    this.#since = performance.now();
  }

  /** @internal */
  end(reason: string): void {
    this.finishReason = reason;
    this.#earlier = this.elapsed;
    this.#since = undefined;
  }
}
