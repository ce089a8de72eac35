import { hostOf } from '../base/url.js';
import type { JobRef } from '../contracts/job.js';
import type { Settings } from '../model/callback.js';
import type { Outcome } from '../model/outcomes.js';
import type { CrawlRequest, OpenRequest } from '../model/request.js';
import { ByteBudget } from './byte-budget.js';
import type { Groups } from './groups.js';
import type { HostLimiters } from './host-limiters.js';

interface Parts {
  readonly options: Settings;
  readonly limits: HostLimiters;
  readonly groups: Groups;
  readonly jobRef: JobRef;
  readonly signal: AbortSignal;
  readonly wake: () => void;
}

/**
 * The requests that have left the frontier and whose callback has not finished. A crawl cannot end while one is open,
 * because its callback may yield more. Each goes through `open`, `downloaded`, `beginCallback` and `settle`.
 */
export class OpenRequests {
  readonly budget: ByteBudget;
  readonly #open: Set<OpenRequest> = new Set();
  readonly #parts: Parts;
  #downloading = 0;
  #awaitingCallback = 0;
  #sideRequests = 0;
  #changes = 0;

  constructor(parts: Parts) {
    this.budget = new ByteBudget(parts.options.byteBudget);
    this.#parts = parts;
  }

  get size(): number {
    return this.#open.size;
  }

  get urls(): string[] {
    return [...this.#open].map(({ request }) => request.url);
  }

  /** How many open requests have not finished their download. */
  get downloading(): number {
    return this.#downloading;
  }

  /** How many open requests have not begun their callback. */
  get awaitingCallback(): number {
    return this.#awaitingCallback;
  }

  /** How many `fetch` calls are under way. */
  get sideRequests(): number {
    return this.#sideRequests;
  }

  /** Rises whenever a request moves on. If two readings are equal, nothing has happened between them. */
  get changes(): number {
    return this.#changes;
  }

  /** Whether no callback can still yield a request. */
  get empty(): boolean {
    return this.#open.size === 0 && this.#parts.groups.finishing === 0;
  }

  /** The bound on `downloading`. It is above `concurrency`, since requests that wait for a host after a redirect count. */
  get maxDownloading(): number {
    return this.#parts.options.concurrency * 4 + 16;
  }

  /** Whether another download may start. */
  get hasRoom(): boolean {
    const { concurrency } = this.#parts.options;
    const { active, waiting, suspensions } = this.#parts.limits;
    if (suspensions.ofCrawl !== undefined) return false;
    if (active >= concurrency || this.#downloading - waiting >= concurrency) return false;
    if (this.#downloading >= this.maxDownloading) return false;
    return this.#open.size === 0 || this.budget.fits(this.#downloading + 1);
  }

  open(request: CrawlRequest, leased: boolean): void {
    const stopExpecting = leased ? this.#parts.limits.expect(hostOf(request.url)) : undefined;
    const entry = {
      request,
      leased,
      stopExpecting,
      taken: false,
      downloading: true,
      inCallback: false,
      bytes: 0,
    };
    request.openRequest = entry;
    request.retryReason = undefined;
    this.#open.add(entry);
    this.#downloading++;
    this.#awaitingCallback++;
    this.#changes++;
  }

  /** The download stage has received a request. False if it is not open, or if another copy of it came first. */
  beginDownload(entry: OpenRequest | undefined): boolean {
    if (!entry?.downloading || entry.taken) return false;
    entry.taken = true;
    return true;
  }

  /**
   * A server has stated a body's length. Gives a promise if the body must wait for the byte budget. A waiting body keeps
   * its host's slot, and a side request may need that slot before any room is freed, so no body waits while a side
   * request is under way. A last try does not wait either, since a server may hang up on a client that does not read.
   */
  waitForBudget(request: CrawlRequest, bytes: number): Promise<void> | undefined {
    if (!request.openRequest?.downloading || this.#sideRequests > 0) return undefined;
    const room = this.budget.claim(request.openRequest, bytes);
    if (!room) return undefined;
    if (request.retried >= (request.overrides?.retries ?? this.#parts.options.retries))
      this.budget.admit(true);
    this.#parts.wake();
    return room;
  }

  downloaded(entry: OpenRequest | undefined, bytes: number): void {
    if (!entry?.downloading) return;
    entry.downloading = false;
    entry.stopExpecting?.();
    entry.bytes = bytes;
    this.#downloading--;
    this.budget.arrived(entry);
    this.#changed();
  }

  beginCallback(entry: OpenRequest | undefined): void {
    if (!entry || entry.inCallback) return;
    entry.inCallback = true;
    this.#awaitingCallback--;
  }

  /** Ends an open request. Whatever it yielded must be in the frontier already, or the crawl could end too early. */
  settle(entry: OpenRequest | undefined, outcome: Outcome): void {
    const { signal, jobRef, groups } = this.#parts;
    if (!entry || !this.#open.delete(entry) || signal.aborted) return;
    this.downloaded(entry, 0);
    this.beginCallback(entry);
    this.budget.left(entry);
    this.#changed();
    if (!entry.leased) return;
    const { frontier } = jobRef.current;
    if (outcome === 'released') {
      frontier.release(entry.request);
      return;
    }
    frontier.ack(entry.request, typeof outcome === 'object' ? outcome : undefined);
    groups.settle(entry.request, outcome);
  }

  beginSideRequest(): void {
    this.#sideRequests++;
    this.budget.admit(true);
  }

  endSideRequest(): void {
    this.#sideRequests--;
    this.#changed();
  }

  #changed(): void {
    this.#changes++;
    this.#parts.wake();
  }
}
