import type { HostLimits } from '../../contracts/host-limits.js';
import type { JobContext } from '../context.js';
import type { Connection } from './connection.js';
import { hostOfQueue } from './layout.js';
import type { Lease, Queues } from './queues.js';

/** The state of the whole job at one moment. */
export interface JobStatus {
  /** Requests that wait in Redis, and how many of those came from `start`. */
  queued: number;
  starts: number;
  startRead: boolean;
  /** No request waits, and no worker holds one. */
  empty: boolean;
  /** Milliseconds until a delayed request is due, or a delayed host allows a request. */
  dueIn?: number;
  /** Whether more queues may be ready than were picked. */
  more: boolean;
  /** The queues to lease from, each with its number of requests that are due. */
  picks?: [queueName: string, ready: number][];
}

/**
 * Leases requests ahead of need, because `Frontier.lease` cannot wait for Redis. It takes only a few of each host, so
 * that other workers get their share.
 */
export class Prefetch {
  /** How many requests have been prefetched and not handed out yet. */
  size = 0;
  readonly #connection: Connection;
  readonly #queues: Queues;
  readonly #limits: HostLimits;
  readonly #target: number;
  readonly #buffers: Map<string, { size: number; limit: number }> = new Map();
  #starved = false;
  #more = true;
  #phase: 'new' | 'running' | 'stopped' = 'new';

  constructor({ options, limits }: JobContext, connection: Connection, queues: Queues) {
    this.#connection = connection;
    this.#queues = queues;
    this.#limits = limits;
    this.#target = Math.min(options.concurrency, 256) * 2;
  }

  /** Records that no prefetched request could start. Returns whether Redis may have one that can. */
  markStarved(): boolean {
    if (this.#phase === 'new') this.#phase = 'running';
    this.#starved = true;
    return this.#more && this.#budget > 0;
  }

  /** Records that a request was handed out. Returns whether it is time to prefetch more. */
  handedOut({ queueName }: Lease): boolean {
    const buffer = this.#buffers.get(queueName);
    if (!buffer) return false;
    this.size--;
    if (--buffer.size === 0) this.#buffers.delete(queueName);
    return buffer.size <= buffer.limit / 2;
  }

  stop(): void {
    this.#phase = 'stopped';
  }

  get stopped(): boolean {
    return this.#phase === 'stopped';
  }

  /** Reads the job's status, and leases as many requests as there is room for. */
  async fill(): Promise<{ status: JobStatus; leases: Lease[] }> {
    const connection = this.#connection;
    const budget = this.#budget;
    const full = [...this.#buffers]
      .filter(([, { size, limit }]) => size > limit / 2)
      .map(([queueName]) => queueName);
    const answer = connection.script<string>('poll', connection.address.lease, budget, JSON.stringify(full));
    const status: JobStatus = JSON.parse(await answer);

    this.#more = status.more;
    const { picks } = status;
    if (!picks) return { status, leases: [] };
    const takes = picks.flatMap(([queueName, ready]) => {
      const room = this.#limitOf(queueName) - (this.#buffers.get(queueName)?.size ?? 0);
      const length = Math.min(ready, room, Math.ceil(budget / picks.length));
      if (length < ready && length < room) this.#more = true;
      return Array.from({ length }, () => this.#queues.take(queueName));
    });
    const leases = (await Promise.all(takes)).filter((lease) => lease !== undefined);
    for (const lease of leases) this.#count(lease);
    const starts = leases.filter(({ stored }) => stored.lineage?.role === 'start').map(({ id }) => id);
    const queueNames = picks.map(([queueName]) => queueName);
    this.#queues.reindex(queueNames, starts).catch(connection.fail);
    status.queued = Math.max(0, status.queued - leases.length);
    status.starts = Math.max(0, status.starts - starts.length);
    // The picked hosts may now have to wait for their delay. Poll again at once to learn for how long.
    status.dueIn = 0;
    return { status, leases };
  }

  /**
   * How many requests to lease now. A starved worker may exceed its target, up to 16 times, so that requests of blocked
   * hosts do not keep other hosts waiting.
   */
  get #budget(): number {
    if (this.#phase !== 'running' || this.size >= this.#target * 16) return 0;
    return this.#starved ? this.#target : Math.max(0, this.#target - this.size);
  }

  #limitOf(queueName: string): number {
    const { delay, perHost } = this.#limits.configured(hostOfQueue(queueName));
    return delay > 0 ? 1 : Math.min(perHost * 2, this.#target);
  }

  #count({ queueName }: Lease): void {
    this.#buffers.set(queueName, {
      size: (this.#buffers.get(queueName)?.size ?? 0) + 1,
      limit: this.#limitOf(queueName),
    });
    this.size++;
    this.#starved = false;
  }
}
