import type { HostLimits } from '../../contracts/host-limits.js';
import type { JobContext } from '../context.js';
import type { Connection } from './connection.js';
import { hostOfLane } from './layout.js';
import type { Lease, Queues } from './queues.js';

/** The whole job at one moment. */
export interface View {
  /** Requests that wait in Redis, and how many of those came from `start`. */
  queued: number;
  starts: number;
  startRead: boolean;
  /** No request waits, and no worker holds one. */
  empty: boolean;
  /** Milliseconds until a delayed request or a resting host is due. */
  dueIn?: number;
  /** Whether more lanes may be ready than were picked. */
  more: boolean;
  picks?: [lane: string, ready: number][];
}

/** Leases a few requests ahead, since the source cannot wait for Redis, but never many of one host. */
export class Prefetch {
  /** Requests that are here and have not been handed out. */
  size = 0;
  readonly #connection: Connection;
  readonly #queues: Queues;
  readonly #limits: HostLimits;
  readonly #target: number;
  readonly #lanes: Map<string, { size: number; most: number }> = new Map();
  #hungry = false;
  #more = true;
  #phase: 'new' | 'running' | 'stopped' = 'new';

  constructor({ options, limits }: JobContext, connection: Connection, queues: Queues) {
    this.#connection = connection;
    this.#queues = queues;
    this.#limits = limits;
    this.#target = Math.min(options.concurrency, 256) * 2;
  }

  /** Nothing here could start. Returns whether Redis may have something that can. */
  starve(): boolean {
    if (this.#phase === 'new') this.#phase = 'running';
    this.#hungry = true;
    return this.#more && this.#budget > 0;
  }

  /** Returns whether it is time to fetch more. */
  handedOut({ lane }: Lease): boolean {
    const held = this.#lanes.get(lane);
    if (!held) return false;
    this.size--;
    if (--held.size === 0) this.#lanes.delete(lane);
    return held.size <= held.most / 2;
  }

  stop(): void {
    this.#phase = 'stopped';
  }

  get stopped(): boolean {
    return this.#phase === 'stopped';
  }

  /** Looks at the job, and leases what there is room for. */
  async fill(): Promise<{ view: View; leases: Lease[] }> {
    const connection = this.#connection;
    const budget = this.#budget;
    const full = [...this.#lanes].filter(([, { size, most }]) => size > most / 2).map(([lane]) => lane);
    const answer = connection.script<string>(
      'survey',
      connection.address.lease,
      budget,
      JSON.stringify(full),
    );
    const view: View = JSON.parse(await answer);

    this.#more = view.more;
    const { picks } = view;
    if (!picks) return { view, leases: [] };
    const takes = picks.flatMap(([lane, ready]) => {
      const room = this.#most(lane) - (this.#lanes.get(lane)?.size ?? 0);
      const length = Math.min(ready, room, Math.ceil(budget / picks.length));
      if (length < ready && length < room) this.#more = true;
      return Array.from({ length }, () => this.#queues.take(lane));
    });
    const leases = (await Promise.all(takes)).filter((lease) => lease !== undefined);
    for (const lease of leases) this.#count(lease);
    const starts = leases.filter(({ stored }) => stored.lineage?.role === 'start').map(({ id }) => id);
    const lanes = picks.map(([lane]) => lane);
    this.#queues.place(lanes, starts).catch(connection.fail);
    view.queued = Math.max(0, view.queued - leases.length);
    view.starts = Math.max(0, view.starts - starts.length);
    // Those lanes may have gone to rest just now, and only another look tells for how long.
    view.dueIn = 0;
    return { view, leases };
  }

  /** Requests of hosts that cannot start take no room from the others, up to a bound on the whole. */
  get #budget(): number {
    if (this.#phase !== 'running' || this.size >= this.#target * 16) return 0;
    return this.#hungry ? this.#target : Math.max(0, this.#target - this.size);
  }

  #most(lane: string): number {
    const { delay, perHost } = this.#limits.configured(hostOfLane(lane));
    return delay > 0 ? 1 : Math.min(perHost * 2, this.#target);
  }

  #count({ lane }: Lease): void {
    this.#lanes.set(lane, { size: (this.#lanes.get(lane)?.size ?? 0) + 1, most: this.#most(lane) });
    this.size++;
    this.#hungry = false;
  }
}
