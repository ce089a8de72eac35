import type { HostLimits } from '../../contracts/host-limits.js';
import type { StartPreference } from '../../frontier/host-queue.js';
import { HostRotation } from '../../frontier/host-rotation.js';
import type { StoredRequest } from '../stored-request.js';
import { DiskQueue } from './disk-queue.js';
import { hostKey, priorityOf, rankKey, serialAt, serialKey, spaces } from './keys.js';
import type { Store } from './store.js';
import type { Summary } from './summary.js';

/** The most hosts in the in-memory rotation. The others wait in a queue on disk. */
const MAX_HOSTS_IN_ROTATION = 1000;
/** How many keys the queues of all hosts keep in memory in total. */
const MAX_KEYS_IN_MEMORY = 32_768;
const RANK_BYTES = 8;

/** A host that is in the rotation, or has leased requests. */
interface Host {
  readonly name: string;
  readonly start: DiskQueue;
  readonly followed: DiskQueue;
  /** Whether a start request goes next, when start and followed requests alternate. */
  startIsNext: boolean;
  inRotation: boolean;
  leased: number;
}

/** A leased request, and its position in its queue. */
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

/**
 * The requests that are due, in queues for each host. Memory use does not grow with the number of requests or hosts.
 *
 * Invariant: a host with waiting requests is in the rotation or in `#waitingHosts`. The rotation is not stored, so each
 * host in memory is also listed in `spaces.hosts`, from which a resumed job rebuilds the rotation.
 */
export class HostQueues {
  readonly #store: Store;
  readonly #summary: Summary;
  readonly #hosts: Map<string, Host> = new Map();
  readonly #rotation: HostRotation;
  readonly #waitingHosts: DiskQueue;
  #inRotation = 0;

  constructor(store: Store, summary: Summary, limits: Pick<HostLimits, 'canStart'>, wake: () => void) {
    this.#store = store;
    this.#summary = summary;
    this.#rotation = new HostRotation(limits, wake);
    this.#waitingHosts = new DiskQueue(store, spaces.waitingHosts, () => 4096);
    for (const key of store.allKeys(spaces.hosts)) this.#admit(store.read(spaces.hosts, key));
  }

  /** `orderKey` orders the requests that have the same host, kind and priority. */
  push(name: string, kind: 'start' | 'followed', priority: number, orderKey: string, text: string): void {
    const host = this.#hosts.get(name) ?? (this.#rotationHasRoom() ? this.#load(name) : undefined);
    const key = rankKey(priority) + orderKey;
    if (host) host[kind].push(key, text);
    else this.#store.set(spaces.queue(name, kind), key, text);
    this.#schedule(name, host, priority);
  }

  /** Leases the request with the highest priority whose host can start now. */
  take(preference: StartPreference): Lease | undefined {
    // Admit the first waiting host on every call, so that its priority competes. Admit more while none can start.
    let more = this.#admitNextHost();
    let name = this.#rotation.next();
    while (name === undefined && more) {
      more = this.#admitNextHost();
      name = this.#rotation.next();
    }
    return name === undefined ? undefined : this.#takeFrom(this.#hosts.get(name) as Host, preference);
  }

  remove({ host, queue, key }: Lease): void {
    queue.remove(key);
    host.leased--;
    this.#unloadIfIdle(host);
  }

  putBack({ host, queue, key }: Lease): void {
    queue.putBack(key);
    host.leased--;
    this.#schedule(host.name, host, priorityOf(key));
    this.#unloadIfIdle(host);
  }

  #takeFrom(host: Host, preference: StartPreference): Lease {
    const [start, followed] = [host.start.peek(), host.followed.peek()];
    const difference =
      (start ? priorityOf(start) : -Infinity) - (followed ? priorityOf(followed) : -Infinity);
    const fromStart =
      difference === 0
        ? preference === 'alternate'
          ? host.startIsNext
          : preference === 'start'
        : difference > 0;
    const queue = fromStart ? host.start : host.followed;
    const lease = {
      stored: queue.take<StoredRequest>(),
      host,
      queue,
      key: (fromStart ? start : followed) as string,
    };
    host.startIsNext = !fromStart;
    host.leased++;
    host.inRotation = false;
    this.#inRotation--;
    const priority = nextPriority(host);
    if (priority === undefined) host.startIsNext = true;
    else if (this.#inRotation < MAX_HOSTS_IN_ROTATION) this.#offer(host, priority);
    else this.#queueHost(host.name, priority);
    return lease;
  }

  #rotationHasRoom(): boolean {
    return this.#inRotation < MAX_HOSTS_IN_ROTATION;
  }

  #schedule(name: string, host: Host | undefined, priority: number): void {
    if (!host || !(host.inRotation || this.#rotationHasRoom())) this.#queueHost(name, priority);
    else if (host.inRotation) this.#offer(host, priority);
    // The host was waiting on disk, and may have requests with a higher priority than this one.
    else this.#offer(host, nextPriority(host) as number);
  }

  #offer(host: Host, priority: number): void {
    if (!host.inRotation) this.#inRotation++;
    host.inRotation = true;
    this.#rotation.offer(host.name, priority);
  }

  /** Queues a host on disk. Hosts of equal priority are admitted round by round, each at most once in a round. */
  #queueHost(name: string, priority: number): void {
    const key = rankKey(priority) + serialKey(this.#summary.round) + hostKey(name);
    if (this.#store.get(spaces.waitingHosts, key) === undefined)
      this.#waitingHosts.push(key, JSON.stringify(name));
  }

  /** Moves the next waiting host into the rotation. Returns false if no host waits. */
  #admitNextHost(): boolean {
    for (let key = this.#waitingHosts.peek(); key !== undefined; key = this.#waitingHosts.peek()) {
      const name = this.#waitingHosts.take<string>();
      this.#waitingHosts.remove(key);
      this.#summary.round = Math.max(this.#summary.round, serialAt(key, RANK_BYTES) + 1);
      if (this.#admit(name)) return true;
    }
    return false;
  }

  /** Adds a host to the rotation. Returns false if it is already there, or has no waiting requests. */
  #admit(name: string): boolean {
    const host = this.#hosts.get(name) ?? this.#load(name);
    const priority = host.inRotation ? undefined : nextPriority(host);
    if (priority === undefined) this.#unloadIfIdle(host);
    else this.#offer(host, priority);
    return priority !== undefined;
  }

  readonly #maxKeysPerQueue = (): number =>
    Math.max(16, Math.floor(MAX_KEYS_IN_MEMORY / 2 / this.#hosts.size));

  #load(name: string): Host {
    const start = new DiskQueue(this.#store, spaces.queue(name, 'start'), this.#maxKeysPerQueue);
    const followed = new DiskQueue(this.#store, spaces.queue(name, 'followed'), this.#maxKeysPerQueue);
    const host = { name, start, followed, startIsNext: true, inRotation: false, leased: 0 };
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
