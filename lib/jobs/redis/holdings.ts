import type { Lineage } from '../../model/lineage.js';
import type { Anchor } from './anchors.js';
import type { Connection } from './connection.js';
import type { Failed } from './failures.js';
import type { Lease, Queues } from './queues.js';

/** A lease, from its arrival until Redis has been told what became of it. */
export interface Held extends Lease, Anchor {
  handedOut: boolean;
}

/** The requests that this worker has leased. It keeps their locks until a commit acknowledges them. */
export class Holdings {
  readonly #connection: Connection;
  readonly #queues: Queues;
  /** A restored request has a lineage object of its own, and the frontier's copies of it keep that. */
  readonly #held: Map<Lineage | undefined, Held> = new Map();
  #done: Held[] = [];
  #failed: Map<string, Failed> = new Map();

  constructor(connection: Connection, queues: Queues) {
    this.#connection = connection;
    this.#queues = queues;
  }

  get uncommitted(): boolean {
    return this.#done.length > 0;
  }

  add(lease: Lease): void {
    const settle = (): void => void this.#done.push(held);
    const held: Held = { ...lease, owner: lease.id, pending: 1, handedOut: false, settle };
    this.#held.set(lease.stored.lineage, held);
  }

  of(lineage: Lineage | undefined): Held | undefined {
    return this.#held.get(lineage);
  }

  fail(id: string, failed: Failed): void {
    this.#failed.set(id, failed);
  }

  renew(): Promise<void> {
    return this.#queues.renew(this.#held.values());
  }

  /** Each goes to the front of its queue. */
  giveBack(some: Held[]): Promise<void> {
    for (const { stored } of some) this.#held.delete(stored.lineage);
    return this.#queues.giveBack(some);
  }

  list(): Held[] {
    return [...this.#held.values()];
  }

  /** Takes what is done so far, and returns what acknowledges it. */
  snapshot(): () => Promise<void> {
    const done = this.#done;
    const failed = this.#failed;
    this.#done = [];
    this.#failed = new Map();
    const key = `${this.#connection.prefix}failed`;
    return async () => {
      const reasons = [...failed].flatMap(([id, each]) => [id, JSON.stringify(each)]);
      // An earlier delivery may have failed, in a worker that died before it could acknowledge that.
      const mended = done.map(({ id }) => id).filter((id) => !failed.has(id));
      if (mended.length > 0) await this.#connection.call((client) => client.call('HDEL', [key, ...mended]));
      if (reasons.length > 0) await this.#connection.call((client) => client.call('HSET', [key, ...reasons]));
      await this.#queues.complete(done);
      for (const { stored } of done) this.#held.delete(stored.lineage);
    };
  }
}
