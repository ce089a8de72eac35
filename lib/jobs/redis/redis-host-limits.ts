import type { Pace, SharedLimits, Slot } from '../../contracts/host-limits.js';
import type { Waiter } from '../../frontier/host-limiter.js';
import type { CrawlRequest } from '../../model/request.js';
import type { Connection } from './connection.js';
import { queueNameOf } from './layout.js';
import { RepeatingTask } from './repeating-task.js';

/** Redis drops a waiting worker after one second without a sync, so this must be well below that. */
const SYNC_INTERVAL = 400;
/** Stands for "no limit", because JSON has no `Infinity`. */
const UNLIMITED: number = 2 ** 40;

/** What a worker sends to Redis about one host. See lua-host-limit.ts. */
interface LimiterState extends Pace {
  held: number;
  wants: number;
  /** The worker holds a slot of a delayed host, and has not sent that slot's request yet. */
  unsent: boolean;
  /** A request was sent since the last sync. The next one may follow after `gap`. */
  sent: boolean;
  gap: number;
  pause: number;
  lease: number;
}

/** This worker's slots and waiters for one host. Changes made during one sync are sent together in the next. */
class HostLimiter {
  pace: Pace;
  pause = 0;
  readonly side: Set<Waiter> = new Set();
  readonly main: Set<Waiter> = new Set();
  readonly syncing: RepeatingTask;
  #held = 0;
  #unsent = 0;
  #sent = false;

  constructor(
    pace: Pace,
    sync: (limiter: HostLimiter) => Promise<number | undefined>,
    fail: (error: unknown) => void,
  ) {
    this.pace = pace;
    this.syncing = new RepeatingTask(() => sync(this), fail);
  }

  get holds(): boolean {
    return this.#held > 0;
  }

  get wants(): number {
    return this.side.size + this.main.size;
  }

  /** Whether a sent request or a pause has not been reported to Redis yet. */
  get changed(): boolean {
    return this.#sent || this.pause > 0;
  }

  /** Returns the state to send, and resets the events that it reports. */
  takeState(jitter: number, lease: number): LimiterState {
    const delay = Math.min(this.pace.delay, UNLIMITED);
    const state = {
      perHost: Math.min(this.pace.perHost, UNLIMITED),
      delay,
      held: this.#held,
      wants: this.wants,
      unsent: delay > 0 && this.#unsent > 0,
      sent: this.#sent,
      gap: Math.min(delay * (1 + Math.random() * jitter), UNLIMITED),
      pause: Math.min(this.pause, UNLIMITED),
      lease,
    };
    this.#sent = false;
    this.pause = 0;
    return state;
  }

  /** Gives a slot to the first waiter, side requests first. Returns false if all waiters have been aborted. */
  grant(): boolean {
    const waiters = this.side.size > 0 ? this.side : this.main;
    const [waiter] = waiters;
    if (!waiter) return false;
    waiters.delete(waiter);
    waiter.grant(this.#slot());
    return true;
  }

  #slot(): Slot {
    let sent = false;
    let released = false;
    this.#held++;
    this.#unsent++;
    const markSent = (): void => {
      if (!sent) this.#unsent--;
      sent = this.#sent = true;
    };
    return {
      sent: () => {
        if (released) return;
        markSent();
        if (this.pace.delay > 0) this.syncing.runSoon();
      },
      release: () => {
        if (released) return;
        released = true;
        if (!sent) markSent();
        this.#held--;
        this.syncing.runSoon();
      },
    };
  }
}

/** Enforces `delay`, `perHost` and pauses across workers. */
export class RedisHostLimits implements SharedLimits {
  readonly #connection: Connection;
  readonly #jitter: number;
  readonly #paceOf: (host: string) => Pace;
  readonly #limiters: Map<string, HostLimiter> = new Map();

  constructor(connection: Connection, jitter: number, paceOf: (host: string) => Pace) {
    this.#connection = connection;
    this.#jitter = jitter;
    this.#paceOf = paceOf;
    connection.onSlotFree = (queueName) => this.#limiters.get(queueName)?.syncing.runSoon();
  }

  acquire(host: string, _pace: Pace, request: CrawlRequest, signal: AbortSignal): Promise<Slot> {
    if (signal.aborted) return Promise.reject(signal.reason);
    const limiter = this.#limiterOf(host);
    const waiters = request.lineage?.role === 'side' ? limiter.side : limiter.main;
    return new Promise((resolve, refuse) => {
      const onAbort = (): void => {
        waiters.delete(waiter);
        refuse(signal.reason);
        limiter.syncing.runSoon();
      };
      const grant = (slot: Slot): void => {
        signal.removeEventListener('abort', onAbort);
        resolve(slot);
      };
      const waiter = { grant, refuse };
      signal.addEventListener('abort', onAbort, { once: true });
      waiters.add(waiter);
      limiter.syncing.runSoon();
    });
  }

  pause(host: string, ms: number): void {
    const limiter = this.#limiterOf(host);
    limiter.pause = Math.max(limiter.pause, ms);
    limiter.syncing.runSoon();
  }

  async close(): Promise<void> {
    await Promise.all([...this.#limiters.values()].map(({ syncing }) => syncing.stop()));
  }

  #limiterOf(host: string): HostLimiter {
    const queueName = queueNameOf(host);
    let limiter = this.#limiters.get(queueName);
    if (limiter) return limiter;
    limiter = new HostLimiter(this.#paceOf(host), (each) => this.#sync(host, each), this.#connection.fail);
    this.#limiters.set(queueName, limiter);
    return limiter;
  }

  async #sync(host: string, limiter: HostLimiter): Promise<number | undefined> {
    const { worker, address } = this.#connection;
    const queueName = queueNameOf(host);
    if (this.#limiters.get(queueName) !== limiter) return undefined;
    // The host's delay may have changed while the request waited, for example through robots.txt.
    limiter.pace = this.#paceOf(host);
    const state = limiter.takeState(this.#jitter, address.lease);
    const answer = this.#connection.script<[number, number]>(
      'syncHostLimit',
      queueName,
      worker,
      JSON.stringify(state),
    );
    const [granted, wait] = await answer;
    // If a waiter was aborted meanwhile, the next sync frees its slot.
    for (let each = 0; each < granted; each++) if (!limiter.grant()) limiter.syncing.runSoon();
    const renewIn = limiter.holds ? address.lease / 4 : Infinity;
    if (limiter.wants > 0) return Math.min(wait || SYNC_INTERVAL, renewIn);
    if (limiter.holds) return renewIn;
    // Drop the limiter only after Redis has been told that this worker holds and wants nothing.
    if (state.held + state.wants === 0 && !limiter.changed) this.#limiters.delete(queueName);
    return undefined;
  }
}
