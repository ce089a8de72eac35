import { setImmediate } from 'node:timers/promises';
import { Deque } from '../../base/deque.js';
import { hostOf } from '../../base/url.js';
import type { FrontierListener } from '../../contracts/frontier.js';
import type { Fingerprint } from '../../model/fingerprint.js';
import type { CrawlRequest } from '../../model/request.js';
import type { JobContext } from '../context.js';
import { RecentFingerprints } from '../recent-fingerprints.js';
import { storeRequest } from '../stored-request.js';
import type { Connection } from './connection.js';
import { idOf, queueNameOf, randomId } from './layout.js';
import { rankOf } from './priority.js';
import type { Entry, Queues } from './queues.js';

/** Kept small, because Redis serves no other worker during a batch. */
const BATCH = 256;
const SEEN_CACHE_SIZE = 1_000_000;

interface Outgoing extends Entry {
  request: CrawlRequest;
}

/** Sends requests to Redis in order, in batches. Most links are duplicates, which a local cache filters out first. */
export class Outbox {
  /** `taken` counts the requests accepted for sending, and `sent` those that Redis has queued or found duplicate. */
  taken = 0;
  sent = 0;
  /** The same for start requests alone. */
  startsTaken = 0;
  startsSent = 0;
  onQueued: () => void = () => {};
  readonly #context: JobContext;
  readonly #connection: Connection;
  readonly #queues: Queues;
  readonly #listener: FrontierListener;
  readonly #waiting: Deque<Outgoing> = new Deque();
  readonly #seen: RecentFingerprints = new RecentFingerprints(SEEN_CACHE_SIZE);
  #batch: Promise<void> | undefined;

  constructor(context: JobContext, connection: Connection, queues: Queues, listener: FrontierListener) {
    this.#context = context;
    this.#connection = connection;
    this.#queues = queues;
    this.#listener = listener;
  }

  add(request: CrawlRequest, key: Fingerprint | undefined, id?: string, exact?: Fingerprint): void {
    if (key !== undefined && this.#seen.has(key)) {
      this.#listener.duplicate(request);
      return;
    }
    this.#waiting.push({
      request,
      stored: storeRequest(this.#context.spider, request),
      queueName: queueNameOf(hostOf(request.url)),
      id: id ?? (key === undefined ? randomId() : idOf(key)),
      keyed: key !== undefined,
      exactId: exact && idOf(exact),
      rank: rankOf(request, this.#context.options),
    });
    if (key !== undefined) this.#seen.add(key);
    if (request.lineage?.role === 'start') this.startsTaken++;
    this.taken++;
    this.#sendNext();
  }

  /** Resolves when all requests added so far are in Redis. */
  async flush(): Promise<void> {
    for (const { taken } = this; this.sent < taken; ) await this.#batch;
  }

  /** Call after an outage, because Redis may have lost fingerprints that the cache still holds. */
  clearSeenCache(): void {
    this.#seen.clear();
  }

  /**
   * A failed batch stays in `#batch`. Every later `flush` then rejects, so no commit can acknowledge a lost request's
   * parent.
   */
  #sendNext(): void {
    if (this.#batch || this.#waiting.size === 0) return;
    this.#batch = this.#send().then(() => {
      this.#batch = undefined;
      this.#sendNext();
    });
    this.#batch.catch(this.#connection.fail);
  }

  async #send(): Promise<void> {
    await setImmediate();
    const batch = Array.from(
      { length: Math.min(BATCH, this.#waiting.size) },
      () => this.#waiting.shift() as Outgoing,
    );
    const seen = await this.#connection.script<number[]>('findSeen', ...batch.map(({ id }) => id));
    const fresh = batch.filter(({ keyed }, at) => !(keyed && seen[at]));
    const added = fresh.length > 0 ? await this.#queues.add(fresh) : [];
    const queued = new Set(fresh.filter((_, at) => added[at]));
    for (const entry of batch) {
      if (entry.request.lineage?.role === 'start') this.startsSent++;
      if (!queued.has(entry)) this.#listener.duplicate(entry.request);
    }
    this.sent += batch.length;
    this.onQueued();
  }
}
