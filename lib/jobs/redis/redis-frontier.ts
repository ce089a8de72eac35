import type { SilklineError } from '../../base/error.js';
import type { Frontier, FrontierListener } from '../../contracts/frontier.js';
import { MemoryFrontier } from '../../frontier/memory-frontier.js';
import { type Fingerprint, fingerprintOf } from '../../model/fingerprint.js';
import type { CrawlRequest } from '../../model/request.js';
import type { JobContext } from '../context.js';
import { failureOf } from '../job-report.js';
import { callbacksOf, checkCallbacks, restoreRequest, storeRequest } from '../stored-request.js';
import { type Anchor, Anchors } from './anchors.js';
import { Claims } from './claims.js';
import type { Connection } from './connection.js';
import { Holdings } from './holdings.js';
import { idOf, randomId } from './layout.js';
import { Outbox } from './outbox.js';
import { Prefetch, type View } from './prefetch.js';
import type { Lease, Queues } from './queues.js';
import { Routine } from './routine.js';
import { StartTurn } from './start-turn.js';

/** Notices bring most news at once. This bounds the wait for one that was lost. */
const LOOK_EVERY = 500;

/** The frontier that workers share. What it has fetched ahead, and the requests of groups, wait in a local one. */
export class RedisFrontier implements Frontier {
  readonly outbox: Outbox;
  readonly start: StartTurn;
  readonly holdings: Holdings;
  readonly looking: Routine;
  readonly #context: JobContext;
  readonly #connection: Connection;
  readonly #listener: FrontierListener;
  readonly #local: MemoryFrontier;
  readonly #prefetch: Prefetch;
  readonly #claims: Claims;
  readonly #anchors: Anchors = new Anchors();
  #view: View | undefined;
  /** What the outbox had sent when that view was asked for. */
  #viewed = { all: 0, starts: 0 };
  #open = 0;

  constructor(context: JobContext, connection: Connection, queues: Queues, listener: FrontierListener) {
    this.#context = context;
    this.#connection = connection;
    this.#listener = listener;
    this.#local = new MemoryFrontier(context, listener);
    this.#prefetch = new Prefetch(context, connection, queues);
    this.#claims = new Claims(connection);
    this.looking = new Routine(() => this.#look(), connection.fail);
    this.holdings = new Holdings(connection, queues);
    this.start = new StartTurn(connection, this.looking.soon);
    this.outbox = new Outbox(context, connection, queues, listener);
    this.outbox.onQueued = this.looking.soon;
  }

  get size(): number {
    const givenBack = this.#prefetch.stopped ? this.#prefetch.size : 0;
    const shared = (this.#view?.queued ?? 0) + this.outbox.taken - this.#viewed.all;
    return shared + Math.max(0, this.#local.size - givenBack);
  }

  /** A group of `start` counts for as long as it is open, since its requests stay here. */
  get startSize(): number {
    const { startsTaken } = this.outbox;
    const shared = (this.#view?.starts ?? 0) + startsTaken - this.#viewed.starts;
    return shared + Math.max(this.#local.startSize, this.start.openGroups);
  }

  get drained(): boolean {
    const view = this.#view;
    if (!view?.empty || this.outbox.taken !== this.#viewed.all || this.#anchors.size > 0) return false;
    return view.startRead || this.start.reading;
  }

  add(request: CrawlRequest, key: Fingerprint | undefined): void {
    const anchor = this.#anchors.of(request.lineage?.group);
    if (!anchor) {
      this.outbox.add(request, key);
      return;
    }
    const copy = restoreRequest(storeRequest(this.#context.spider, request));
    if (key === undefined) this.#local.add(copy, undefined);
    else this.#addMember(copy, key, anchor).catch(this.#connection.fail);
  }

  claim(key: Fingerprint, owner: Fingerprint): boolean | Promise<boolean> {
    return key === owner || this.#claims.claim(key, owner);
  }

  lease(): CrawlRequest | undefined {
    const request = this.#local.lease();
    if (!request) {
      if (this.#prefetch.starve()) this.looking.soon();
      return undefined;
    }
    this.#open++;
    const held = this.holdings.of(request.lineage);
    if (!held) return request;
    held.handedOut = true;
    if (this.#prefetch.handedOut(held)) this.looking.soon();
    return request;
  }

  ack(request: CrawlRequest, failure?: SilklineError): void {
    const held = this.holdings.of(request.lineage);
    if (failure) {
      const id = held?.id ?? (request.dedupe ? idOf(fingerprintOf(request)) : randomId());
      const stored = held?.stored ?? this.#storedMember(request);
      this.holdings.fail(id, { failure: failureOf(request, failure), stored });
    }
    if (held) this.#anchors.letGo(held);
    if (--this.#open === 0) this.looking.soon();
  }

  release(request: CrawlRequest): void {
    const held = this.holdings.of(request.lineage);
    this.#open--;
    if (held) this.holdings.giveBack([held]).then(this.looking.soon, this.#connection.fail);
    else this.#local.release(request);
  }

  endStart(): void {
    this.start.end();
  }

  groupOpened(id: string, parent: string | undefined, origin: CrawlRequest | string | undefined): void {
    let anchor = this.#anchors.of(parent ?? (typeof origin === 'string' ? origin : undefined));
    if (typeof origin === 'object') anchor ??= this.holdings.of(origin.lineage);
    // A request that a stream of the user's own added was never leased, and nothing would deliver it again.
    if (origin !== undefined) anchor ??= { owner: randomId(), pending: 0, settle: () => {} };
    this.#anchors.tie(id, anchor ?? this.start.anchor());
  }

  groupClosed(id: string): void {
    this.#anchors.untie(id);
    if (this.#open === 0) this.looking.soon();
  }

  /** Gives back what was fetched ahead, and fetches no more. */
  stop(): Promise<void> {
    this.#prefetch.stop();
    this.start.stop();
    this.#local.close();
    return this.holdings.giveBack(this.holdings.list().filter(({ handedOut }) => !handedOut));
  }

  async commit(): Promise<void> {
    const acknowledge = this.holdings.snapshot();
    const markStart = this.start.snapshot();
    await this.outbox.flush();
    await Promise.all([acknowledge(), markStart()]);
    this.looking.soon();
  }

  async #addMember(request: CrawlRequest, key: Fingerprint, anchor: Anchor): Promise<void> {
    anchor.keys ??= new Set();
    const first = !anchor.keys.has(key);
    anchor.keys.add(key);
    // A group of `start` gets its owner once all of its requests have been added.
    await Promise.resolve();
    if (first && (await this.#claims.claim(key, anchor.owner))) this.#local.add(request, undefined);
    else this.#listener.duplicate(request);
    this.#listener.wake();
  }

  /** Its callback may have put something into `data` that cannot be stored. */
  #storedMember(request: CrawlRequest): Lease['stored'] {
    try {
      return storeRequest(this.#context.spider, request);
    } catch {
      return storeRequest(this.#context.spider, request.with({ data: {} }));
    }
  }

  async #look(): Promise<number> {
    const viewed = { all: this.outbox.sent, starts: this.outbox.startsSent };
    const { view, leases } = await this.#prefetch.fill();
    this.#view = view;
    this.#viewed = viewed;
    for (const lease of leases) this.holdings.add(lease);
    if (this.#prefetch.stopped) await this.stop();
    else for (const lease of leases) this.#offer(lease);
    this.start.observe(view.startRead);
    // With nothing else left, the end of the crawl waits for this worker's acknowledgements.
    const idle = this.#open === 0 && this.size === 0;
    if (this.start.ending || (idle && (this.holdings.uncommitted || this.start.uncommitted))) {
      this.#context.checkpointSoon();
    }
    this.#listener.wake();
    return Math.min(view.dueIn ?? Infinity, LOOK_EVERY, this.#connection.address.lease / 4);
  }

  #offer({ stored }: Lease): void {
    checkCallbacks(this.#context.spider, callbacksOf(stored), this.#connection.title);
    this.#local.add(restoreRequest(stored), undefined);
  }
}
