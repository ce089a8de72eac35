import type { Job, JobJson, RedisQueueBackend, WorkerOptions } from 'bullmq';
import type { StoredRequest } from '../stored-request.js';
import { loadRedisPeer } from './client.js';
import type { Connection } from './connection.js';

/** A request on its way into a queue. */
export interface Entry {
  lane: string;
  id: string;
  /** Whether `id` is its fingerprint, and it is to be left out if that has been seen. */
  keyed: boolean;
  rank: number;
  stored: StoredRequest;
}

/** A request that this worker holds. */
export interface Lease {
  lane: string;
  id: string;
  stored: StoredRequest;
}

/** BullMQ's code for a lock that has run out, and the token with which it checks none. */
const LOCK_EXPIRED = -2;
const ANY_HOLDER = '0';

function jobOf({ id, rank, stored }: Entry, now: number): JobJson {
  const delay = Math.min(Math.ceil((stored.notBefore ?? 0) - now), 2 ** 40);
  return {
    id,
    name: 'request',
    data: JSON.stringify(stored),
    opts: delay > 0 ? { priority: rank, delay } : { priority: rank },
    timestamp: now,
    progress: 0,
    attemptsMade: 0,
    attemptsStarted: 0,
    stalledCounter: 0,
    failedReason: '',
    returnvalue: '',
  };
}

/** BullMQ's negative codes all say that the job is no longer this worker's, which then has nothing to do. */
function refusal(error: unknown): number {
  const { code } = error as { code?: unknown };
  if (typeof code === 'number' && code < 0) return code;
  throw error;
}

/**
 * The job's BullMQ queues, one to a host, so that no host's backlog stands in front of another's requests. A
 * BullMQ `Worker` would need a connection for each, so they are driven through the backend that it is built on.
 */
export class Queues {
  readonly #connection: Connection;
  readonly #root: RedisQueueBackend;
  readonly #handles: Map<string, RedisQueueBackend> = new Map();

  private constructor(connection: Connection, root: RedisQueueBackend) {
    this.#connection = connection;
    this.#root = root;
  }

  static async open(connection: Connection): Promise<Queues> {
    const { createRedisBackend } = await loadRedisPeer(() => import('bullmq'));
    const { lease } = connection.address;
    const options: WorkerOptions = {
      connection: connection.client,
      prefix: `${connection.prefix}q`,
      lockDuration: lease,
      stalledInterval: Math.floor(lease / 8),
      maxStalledCount: Number.MAX_SAFE_INTEGER,
      // Its check prints to the console.
      skipVersionCheck: true,
    };
    const root = await connection.call(async () => {
      const backend = createRedisBackend('root', options).on('error', () => {});
      await backend.waitUntilReady();
      return backend;
    });
    return new Queues(connection, root);
  }

  /** Queues the entries and marks their fingerprints in one transaction. Says of each whether it was new. */
  async add(entries: Entry[]): Promise<boolean[]> {
    const connection = this.#connection;
    const listed = entries.map(({ lane, id, keyed, stored }) => [
      lane,
      id,
      keyed,
      stored.lineage?.role === 'start',
    ]);
    const added = await connection.write(entries.length, async (number) => {
      const args = [JSON.stringify(listed), connection.worker, number];
      const transaction = (await this.#root.client).multi();
      const now = Date.now();
      connection.runOn(transaction, 'beforeAdding', args);
      await Promise.all(
        entries.map((entry) =>
          this.#queue(entry.lane).addJobToTransaction(transaction, jobOf(entry, now), entry.id),
        ),
      );
      connection.runOn(transaction, 'afterAdding', args);
      const results = (await transaction.exec()) ?? [];
      for (const [error] of results) if (error) throw error;
      return results.at(-1)?.[1] as number[];
    });

    return added.map(Boolean);
  }

  /** Leases the best request of a lane, if it has one. */
  async take(lane: string): Promise<Lease | undefined> {
    const [job, id] = await this.#connection.call(() =>
      this.#queue(lane).moveToActive(this.#connection.worker),
    );
    return job ? { lane, id, stored: JSON.parse(job.data) } : undefined;
  }

  /** Files lanes anew, as every change to their queues requires. */
  place(lanes: Iterable<string>, startsTaken: string[] = []): Promise<void> {
    return this.#connection.script('place', JSON.stringify([...new Set(lanes)]), JSON.stringify(startsTaken));
  }

  complete(leases: Lease[]): Promise<void> {
    return this.#end(leases, (queue, id, token) =>
      queue.moveToCompleted({ id, opts: { attempts: 1 } } as Job, null, true, token, false),
    );
  }

  giveBack(leases: Lease[]): Promise<void> {
    return this.#end(leases, (queue, id, token) => queue.moveJobFromActiveToWait(id, token));
  }

  /** A lock that has run out, as all do in a long outage, is taken again unless another worker has it by now. */
  async renew(leases: Iterable<Lease>): Promise<void> {
    const { worker, address } = this.#connection;
    const lanes = new Map<string, string[]>();
    for (const { lane, id } of leases) (lanes.get(lane) ?? lanes.set(lane, []).get(lane))?.push(id);
    const renewLane = ([lane, ids]: [string, string[]]): Promise<void> =>
      this.#connection.call(async (client) => {
        const queue = this.#queue(lane);
        const lapsed = await queue.extendLocks(ids, Array(ids.length).fill(worker), address.lease);
        await Promise.all(
          lapsed.map((id) => client.set(`${queue.toKey(id)}:lock`, worker, 'PX', address.lease, 'NX')),
        );
      });
    await Promise.all([...lanes].map(renewLane));
  }

  /** Has BullMQ return the requests of dead workers, unless another worker has just done so. Counts them. */
  async recoverStalled(): Promise<number> {
    const connection = this.#connection;
    const { prefix, address } = connection;
    const lanes = await connection.call(async (client) => {
      const ours = await client.set(`${prefix}sweep`, 1, 'PX', Math.floor(address.lease / 5), 'NX');
      return ours ? client.smembers(`${prefix}busy`) : [];
    });
    let recovered = 0;
    while (lanes.length > 0) {
      const some = lanes.splice(0, 256);
      const stalled = await Promise.all(
        some.map((lane) => connection.call(() => this.#queue(lane).moveStalledJobsToWait())),
      );
      await this.place(some);
      recovered += stalled.flat().length;
    }
    return recovered;
  }

  async #end(
    leases: Lease[],
    move: (queue: RedisQueueBackend, id: string, token: string) => Promise<unknown>,
  ): Promise<void> {
    if (leases.length === 0) return;
    const end = ({ lane, id }: Lease): Promise<void> =>
      this.#connection.call(async () => {
        const queue = this.#queue(lane);
        const refused = await move(queue, id, this.#connection.worker).catch(refusal);
        if (refused === LOCK_EXPIRED) await move(queue, id, ANY_HOLDER).catch(refusal);
      });
    await Promise.all(leases.map(end));
    await this.place(leases.map(({ lane }) => lane));
  }

  #queue(lane: string): RedisQueueBackend {
    let queue = this.#handles.get(lane);
    if (queue) return queue;
    if (this.#handles.size >= 4096) this.#handles.clear();
    queue = this.#root.forQueue(lane) as RedisQueueBackend;
    this.#handles.set(lane, queue);
    return queue;
  }
}
