import { setMaxListeners } from 'node:events';
import { domainOf } from '../base/url.js';
import type { HostLimits, HostStatus, Pace, SharedLimits, Slot } from '../contracts/host-limits.js';
import type { Settings } from '../model/callback.js';
import { Requeue } from '../model/outcomes.js';
import type { CrawlRequest } from '../model/request.js';
import type { HostOptions } from '../model/run-options.js';
import { type Capacity, HostLimiter } from './host-limiter.js';
import { Suspensions, statusOfHosts } from './host-status.js';

const FORGET_AFTER = 60_000;
/** A stopping run does not keep its side requests waiting for a host that is slowed by more than this. */
const MAX_THROTTLE_AFTER_STOP = 250;

/** Requests from the source, or side requests, which go first and still work after a stop. */
type RequestKind = 'main' | 'side';

function kindOf(request: CrawlRequest): RequestKind {
  return request.lineage?.role === 'side' ? 'side' : 'main';
}

/** A limiter for each host, under the run's `concurrency`. */
export class HostLimiters implements HostLimits {
  readonly suspensions: Suspensions = new Suspensions();
  #active = 0;
  #waiting = 0;
  #shared: SharedLimits | undefined;
  readonly #limiters: Map<string, HostLimiter> = new Map();
  readonly #blocked: Set<HostLimiter> = new Set();
  readonly #overrides: Map<string | undefined, HostOptions>;
  readonly #options: Settings;
  readonly #capacity: Capacity;
  readonly #changed: () => void;
  readonly #stopped: Record<RequestKind, AbortController> = {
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
      available: (limiter) => {
        if (this.#active >= options.concurrency) this.#blocked.add(limiter);
        return this.#active < options.concurrency;
      },
      taken: () => void this.#active++,
      freed: (limiter) => this.#freed(limiter),
    };
  }

  /** How many slots are in use. */
  get active(): number {
    return this.#active;
  }

  /** How many requests from the source wait for a slot. */
  get waiting(): number {
    return this.#waiting;
  }

  get stopped(): AbortSignal {
    return this.#stopped.main.signal;
  }

  /** At most `limit` of the hosts in use: the paused ones first, then the slowed ones, then the busiest. */
  list(limit: number, queuedFor: (host: string) => number | undefined): HostStatus[] {
    return statusOfHosts(this.#limiters, this.suspensions, limit, queuedFor);
  }

  /** Makes every request also take a slot from the limits that the workers of a job share. */
  useShared(shared: SharedLimits | undefined): void {
    this.#shared = shared;
  }

  acquire(host: string, request: CrawlRequest): Slot | Promise<Slot> {
    return this.#shared ? this.#acquireShared(this.#shared, host, request) : this.#acquireOwn(host, request);
  }

  unlessStopped<T>(request: CrawlRequest, waited: Promise<T>): Promise<T> {
    const { signal } = this.#stopped[kindOf(request)];
    return new Promise((resolve, reject) => {
      const refuse = (): void => reject(signal.reason);
      signal.addEventListener('abort', refuse);
      if (signal.aborted) refuse();
      waited.then(resolve, reject).then(() => signal.removeEventListener('abort', refuse));
    });
  }

  waitAside<T>(request: CrawlRequest, waited: Promise<T>): Promise<T> {
    request.openRequest?.stopExpecting?.();
    return this.#countWaiting(kindOf(request), this.unlessStopped(request, waited));
  }

  /** Notes that the source has handed out a request for `host`, until the returned function is called. */
  expect(host: string): () => void {
    return this.#during(host, 'expected');
  }

  hold(host: string): () => void {
    return this.#during(host, 'holds');
  }

  suspend(host: string, reason: string, holdsQueue = true): () => void {
    const release = holdsQueue ? this.hold(host) : undefined;
    const forget = this.suspensions.add(host, reason);
    return () => {
      this.#limiter(host).rampLimit = 1;
      forget();
      release?.();
    };
  }

  suspendAll(reason: string): () => void {
    const forget = this.suspensions.add(undefined, reason);
    return () => {
      forget();
      this.#changed();
    };
  }

  throttle(host: string, delay: number): void {
    const limiter = this.#limiter(host);
    if (this.stopped.aborted) return;
    limiter.throttle = delay;
    limiter.advance();
  }

  answered(host: string, latency: number): void {
    this.#limiters.get(host)?.answered(latency);
  }

  nextAnswerIn(host: string): number {
    const limiter = this.#limiters.get(host);
    return limiter?.busy ? limiter.delay + (limiter.latency ?? 0) + 1 : 0;
  }

  canStart(host: string, wake: () => void): boolean {
    return this.#limiters.get(host)?.canStart(wake) ?? true;
  }

  pause(host: string, ms: number): void {
    const limiter = this.#limiter(host);
    limiter.pausedUntil = Math.max(limiter.pausedUntil, performance.now() + ms);
    this.#shared?.pause(host, ms);
  }

  setFloor(host: string, delay: number): void {
    const limiter = this.#limiter(host);
    limiter.floor = Math.max(limiter.floor, delay);
  }

  tune(host: string, pace: Pace): void {
    const limiter = this.#limiter(host);
    limiter.tuned = pace;
    limiter.advance();
  }

  configured(host: string): Pace {
    const { options, floor } = this.#limiter(host);
    return { perHost: options.perHost, delay: Math.max(options.delay, floor) };
  }

  share(host: string, key: string): void {
    const own = this.#limiter(host);
    const common = this.#limiters.get(`=${key}`) ?? own;
    this.#limiters.set(`=${key}`, common).set(host, common);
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
    for (const limiter of this.#limiters.values())
      if (limiter.throttle > MAX_THROTTLE_AFTER_STOP) limiter.throttle = 0;
    this.#refuse('main', new Requeue());
  }

  close(reason: unknown): void {
    this.stop();
    this.#refuse('side', reason);
  }

  #acquireOwn(host: string, request: CrawlRequest): Slot | Promise<Slot> {
    const kind = kindOf(request);
    const limiter = this.#limiter(host);
    this.#stopped.side.signal.throwIfAborted();
    let slot: Slot | Promise<Slot> | undefined = limiter.tryTake(kind === 'side');
    if (!slot) {
      this.#stopped[kind].signal.throwIfAborted();
      slot = this.#countWaiting(
        kind,
        new Promise<Slot>((grant, refuse) => limiter[kind].push({ grant, refuse })),
      );
      limiter.advance();
    }
    request.openRequest?.stopExpecting?.();
    return slot;
  }

  async #acquireShared(shared: SharedLimits, host: string, request: CrawlRequest): Promise<Slot> {
    const kind = kindOf(request);
    const asked = shared.acquire(host, this.configured(host), request, this.#stopped[kind].signal);
    const common = await this.#countWaiting(kind, asked);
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

  /** A request that waits for its host must not count against `concurrency`, or one slow host would block the others. */
  #countWaiting<T>(kind: RequestKind, waited: Promise<T>): Promise<T> {
    if (kind === 'side') return waited;
    this.#waiting++;
    this.#changed();
    return waited.finally(() => this.#waiting--);
  }

  /** Gives the free slot to a side request first, then to the hosts that waited for `concurrency`, then to its own host. */
  #freed(limiter: HostLimiter): void {
    this.#active--;
    for (const waiting of this.#blocked) {
      if (this.#active < this.#options.concurrency && waiting.side.length > 0) waiting.advance();
    }
    if (limiter.side.length > 0) limiter.advance();
    for (const waiting of this.#blocked) {
      if (this.#active >= this.#options.concurrency) break;
      this.#blocked.delete(waiting);
      waiting.advance();
    }
    limiter.advance();
    this.#changed();
  }

  #during(host: string, counter: 'expected' | 'holds'): () => void {
    const limiter = this.#limiter(host);
    let over = false;
    limiter[counter]++;
    return () => {
      if (over) return;
      over = true;
      limiter[counter]--;
      limiter.advance();
    };
  }

  #refuse(kind: RequestKind, reason: unknown): void {
    this.#stopped[kind].abort(reason);
    for (const limiter of this.#limiters.values()) {
      for (const waiter of limiter[kind].splice(0)) waiter.refuse(reason);
      limiter.wakeAll();
      limiter.advance();
    }
  }

  #limiter(host: string): HostLimiter {
    let limiter = this.#limiters.get(host);
    if (limiter) return limiter;
    if (this.#limiters.size >= this.#sweepAt) {
      for (const [name, each] of this.#limiters) if (each.idleFor(FORGET_AFTER)) this.#limiters.delete(name);
      this.#sweepAt = Math.max(1024, this.#limiters.size * 2);
    }
    limiter = new HostLimiter(this.#paceOf(host), this.#capacity);
    this.#limiters.set(host, limiter);
    return limiter;
  }

  #paceOf(host: string): Pace {
    const parents = host.split('.').map((_, from, labels) => labels.slice(from).join('.'));
    const own = parents.map((name) => this.#overrides.get(name)).find(Boolean);
    return { perHost: own?.perHost ?? this.#options.perHost, delay: own?.delay ?? this.#options.delay };
  }
}
