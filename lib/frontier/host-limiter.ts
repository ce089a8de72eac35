import { after } from '../base/timer.js';
import type { Pace, Slot } from '../contracts/host-limits.js';

/** A request that waits for a slot. */
export interface Waiter {
  grant(slot: Slot): void;
  refuse(reason: unknown): void;
}

/** The run's limit over all hosts, as a limiter sees it. */
export interface Capacity {
  readonly jitter: number;
  /** Whether the run has a free slot. If not, `limiter.advance` is called when it has. */
  available(limiter: HostLimiter): boolean;
  taken(): void;
  freed(limiter: HostLimiter): void;
}

/** One host's slots and delay. It holds a timer only while something waits for it. */
export class HostLimiter {
  options: Pace;
  /** The least delay that the host itself asks for. */
  floor = 0;
  tuned: Pace | undefined;
  pausedUntil = 0;
  /** The least delay that the host's refusals call for. */
  throttle = 0;
  /** The limit on slots while the host resumes after an outage. */
  rampLimit: number = Infinity;
  /** A moving average of the time from a request to its headers. */
  latency: number | undefined;
  /** Requests that the source has handed out and that have not asked for a slot yet. They reserve nothing. */
  expected = 0;
  /** While above 0, the source hands out no request for this host. */
  holds = 0;
  readonly side: Waiter[] = [];
  readonly main: Waiter[] = [];
  readonly #capacity: Capacity;
  #listeners: (() => void)[] = [];
  #active = 0;
  /** Slots whose request is not on the wire yet. With a delay there is at most one, since the delay counts from sending. */
  #unsent = 0;
  #lastSent = -Infinity;
  #jitterFactor = 1;
  #timer: NodeJS.Timeout | undefined;

  constructor(options: Pace, capacity: Capacity) {
    this.options = options;
    this.#capacity = capacity;
  }

  get delay(): number {
    return Math.max(this.#jitteredDelay, this.throttle);
  }

  get perHost(): number {
    return Math.min(this.options.perHost, this.rampLimit, Math.max(1, this.tuned?.perHost ?? Infinity));
  }

  /** How many requests have a slot or wait for one. */
  get open(): number {
    return this.#active + this.#waiting;
  }

  /** Whether a request is on its way to the host, or the frontier has one that waits for it. */
  get busy(): boolean {
    return this.#load > 0 || (this.holds === 0 && this.#listeners.length > 0);
  }

  answered(latency: number): void {
    this.latency = this.latency === undefined ? latency : this.latency + (latency - this.latency) / 8;
    if (++this.rampLimit >= this.options.perHost) this.rampLimit = Infinity;
  }

  /** Whether it has been free to use, and unused, for `ms`. */
  idleFor(ms: number): boolean {
    return this.#load + this.holds + this.#listeners.length === 0 && this.#wait() < -ms;
  }

  /** A slot, if one is free and no request is waiting ahead of this one. */
  tryTake(side: boolean): Slot | undefined {
    const ahead = this.side.length + (side ? 0 : this.main.length);
    return ahead === 0 && this.#canSend() && this.#capacity.available(this) ? this.#take() : undefined;
  }

  canStart(wake: () => void): boolean {
    if (this.#wantsMore() && this.#canSend()) return true;
    this.#listeners.push(wake);
    this.advance();
    return false;
  }

  /** Grants slots to the waiting requests that can have one now, and sets a timer for the others. */
  advance(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    while (this.#waiting > 0 && this.#canSend()) {
      if (!this.#capacity.available(this)) return;
      (this.side.shift() ?? this.main.shift())?.grant(this.#take());
    }
    const wanted = this.#waiting > 0 || (this.#listeners.length > 0 && this.#wantsMore());
    if (!wanted || !this.#hasSlot()) return;
    if (this.#waiting === 0 && this.#canSend()) this.wakeAll();
    else this.#timer = after(Math.max(this.#wait(), 1), () => this.advance());
  }

  wakeAll(): void {
    const listeners = this.#listeners;
    this.#listeners = [];
    for (const wake of listeners) wake();
  }

  /** The part of the delay that `jitter` lengthens. */
  get #jitteredDelay(): number {
    return Math.max(this.options.delay, this.floor, this.tuned?.delay ?? 0);
  }

  get #waiting(): number {
    return this.side.length + this.main.length;
  }

  get #load(): number {
    return this.#active + this.expected + this.#waiting;
  }

  /** With a delay only one request can be next, so a second would only wait in a buffer. */
  #wantsMore(): boolean {
    return this.holds === 0 && this.#load < this.perHost && (this.delay === 0 || this.#load === this.#active);
  }

  #hasSlot(): boolean {
    return this.#active < this.perHost && (this.#unsent === 0 || this.delay === 0);
  }

  #canSend(): boolean {
    return this.#hasSlot() && ((this.delay === 0 && this.pausedUntil === 0) || this.#wait() <= 0);
  }

  #wait(): number {
    const gap = Math.max(this.#jitteredDelay * this.#jitterFactor, this.throttle);
    return Math.max(this.#lastSent + gap, this.pausedUntil) - performance.now();
  }

  #take(): Slot {
    let sent = false;
    let released = false;
    this.#active++;
    this.#unsent++;
    this.#jitterFactor = 1 + Math.random() * this.#capacity.jitter;
    this.#capacity.taken();
    const markSent = (): void => {
      this.#lastSent = performance.now();
      if (!sent) this.#unsent--;
      sent = true;
    };
    return {
      sent: () => {
        markSent();
        if (this.delay > 0) this.advance();
      },
      release: () => {
        if (released) return;
        released = true;
        if (!sent) markSent();
        this.#active--;
        this.#capacity.freed(this);
      },
    };
  }
}
