import type { SilklineError } from '../../base/error.js';
import { after } from '../../base/timer.js';
import { hostOf } from '../../base/url.js';
import type { Frontier, FrontierListener } from '../../contracts/frontier.js';
import { claimIn } from '../../frontier/fingerprint-set.js';
import { preferenceFor } from '../../frontier/host-queue.js';
import type { Fingerprint } from '../../model/fingerprint.js';
import type { CrawlRequest } from '../../model/request.js';
import type { JobContext } from '../context.js';
import { failureOf, type JobFailure } from '../job-report.js';
import {
  callbacksOf,
  restoreRequest,
  type StoredRequest,
  storeRequest,
  withYielded,
} from '../stored-request.js';
import { DiskQueue } from './disk-queue.js';
import { HostQueues, type Lease } from './host-queues.js';
import { LAST_SERIAL, numberKey, numberOf, serialKey, spaces } from './keys.js';
import { SeenSet } from './seen-set.js';
import type { Store } from './store.js';
import type { Summary } from './summary.js';

/** A request that failed permanently, as it is stored. */
export interface FailureRecord {
  failure: JobFailure;
  request: StoredRequest;
}

/** How many delayed requests are queued at once before yielding to the event loop. */
const DUE_BATCH_SIZE = 5000;

/** The frontier of a job folder. A request stays in the store until it is acknowledged. */
export class FolderFrontier implements Frontier {
  readonly #context: JobContext;
  readonly #listener: FrontierListener;
  readonly #store: Store;
  readonly #summary: Summary;
  readonly #seen: SeenSet;
  readonly #queues: HostQueues;
  readonly #delayed: DiskQueue;
  readonly #leases: Map<CrawlRequest, Lease> = new Map();
  #leasedFromStart = 0;
  #timer: NodeJS.Timeout | undefined;
  #closed = false;

  /** The frontier updates `summary` in place, and the job writes it at each commit. */
  constructor(context: JobContext, listener: FrontierListener, store: Store, summary: Summary) {
    this.#context = context;
    this.#listener = listener;
    this.#store = store;
    this.#summary = summary;
    this.#seen = new SeenSet(store);
    this.#queues = new HostQueues(store, summary, context.limits, listener.wake);
    this.#delayed = new DiskQueue(store, spaces.delayed, () => 4096);
    this.#queueDue();
  }

  get size(): number {
    return this.#summary.queued - this.#leases.size;
  }

  get startSize(): number {
    return this.#summary.queuedFromStart - this.#leasedFromStart;
  }

  get drained(): boolean {
    return this.size === 0;
  }

  add(request: CrawlRequest, key: Fingerprint | undefined, exact?: Fingerprint): void {
    if (key !== undefined && this.#seen.has(key)) {
      this.#listener.duplicate(request);
      return;
    }
    if (key !== undefined && exact !== undefined && this.#seen.has(exact)) {
      this.#seen.put(key);
      this.#listener.duplicate(request);
      return;
    }
    // Store first: a request that cannot be stored must not count as seen.
    this.addStored(storeRequest(this.#context.spider, request));
    if (key !== undefined) this.#seen.put(key);
    if (exact !== undefined) this.#seen.put(exact);
  }

  addStored(stored: StoredRequest): void {
    this.#count(stored, 1);
    if (!stored.notBefore || stored.notBefore <= Date.now()) {
      this.#queue(stored);
      return;
    }
    const key = numberKey(stored.notBefore) + serialKey(this.#summary.serial++);
    this.#delayed.push(key, JSON.stringify(stored));
    if (this.#delayed.peek() === key) this.#queueDue();
  }

  claim(key: Fingerprint, owner: Fingerprint): boolean {
    return claimIn(this.#seen, key, owner);
  }

  lease(): CrawlRequest | undefined {
    const lease = this.#queues.take(preferenceFor(this.#context.options, this.#summary.startRead));
    if (!lease) return undefined;
    const request = restoreRequest(lease.stored);
    this.#leases.set(request, lease);
    if (request.lineage?.role === 'start') this.#leasedFromStart++;
    return request;
  }

  ack(request: CrawlRequest, failure?: SilklineError): void {
    const lease = this.#endLease(request);
    this.#queues.remove(lease);
    this.#count(lease.stored, -1);
    if (!failure) return;
    const record: FailureRecord = {
      failure: failureOf(request, failure),
      request: withYielded(lease.stored, request),
    };
    this.#store.set(spaces.failed, serialKey(this.#summary.serial++), JSON.stringify(record));
    this.#summary.failed++;
  }

  release(request: CrawlRequest): void {
    this.#queues.putBack(this.#endLease(request));
  }

  endStart(): void {
    this.#summary.startRead = true;
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#timer);
  }

  #endLease(request: CrawlRequest): Lease {
    const lease = this.#leases.get(request) as Lease;
    this.#leases.delete(request);
    if (lease.stored.lineage?.role === 'start') this.#leasedFromStart--;
    return lease;
  }

  #count(stored: StoredRequest, by: number): void {
    const summary = this.#summary;
    summary.queued += by;
    if (stored.lineage?.role === 'start') summary.queuedFromStart += by;
    for (const name of callbacksOf(stored)) {
      const counted = summary.callbacks.find(([each]) => each === name);
      if (counted) counted[1] += by;
      else summary.callbacks.push([name, by]);
    }
  }

  #queue(stored: StoredRequest): void {
    const kind = stored.lineage?.role === 'start' ? 'start' : 'followed';
    const serial = this.#summary.serial++;
    const newestFirst = kind === 'followed' && this.#context.options.order === 'depth';
    const orderKey = serialKey(newestFirst ? LAST_SERIAL - serial : serial);
    this.#queues.push(hostOf(stored.url), kind, stored.priority ?? 0, orderKey, JSON.stringify(stored));
  }

  /** Moves the delayed requests that are due to their hosts' queues, and sets a timer for the next one. */
  #queueDue(): void {
    clearTimeout(this.#timer);
    for (let key = this.#delayed.peek(), moved = 0; key !== undefined; key = this.#delayed.peek()) {
      const wait = numberOf(key) - Date.now();
      if (wait > 0 || ++moved > DUE_BATCH_SIZE) {
        if (!this.#closed) this.#timer = after(Math.max(wait, 0), this.#onTimer);
        return;
      }
      this.#queue(this.#delayed.take());
      this.#delayed.remove(key);
    }
  }

  readonly #onTimer = (): void => {
    try {
      this.#queueDue();
    } catch (error) {
      this.#context.fail(error as Error);
    }
  };
}
