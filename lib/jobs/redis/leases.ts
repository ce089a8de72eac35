import type { Lineage } from '../../model/lineage.js';
import type { Connection } from './connection.js';
import type { StoredFailure } from './failures.js';
import type { GroupRoot } from './group-roots.js';
import type { Lease, Queues } from './queues.js';

/** A lease, from the time it is taken until the request is acknowledged or given back. */
export interface ActiveLease extends Lease, GroupRoot {
  /** Whether the pipeline has received the request. Until then it is only prefetched. */
  handedOut: boolean;
}

/** The requests that this worker has leased. Their locks are renewed until a commit acknowledges them. */
export class Leases {
  readonly #connection: Connection;
  readonly #queues: Queues;
  /** Keyed by lineage object: each lease has its own, and every copy of its request shares that object. */
  readonly #active: Map<Lineage | undefined, ActiveLease> = new Map();
  #done: ActiveLease[] = [];
  #failed: Map<string, StoredFailure> = new Map();
  #retried: string[] = [];

  constructor(connection: Connection, queues: Queues) {
    this.#connection = connection;
    this.#queues = queues;
  }

  get uncommitted(): boolean {
    return this.#done.length > 0;
  }

  add(lease: Lease): void {
    const onDone = (): void => void this.#done.push(active);
    const active: ActiveLease = { ...lease, owner: lease.id, pending: 1, handedOut: false, onDone };
    this.#active.set(lease.stored.lineage, active);
  }

  of(lineage: Lineage | undefined): ActiveLease | undefined {
    return this.#active.get(lineage);
  }

  fail(id: string, failed: StoredFailure): void {
    this.#failed.set(id, failed);
  }

  /** These failures have been retried without a lease. The next commit removes those that have not failed again. */
  retried(ids: Iterable<string>): void {
    for (const id of ids) this.#retried.push(id);
  }

  renew(): Promise<void> {
    return this.#queues.renew(this.#active.values());
  }

  /** Returns the requests to their queues, each ahead of the others of its priority. */
  giveBack(leases: ActiveLease[]): Promise<void> {
    for (const { stored } of leases) this.#active.delete(stored.lineage);
    return this.#queues.giveBack(leases);
  }

  list(): ActiveLease[] {
    return [...this.#active.values()];
  }

  /** Takes the requests that are done so far, and returns a function that acknowledges them in Redis. */
  snapshot(): () => Promise<void> {
    const done = this.#done;
    const failed = this.#failed;
    const retried = this.#retried.splice(0);
    this.#done = [];
    this.#failed = new Map();
    const key = `${this.#connection.prefix}failed`;
    return async () => {
      const reasons = [...failed].flatMap(([id, each]) => [id, JSON.stringify(each)]);
      // Record failures before acknowledging, so that a crash in between cannot lose one. Such a crash leaves a failure
      // for a request that is delivered again, so remove the failure if the request has now succeeded.
      const succeeded = [...done.map(({ id }) => id), ...retried].filter((id) => !failed.has(id));
      if (reasons.length > 0) await this.#connection.call((client) => client.call('HSET', [key, ...reasons]));
      if (succeeded.length > 0)
        await this.#connection.call((client) => client.call('HDEL', [key, ...succeeded]));
      await this.#queues.complete(done);
      for (const { stored } of done) this.#active.delete(stored.lineage);
    };
  }
}
