import { setMaxListeners } from 'node:events';
import { domainOf } from '../base/url.js';
import type { HostLimits, Pace, SharedLimits, Slot } from '../model/host-limits.js';
import type { HostOptions, Settings } from '../model/options.js';
import { Requeue } from '../model/outcomes.js';
import type { CrawlRequest } from '../model/request.js';
import { type Capacity, HostGate } from './host-gate.js';

const FORGET_AFTER = 60_000;

type Lane = 'main' | 'side';

function laneOf(request: CrawlRequest): Lane {
  return request.lineage?.role === 'side' ? 'side' : 'main';
}

/** A gate for each host, under the run's `concurrency`. */
export class HostGates implements HostLimits {
  /** Slots in use. */
  active = 0;
  /** Requests from the source that wait at a gate. */
  parked = 0;
  shared: SharedLimits | undefined;
  readonly #gates: Map<string, HostGate> = new Map();
  readonly #blocked: Set<HostGate> = new Set();
  readonly #overrides: Map<string | undefined, HostOptions>;
  readonly #options: Settings;
  readonly #capacity: Capacity;
  readonly #changed: () => void;
  readonly #stopped: Record<Lane, AbortController> = {
    main: new AbortController(),
    side: new AbortController(),
  };
  #sweepAt = 1024;

  constructor(options: Settings, changed: () => void) {
    this.#options = options;
    this.#changed = changed;
    this.#overrides = new Map(Object.entries(options.hosts).map(([host, pace]) => [domainOf(host), pace]));
    setMaxListeners(0, this.#stopped.main.signal, this.#stopped.side.signal);
    this.#capacity = {
      jitter: options.jitter,
      available: (gate) => {
        if (this.active >= options.concurrency) this.#blocked.add(gate);
        return this.active < options.concurrency;
      },
      taken: () => void this.active++,
      freed: (gate) => this.#freed(gate),
    };
  }

  acquire(host: string, request: CrawlRequest): Slot | Promise<Slot> {
    return this.shared ? this.#acquireShared(this.shared, host, request) : this.#acquireOwn(host, request);
  }

  unlessStopped<T>(request: CrawlRequest, waited: Promise<T>): Promise<T> {
    const { signal } = this.#stopped[laneOf(request)];
    return new Promise((resolve, reject) => {
      const refuse = (): void => reject(signal.reason);
      signal.addEventListener('abort', refuse);
      if (signal.aborted) refuse();
      waited.then(resolve, reject).then(() => signal.removeEventListener('abort', refuse));
    });
  }

  /** Notes that the source has handed out a request for `host`, until the returned function is called. */
  expect(host: string): () => void {
    return this.#during(host, 'coming');
  }

  hold(host: string): () => void {
    return this.#during(host, 'holds');
  }

  canStart(host: string, wake: () => void): boolean {
    return this.#gates.get(host)?.canStart(wake) ?? true;
  }

  pause(host: string, ms: number): void {
    const gate = this.#gate(host);
    gate.pausedUntil = Math.max(gate.pausedUntil, performance.now() + ms);
    this.shared?.pause(host, ms);
  }

  setFloor(host: string, delay: number): void {
    const gate = this.#gate(host);
    gate.floor = Math.max(gate.floor, delay);
  }

  tune(host: string, pace: Pace): void {
    const gate = this.#gate(host);
    gate.tuned = pace;
    gate.advance();
  }

  configured(host: string): Pace {
    const { options, floor } = this.#gate(host);
    return { perHost: options.perHost, delay: Math.max(options.delay, floor) };
  }

  share(host: string, key: string): void {
    const own = this.#gate(host);
    const common = this.#gates.get(`=${key}`) ?? own;
    this.#gates.set(`=${key}`, common).set(host, common);
    if (common === own) return;
    const { perHost, delay } = own.options;
    common.options = {
      perHost: Math.min(perHost, common.options.perHost),
      delay: Math.max(delay, common.options.delay),
    };
    common.floor = Math.max(common.floor, own.floor);
    own.wakeAll();
  }

  /** Sends the waiting requests of the source back to the frontier. Side requests go on. */
  stop(): void {
    this.#refuse('main', new Requeue());
  }

  close(reason: unknown): void {
    this.stop();
    this.#refuse('side', reason);
  }

  #acquireOwn(host: string, request: CrawlRequest): Slot | Promise<Slot> {
    const lane = laneOf(request);
    const gate = this.#gate(host);
    this.#stopped.side.signal.throwIfAborted();
    let slot: Slot | Promise<Slot> | undefined = gate.tryTake(lane === 'side');
    if (!slot) {
      this.#stopped[lane].signal.throwIfAborted();
      slot = this.#parking(lane, new Promise<Slot>((grant, refuse) => gate[lane].push({ grant, refuse })));
      gate.advance();
    }
    request.ticket?.arrive?.();
    return slot;
  }

  async #acquireShared(shared: SharedLimits, host: string, request: CrawlRequest): Promise<Slot> {
    const lane = laneOf(request);
    const asked = shared.acquire(host, this.configured(host), request, this.#stopped[lane].signal);
    const common = await this.#parking(lane, asked);
    try {
      const own = await this.#acquireOwn(host, request);
      const both = (step: keyof Slot) => (): void => {
        common[step]();
        own[step]();
      };
      return { sent: both('sent'), release: both('release') };
    } catch (error) {
      common.release();
      throw error;
    }
  }

  /** A request that waits for its host takes no place from the other hosts. */
  #parking(lane: Lane, slot: Promise<Slot>): Promise<Slot> {
    if (lane === 'side') return slot;
    this.parked++;
    this.#changed();
    return slot.finally(() => this.parked--);
  }

  #freed(gate: HostGate): void {
    this.active--;
    for (const waiting of this.#blocked) {
      if (this.active < this.#options.concurrency && waiting.side.length > 0) waiting.advance();
    }
    if (gate.side.length > 0) gate.advance();
    for (const waiting of this.#blocked) {
      if (this.active >= this.#options.concurrency) break;
      this.#blocked.delete(waiting);
      waiting.advance();
    }
    gate.advance();
    this.#changed();
  }

  #during(host: string, counter: 'coming' | 'holds'): () => void {
    const gate = this.#gate(host);
    let over = false;
    gate[counter]++;
    return () => {
      if (over) return;
      over = true;
      gate[counter]--;
      gate.advance();
    };
  }

  #refuse(lane: Lane, reason: unknown): void {
    this.#stopped[lane].abort(reason);
    for (const gate of this.#gates.values()) {
      for (const waiter of gate[lane].splice(0)) waiter.refuse(reason);
      gate.wakeAll();
      gate.advance();
    }
  }

  #gate(host: string): HostGate {
    let gate = this.#gates.get(host);
    if (gate) return gate;
    if (this.#gates.size >= this.#sweepAt) {
      for (const [name, each] of this.#gates) if (each.idleFor(FORGET_AFTER)) this.#gates.delete(name);
      this.#sweepAt = Math.max(1024, this.#gates.size * 2);
    }
    gate = new HostGate(this.#paceOf(host), this.#capacity);
    this.#gates.set(host, gate);
    return gate;
  }

  #paceOf(host: string): Pace {
    const parents = host.split('.').map((_, from, labels) => labels.slice(from).join('.'));
    const own = parents.map((name) => this.#overrides.get(name)).find(Boolean);
    return { perHost: own?.perHost ?? this.#options.perHost, delay: own?.delay ?? this.#options.delay };
  }
}
