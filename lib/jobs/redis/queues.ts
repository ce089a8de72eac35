import type { RedisQueueBackend } from 'bullmq';
import type { StoredRequest } from '../stored-request.js';
import { completeBullJob, toBullJob } from './bullmq-job.js';
import { openCheckedBackend } from './bullmq-layout.js';
import type { Connection } from './connection.js';

/** A request that is about to be added to a queue. */
export interface Entry {
  queueName: string;
  id: string;
  /** Whether `id` is the request's fingerprint. If so, the request is skipped when that fingerprint has been seen. */
  keyed: boolean;
  /** The id of the whole URL, if `id` leaves a part of it out. The request is also skipped when that has been seen. */
  exactId?: string;
  rank: number;
  stored: StoredRequest;
}

/** A request that this worker has taken from a queue. Its BullMQ lock holds the worker's id. */
export interface Lease {
  queueName: string;
  id: string;
  stored: StoredRequest;
}

/** BullMQ's error code for a job that has no lock. */
const LOCK_MISSING = -2;
const MAX_CACHED_QUEUES = 4096;

/** BullMQ's negative codes mean that this worker does not hold the job's lock, which is no failure. Rethrows others. */
function lostLeaseCode(error: unknown): number {
  const { code } = error as { code?: unknown };
  if (typeof code === 'number' && code < 0) return code;
  throw error;
}

function idsByQueue(leases: Iterable<Lease>): [queueName: string, ids: string[]][] {
  const queues = new Map<string, string[]>();
  for (const { queueName, id } of leases) {
    const ids = queues.get(queueName);
    if (ids) ids.push(id);
    else queues.set(queueName, [id]);
  }
  return [...queues];
}

/**
 * The job's BullMQ queues. Each host has its own, so that one host's backlog never delays another host's requests.
 * A BullMQ `Worker` would need a connection for each queue, so this class calls BullMQ's backend directly.
 */
export class Queues {
  readonly #connection: Connection;
  readonly #root: RedisQueueBackend;
  readonly #backends: Map<string, RedisQueueBackend> = new Map();

  private constructor(connection: Connection, root: RedisQueueBackend) {
    this.#connection = connection;
    this.#root = root;
  }

  static async open(connection: Connection): Promise<Queues> {
    const { lease } = connection.address;
    const root = await openCheckedBackend(connection, {
      connection: connection.client,
      prefix: `${connection.prefix}q`,
      lockDuration: lease,
      stalledInterval: Math.floor(lease / 8),
      maxStalledCount: Number.MAX_SAFE_INTEGER,
      // BullMQ's check of the Redis version prints to the console.
      skipVersionCheck: true,
    });
    return new Queues(connection, root);
  }

  /**
   * Queues the entries and marks their fingerprints as seen. Both happen in one transaction, so that a crash cannot
   * leave a request seen but not queued. Returns for each entry whether it was new.
   */
  async add(entries: Entry[]): Promise<boolean[]> {
    const connection = this.#connection;
    const listed = entries.map(({ queueName, id, keyed, exactId, stored }) => [
      queueName,
      id,
      keyed,
      stored.lineage?.role === 'start',
      exactId ?? false,
    ]);
    const added = await connection.write(entries.length, async (sequence) => {
      const args = [JSON.stringify(listed), connection.worker, sequence];
      const transaction = (await this.#root.client).multi();
      const now = Date.now();
      connection.runOn(transaction, 'beforeAdding', args);
      await Promise.all(
        entries.map(({ queueName, id, rank, stored }) =>
          this.#queue(queueName).addJobToTransaction(transaction, toBullJob(id, rank, stored, now), id),
        ),
      );
      connection.runOn(transaction, 'afterAdding', args);
      const results = (await transaction.exec()) ?? [];
      for (const [error] of results) if (error) throw error;
      return results.at(-1)?.[1] as number[];
    });

    return added.map(Boolean);
  }

  /** Leases the queue's request with the highest priority, if it has one. The caller must then call `reindex`. */
  async take(queueName: string): Promise<Lease | undefined> {
    const connection = this.#connection;
    const [job, id] = await connection.call(() =>
      this.#queue(queueName)
        .moveToActive(connection.worker)
        .catch((error) => {
          // BullMQ fails to decode a job whose key is gone.
          throw error instanceof TypeError ? connection.evicted() : error;
        }),
    );
    if (!job) return undefined;
    const stored: Partial<StoredRequest> = JSON.parse(job.data || '{}');
    if (stored.url === undefined) throw connection.evicted();
    return { queueName, id, stored: stored as StoredRequest };
  }

  /** Updates the job's indexes of queues. BullMQ does not know them, so this must follow every change to a queue. */
  reindex(queueNames: Iterable<string>, startsTaken: string[] = []): Promise<void> {
    const names = JSON.stringify([...new Set(queueNames)]);
    return this.#connection.script('reindex', names, JSON.stringify(startsTaken));
  }

  complete(leases: Lease[]): Promise<void> {
    return this.#endLeases(leases, completeBullJob);
  }

  giveBack(leases: Lease[]): Promise<void> {
    return this.#endLeases(leases, (queue, id, token) => queue.moveJobFromActiveToWait(id, token));
  }

  /**
   * Extends the locks. A lock that has expired, as all do in a long outage, is restored unless another worker has
   * taken the request. `leases` may include requests that are being completed or given back.
   */
  async renew(leases: Iterable<Lease>): Promise<void> {
    const { worker, address } = this.#connection;
    const renewQueue = async ([queueName, ids]: [string, string[]]): Promise<void> => {
      const notExtended = await this.#connection.call(() =>
        this.#queue(queueName).extendLocks(ids, Array(ids.length).fill(worker), address.lease),
      );
      if (notExtended.length > 0) await this.#restoreLocks(queueName, notExtended);
    };
    await Promise.all(idsByQueue(leases).map(renewQueue));
  }

  /** Returns the requests of dead workers to their queues, unless another worker has just done so. Counts them. */
  async recoverStalled(): Promise<number> {
    const connection = this.#connection;
    const { prefix, address } = connection;
    const queueNames = await connection.call(async (client) => {
      const acquired = await client.set(`${prefix}sweep`, 1, 'PX', Math.floor(address.lease / 5), 'NX');
      return acquired ? client.smembers(`${prefix}busy`) : [];
    });
    let recovered = 0;
    while (queueNames.length > 0) {
      const batch = queueNames.splice(0, 256);
      const stalled = await Promise.all(
        batch.map((name) => connection.call(() => this.#queue(name).moveStalledJobsToWait())),
      );
      await this.reindex(batch);
      recovered += stalled.flat().length;
    }
    return recovered;
  }

  async #endLeases(
    leases: Lease[],
    move: (queue: RedisQueueBackend, id: string, token: string) => Promise<unknown>,
  ): Promise<void> {
    if (leases.length === 0) return;
    const connection = this.#connection;
    const end = ({ queueName, id }: Lease): Promise<unknown> =>
      connection.call(() => move(this.#queue(queueName), id, connection.worker).catch(lostLeaseCode));
    const queueNames = leases.map(({ queueName }) => queueName);
    // Count first. A restarted Redis may still count these requests as waiting, and their end would look like eviction.
    const [, ...results] = await Promise.all([this.reindex(queueNames), ...leases.map(end)]);
    // Restore expired locks and try again. BullMQ can also skip the lock check, but then it does not delete a lock
    // that was set in the meantime. Both steps are sent together, so that the new lock cannot expire between them.
    const expired = leases.filter((_, at) => results[at] === LOCK_MISSING);
    const restoring = idsByQueue(expired).map(([queueName, ids]) => this.#restoreLocks(queueName, ids));
    await Promise.all([...restoring, ...expired.map(end)]);
    await this.reindex(queueNames);
  }

  #restoreLocks(queueName: string, ids: string[]): Promise<void> {
    const { worker, address } = this.#connection;
    return this.#connection.script('restoreLocks', queueName, worker, address.lease, JSON.stringify(ids));
  }

  #queue(name: string): RedisQueueBackend {
    let queue = this.#backends.get(name);
    if (queue) return queue;
    if (this.#backends.size >= MAX_CACHED_QUEUES) this.#backends.clear();
    queue = this.#root.forQueue(name) as RedisQueueBackend;
    this.#backends.set(name, queue);
    return queue;
  }
}
