import { messageOf, type SilklineError } from '../../base/error.js';
import type { Frontier, FrontierListener } from '../../contracts/frontier.js';
import { MemoryFrontier } from '../../frontier/memory-frontier.js';
import { type Fingerprint, fingerprintOf } from '../../model/fingerprint.js';
import type { CrawlRequest } from '../../model/request.js';
import type { JobContext } from '../context.js';
import { failureOf } from '../job-report.js';
import {
  callbacksOf,
  checkCallbacks,
  restoreRequest,
  type StoredRequest,
  storeRequest,
  tableText,
  withYielded,
} from '../stored-request.js';
import { Claims } from './claims.js';
import type { Connection } from './connection.js';
import { type GroupRoot, GroupRoots } from './group-roots.js';
import { idOf, randomId } from './layout.js';
import { Leases } from './leases.js';
import { Outbox } from './outbox.js';
import { type JobStatus, Prefetch } from './prefetch.js';
import type { Lease, Queues } from './queues.js';
import { RedisDepths } from './redis-depths.js';
import { RepeatingTask } from './repeating-task.js';
import { StartLease } from './start-lease.js';

/** Pub/sub reports most changes at once. Polling limits the delay when a message is lost. */
const POLL_INTERVAL = 500;

/** The frontier that workers share. Prefetched requests, and the requests of groups, wait in a local frontier. */
export class RedisFrontier implements Frontier {
  readonly outbox: Outbox;
  readonly depths: RedisDepths;
  readonly start: StartLease;
  readonly leases: Leases;
  readonly polling: RepeatingTask;
  readonly #context: JobContext;
  readonly #connection: Connection;
  readonly #listener: FrontierListener;
  readonly #local: MemoryFrontier;
  readonly #prefetch: Prefetch;
  readonly #claims: Claims;
  readonly #roots: GroupRoots = new GroupRoots((id, failed) => this.leases.fail(id, failed));
  #status: JobStatus | undefined;
  /** How many requests the outbox had sent when `#status` was requested. The status may not count later ones. */
  #sentAtStatus = { all: 0, starts: 0 };
  /** How many requests have been handed out and not yet acknowledged or released. */
  #open = 0;

  constructor(context: JobContext, connection: Connection, queues: Queues, listener: FrontierListener) {
    this.#context = context;
    this.#connection = connection;
    this.#listener = listener;
    this.#local = new MemoryFrontier(context, listener);
    this.#prefetch = new Prefetch(context, connection, queues);
    this.#claims = new Claims(connection);
    this.polling = new RepeatingTask(() => this.#poll(), connection.fail);
    this.leases = new Leases(connection, queues);
    this.start = new StartLease(connection, this.polling.runSoon);
    this.outbox = new Outbox(context, connection, queues, listener);
    this.depths = new RedisDepths(context, connection, this.outbox);
    this.outbox.onQueued = this.polling.runSoon;
  }

  get size(): number {
    const givenBack = this.#prefetch.stopped ? this.#prefetch.size : 0;
    const shared = (this.#status?.queued ?? 0) + this.outbox.taken - this.#sentAtStatus.all;
    return shared + Math.max(0, this.#local.size - givenBack);
  }

  /** An open group of `start` counts as one, because its requests never reach Redis. */
  get startSize(): number {
    const { startsTaken } = this.outbox;
    const shared = (this.#status?.starts ?? 0) + startsTaken - this.#sentAtStatus.starts;
    return shared + Math.max(this.#local.startSize, this.start.openGroups);
  }

  get drained(): boolean {
    const status = this.#status;
    // An empty status is out of date if this worker has added a request since it asked for that status.
    if (!status?.empty || this.outbox.taken !== this.#sentAtStatus.all || this.#roots.size > 0) return false;
    return status.startRead || this.start.reading;
  }

  add(request: CrawlRequest, key: Fingerprint | undefined, exact?: Fingerprint): void {
    const root = this.#roots.of(request.lineage?.group);
    if (!root) {
      this.outbox.add(request, key, undefined, exact);
      return;
    }
    // A group's requests stay in this worker. Copy through the stored form, so that they follow the same rules.
    const copy = restoreRequest(storeRequest(this.#context.spider, request));
    if (key === undefined) this.#local.add(copy, undefined);
    else this.#addMember(copy, key, exact, root).catch(this.#connection.fail);
  }

  claim(key: Fingerprint, owner: Fingerprint): boolean | Promise<boolean> {
    return key === owner || this.#claims.claim(key, owner);
  }

  lease(): CrawlRequest | undefined {
    const request = this.#local.lease();
    if (!request) {
      if (this.#prefetch.markStarved()) this.polling.runSoon();
      return undefined;
    }
    this.#open++;
    const active = this.leases.of(request.lineage);
    if (!active) return request;
    active.handedOut = true;
    if (this.#prefetch.handedOut(active)) this.polling.runSoon();
    return request;
  }

  ack(request: CrawlRequest, failure?: SilklineError): void {
    const active = this.leases.of(request.lineage);
    if (failure) {
      const id = active?.id ?? (request.dedupe ? idOf(fingerprintOf(request)) : randomId());
      const stored = withYielded(active?.stored ?? this.#storedMember(request), request);
      const failed = { failure: failureOf(request, failure), stored };
      const root = this.#roots.of(request.lineage?.group);
      if (root) root.failures = (root.failures ?? new Map()).set(id, failed);
      else this.leases.fail(id, failed);
    }
    if (active) this.#roots.release(active);
    if (--this.#open === 0) this.polling.runSoon();
  }

  release(request: CrawlRequest): void {
    const active = this.leases.of(request.lineage);
    this.#open--;
    if (active) this.leases.giveBack([active]).then(this.polling.runSoon, this.#connection.fail);
    else this.#local.release(request);
  }

  endStart(): void {
    this.start.end();
  }

  groupOpened(id: string, parent: string | undefined, origin: CrawlRequest | string | undefined): void {
    let root = this.#roots.of(parent) ?? this.#roots.of(typeof origin === 'string' ? origin : undefined);
    if (typeof origin === 'object') root ??= this.leases.of(origin.lineage);
    // A request that a user's stream added was never leased. Nothing can deliver it again, so its root does nothing.
    if (origin !== undefined) root ??= { owner: randomId(), pending: 0, onDone: () => {} };
    this.#roots.attach(id, root ?? this.start.createRoot());
  }

  /** Opens a held group in this worker. Its failures stay in Redis until it has closed again. */
  reopenGroup(id: string, members: ReadonlyMap<string, StoredRequest>): void {
    this.#roots.attach(id, { owner: id, pending: 0, onDone: () => this.leases.retried(members.keys()) });
    for (const stored of members.values()) this.#local.add(restoreRequest(stored), undefined);
  }

  groupClosed(id: string, held?: object): void {
    if (held) this.#holdGroup(id, held);
    this.#roots.detach(id);
    if (this.#open === 0) this.polling.runSoon();
  }

  /** Gives back the prefetched requests, and stops prefetching. */
  stop(): Promise<void> {
    this.#prefetch.stop();
    this.start.stop();
    this.#local.close();
    return this.leases.giveBack(this.leases.list().filter(({ handedOut }) => !handedOut));
  }

  /**
   * The order matters. The snapshots are taken first, and the outbox is flushed before they are written. So a request
   * is acknowledged only when all the requests that it yielded, and its items that failed, are in Redis.
   */
  async commit(writeFailures: () => Promise<void>): Promise<void> {
    const acknowledge = this.leases.snapshot();
    const markStart = this.start.snapshot();
    await this.depths.flush();
    await this.outbox.flush();
    await writeFailures();
    await Promise.all([acknowledge(), markStart()]);
    this.polling.runSoon();
  }

  async #addMember(
    request: CrawlRequest,
    key: Fingerprint,
    exact: Fingerprint | undefined,
    root: GroupRoot,
  ): Promise<void> {
    root.keys ??= new Set();
    const first = !root.keys.has(key);
    root.keys.add(key);
    // A group of `start` gets its owner only after its requests have been added, later in this same tick.
    await Promise.resolve();
    const claim = (each: Fingerprint): Promise<boolean> => this.#claims.claim(each, root.owner);
    if (first && (await claim(key)) && (exact === undefined || (await claim(exact))))
      this.#local.add(request, undefined);
    else this.#listener.duplicate(request);
    this.#listener.wake();
  }

  #holdGroup(id: string, record: object): void {
    const failures = [...(this.#roots.of(id)?.failures?.values() ?? [])];
    const member = failures.find(({ stored }) => stored.lineage?.group === id);
    try {
      if (member) member.group = tableText(this.#context.spider, record, "a group's data");
    } catch (error) {
      this.#context.reporter.warnOnce('held group', `retryFailed cannot repair a group. ${messageOf(error)}`);
    }
  }

  /** The stored form of a group's failed request. Drops `data` if a callback has made it unstorable. */
  #storedMember(request: CrawlRequest): Lease['stored'] {
    try {
      return storeRequest(this.#context.spider, request);
    } catch {
      return storeRequest(this.#context.spider, request.with({ data: {} }));
    }
  }

  /** Prefetches and updates the status. Returns the milliseconds until the next poll. */
  async #poll(): Promise<number> {
    const sentAtStatus = { all: this.outbox.sent, starts: this.outbox.startsSent };
    const { status, leases } = await this.#prefetch.fill();
    this.#status = status;
    this.#sentAtStatus = sentAtStatus;
    for (const lease of leases) this.leases.add(lease);
    if (this.#prefetch.stopped) await this.stop();
    else for (const lease of leases) this.#offer(lease);
    this.start.observe(status.startRead);
    // When no other work is left, all workers wait for this worker's acknowledgements, so commit them early.
    const idle = this.#open === 0 && this.size === 0;
    if (this.start.ending || (idle && (this.leases.uncommitted || this.start.uncommitted))) {
      this.#context.checkpointSoon();
    }
    this.#listener.wake();
    return Math.min(status.dueIn ?? Infinity, POLL_INTERVAL, this.#connection.address.lease / 4);
  }

  #offer({ stored }: Lease): void {
    checkCallbacks(this.#context.spider, callbacksOf(stored), this.#connection.title);
    this.#local.add(restoreRequest(stored), undefined);
  }
}
