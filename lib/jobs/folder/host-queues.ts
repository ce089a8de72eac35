import type { HostLimits } from '../../contracts/host-limits.js';
import type { Turn } from '../../frontier/host-queue.js';
import { HostRotation } from '../../frontier/host-rotation.js';
import type { StoredRequest } from '../stored-request.js';
import { DiskQueue } from './disk-queue.js';
import { hostKey, priorityOf, rankKey, serialAt, serialKey, spaces } from './keys.js';
import type { Store } from './store.js';
import type { Summary } from './summary.js';

/** How many hosts take turns in memory. The others wait on disk, each with a ticket. */
const PLACES = 1000;
/** How many keys all the hosts' queues keep in memory together. */
const KEYS_AT_HAND = 32_768;
const RANK_BYTES = 8;

/** A host that is in the rotation, or has requests under way. */
interface Host {
  readonly name: string;
  readonly start: DiskQueue;
  readonly followed: DiskQueue;
  startsTurn: boolean;
  inRotation: boolean;
  leased: number;
}

/** A request that is under way, and where it came from. */
export interface Lease {
  readonly stored: StoredRequest;
  readonly host: Host;
  readonly queue: DiskQueue;
  readonly key: string;
}

function nextPriority({ start, followed }: Host): number | undefined {
  const [a, b] = [start.peek(), followed.peek()];
  const first = a === undefined || (b !== undefined && b < a) ? b : a;
  return first === undefined ? undefined : priorityOf(first);
}

/** The requests that are due, in a queue for each host. Memory grows with neither the requests nor the hosts. */
export class HostQueues {
  readonly #store: Store;
  readonly #summary: Summary;
  readonly #hosts: Map<string, Host> = new Map();
  readonly #rotation: HostRotation;
  readonly #tickets: DiskQueue;
  #inRotation = 0;

  constructor(store: Store, summary: Summary, limits: Pick<HostLimits, 'canStart'>, wake: () => void) {
    this.#store = store;
    this.#summary = summary;
    this.#rotation = new HostRotation(limits, wake);
    this.#tickets = new DiskQueue(store, spaces.tickets, () => 4096);
    for (const key of store.allKeys(spaces.hosts)) this.#admit(store.read(spaces.hosts, key));
  }

  /** `place` orders the requests of one host, lane and priority. */
  push(name: string, lane: 'start' | 'followed', priority: number, place: string, text: string): void {
    const host = this.#hosts.get(name) ?? (this.#hasPlace() ? this.#load(name) : undefined);
    const key = rankKey(priority) + place;
    if (host) host[lane].push(key, text);
    else this.#store.set(spaces.queue(name, lane), key, text);
    this.#announce(name, host, priority);
  }

  /** The best request whose host can start now. */
  take(turn: Turn): Lease | undefined {
    // Each call lets the best of the waiting hosts compete, and more of them while no other can start.
    let more = this.#callNextTicket();
    let name = this.#rotation.next();
    while (name === undefined && more) {
      more = this.#callNextTicket();
      name = this.#rotation.next();
    }
    return name === undefined ? undefined : this.#takeFrom(this.#hosts.get(name) as Host, turn);
  }

  remove({ host, queue, key }: Lease): void {
    queue.remove(key);
    host.leased--;
    this.#unloadIfIdle(host);
  }

  putBack({ host, queue, key }: Lease): void {
    queue.putBack(key);
    host.leased--;
    this.#announce(host.name, host, priorityOf(key));
    this.#unloadIfIdle(host);
  }

  #takeFrom(host: Host, turn: Turn): Lease {
    const [start, followed] = [host.start.peek(), host.followed.peek()];
    const lead = (start ? priorityOf(start) : -Infinity) - (followed ? priorityOf(followed) : -Infinity);
    const fromStart = lead === 0 ? (turn === 'alternate' ? host.startsTurn : turn === 'start') : lead > 0;
    const queue = fromStart ? host.start : host.followed;
    const lease = {
      stored: queue.take<StoredRequest>(),
      host,
      queue,
      key: (fromStart ? start : followed) as string,
    };
    host.startsTurn = !fromStart;
    host.leased++;
    host.inRotation = false;
    this.#inRotation--;
    const priority = nextPriority(host);
    if (priority === undefined) host.startsTurn = true;
    else if (this.#inRotation < PLACES) this.#offer(host, priority);
    else this.#giveTicket(host.name, priority);
    return lease;
  }

  #hasPlace(): boolean {
    return this.#inRotation < PLACES;
  }

  #announce(name: string, host: Host | undefined, priority: number): void {
    if (!host || !(host.inRotation || this.#hasPlace())) this.#giveTicket(name, priority);
    else if (host.inRotation) this.#offer(host, priority);
    // It may hold better requests than this one, behind a ticket.
    else this.#offer(host, nextPriority(host) as number);
  }

  #offer(host: Host, priority: number): void {
    if (!host.inRotation) this.#inRotation++;
    host.inRotation = true;
    this.#rotation.offer(host.name, priority);
  }

  /** Tickets of one priority are called round by round, and a host has at most one in a round. */
  #giveTicket(name: string, priority: number): void {
    const key = rankKey(priority) + serialKey(this.#summary.round) + hostKey(name);
    if (this.#store.get(spaces.tickets, key) === undefined) this.#tickets.push(key, JSON.stringify(name));
  }

  /** False if no host waits. */
  #callNextTicket(): boolean {
    for (let key = this.#tickets.peek(); key !== undefined; key = this.#tickets.peek()) {
      const name = this.#tickets.take<string>();
      this.#tickets.remove(key);
      this.#summary.round = Math.max(this.#summary.round, serialAt(key, RANK_BYTES) + 1);
      if (this.#admit(name)) return true;
    }
    return false;
  }

  /** False if the host is in the rotation already, or has nothing that waits. */
  #admit(name: string): boolean {
    const host = this.#hosts.get(name) ?? this.#load(name);
    const priority = host.inRotation ? undefined : nextPriority(host);
    if (priority === undefined) this.#unloadIfIdle(host);
    else this.#offer(host, priority);
    return priority !== undefined;
  }

  readonly #room = (): number => Math.max(16, Math.floor(KEYS_AT_HAND / 2 / this.#hosts.size));

  #load(name: string): Host {
    const start = new DiskQueue(this.#store, spaces.queue(name, 'start'), this.#room);
    const followed = new DiskQueue(this.#store, spaces.queue(name, 'followed'), this.#room);
    const host = { name, start, followed, startsTurn: true, inRotation: false, leased: 0 };
    this.#hosts.set(name, host);
    this.#store.set(spaces.hosts, hostKey(name), JSON.stringify(name));
    return host;
  }

  #unloadIfIdle(host: Host): void {
    if (host.inRotation || host.leased > 0) return;
    this.#hosts.delete(host.name);
    this.#store.set(spaces.hosts, hostKey(host.name), undefined);
  }
}
