import { setImmediate as nextTurn } from 'node:timers/promises';
import { Deque } from '../../base/deque.js';
import { hostOf } from '../../base/url.js';
import type { FrontierListener } from '../../contracts/frontier.js';
import { FingerprintSet } from '../../frontier/fingerprint-set.js';
import type { Fingerprint } from '../../model/fingerprint.js';
import type { CrawlRequest } from '../../model/request.js';
import type { JobContext } from '../context.js';
import { storeRequest } from '../stored-request.js';
import type { Connection } from './connection.js';
import { idOf, laneOf, randomId } from './layout.js';
import { rankOf } from './priority.js';
import type { Entry, Queues } from './queues.js';

/** Redis does nothing else during a batch. */
const BATCH = 256;
const MOST_REMEMBERED = 1_000_000;

interface Outgoing extends Entry {
  request: CrawlRequest;
}

/** Sends requests to Redis in batches and in order. Most links are duplicates, and most of those never leave here. */
export class Outbox {
  /** How many requests it has taken, and how many of them have been dealt with. */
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
  #known: FingerprintSet = new FingerprintSet();
  #remembered = 0;
  #batch: Promise<void> | undefined;

  constructor(context: JobContext, connection: Connection, queues: Queues, listener: FrontierListener) {
    this.#context = context;
    this.#connection = connection;
    this.#queues = queues;
    this.#listener = listener;
  }

  add(request: CrawlRequest, key: Fingerprint | undefined, id?: string): void {
    if (key !== undefined && this.#known.has(key)) {
      this.#listener.duplicate(request);
      return;
    }
    this.#waiting.push({
      request,
      stored: storeRequest(this.#context.spider, request),
      lane: laneOf(hostOf(request.url)),
      id: id ?? (key === undefined ? randomId() : idOf(key)),
      keyed: key !== undefined,
      rank: rankOf(request, this.#context.options),
    });
    if (key !== undefined) this.#remember(key);
    if (request.lineage?.role === 'start') this.startsTaken++;
    this.taken++;
    this.#next();
  }

  /** Resolves when everything that it has taken so far is in Redis. */
  async flush(): Promise<void> {
    for (const { taken } = this; this.sent < taken; ) await this.#batch;
  }

  /** After an outage, Redis may no longer know all that it once called seen. */
  forget(): void {
    this.#known = new FingerprintSet();
  }

  #remember(key: Fingerprint): void {
    if (++this.#remembered % MOST_REMEMBERED === 0) this.forget();
    this.#known.add(key);
  }

  /** A batch that has failed stays, so that nothing is ever acknowledged past it. */
  #next(): void {
    if (this.#batch || this.#waiting.size === 0) return;
    this.#batch = this.#send().then(() => {
      this.#batch = undefined;
      this.#next();
    });
    this.#batch.catch(this.#connection.fail);
  }

  async #send(): Promise<void> {
    await nextTurn();
    const batch = Array.from(
      { length: Math.min(BATCH, this.#waiting.size) },
      () => this.#waiting.shift() as Outgoing,
    );
    const seen = await this.#connection.script<number[]>('sift', ...batch.map(({ id }) => id));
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
