import type { Pace, SharedLimits, Slot } from '../../contracts/host-limits.js';
import type { Waiter } from '../../frontier/host-limiter.js';
import type { CrawlRequest } from '../../model/request.js';
import type { Connection } from './connection.js';
import { laneOf } from './layout.js';
import { Routine } from './routine.js';

/** Well within the second for which a worker keeps its place in line. */
const ASK_EVERY = 400;
/** Stands for "no limit", which JSON cannot say. */
const ENDLESS: number = 2 ** 40;

/** What a worker tells a host's gate in Redis. */
interface Statement extends Pace {
  held: number;
  wants: number;
  /** It holds a slot of a delayed host, whose request is not on the wire yet. */
  unsent: boolean;
  /** A request has gone out since the last statement, and the next may follow after `gap`. */
  sent: boolean;
  gap: number;
  pause: number;
  lease: number;
}

/** This worker's side of one host's gate. All that changed during one round trip goes into the next. */
class SharedGate {
  pace: Pace;
  pause = 0;
  readonly side: Set<Waiter> = new Set();
  readonly main: Set<Waiter> = new Set();
  readonly syncing: Routine;
  #held = 0;
  #unsent = 0;
  #sent = false;

  constructor(
    pace: Pace,
    sync: (gate: SharedGate) => Promise<number | undefined>,
    fail: (error: unknown) => void,
  ) {
    this.pace = pace;
    this.syncing = new Routine(() => sync(this), fail);
  }

  get holds(): boolean {
    return this.#held > 0;
  }

  get wants(): number {
    return this.side.size + this.main.size;
  }

  /** Whether Redis has yet to be told of something. */
  get changed(): boolean {
    return this.#sent || this.pause > 0;
  }

  state(jitter: number, lease: number): Statement {
    const delay = Math.min(this.pace.delay, ENDLESS);
    const said = {
      perHost: Math.min(this.pace.perHost, ENDLESS),
      delay,
      held: this.#held,
      wants: this.wants,
      unsent: delay > 0 && this.#unsent > 0,
      sent: this.#sent,
      gap: Math.min(delay * (1 + Math.random() * jitter), ENDLESS),
      pause: Math.min(this.pause, ENDLESS),
      lease,
    };
    this.#sent = false;
    this.pause = 0;
    return said;
  }

  /** Returns false if whoever asked for the slot has gone. */
  grant(): boolean {
    const line = this.side.size > 0 ? this.side : this.main;
    const [waiter] = line;
    if (!waiter) return false;
    line.delete(waiter);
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
        if (this.pace.delay > 0) this.syncing.soon();
      },
      release: () => {
        if (released) return;
        released = true;
        if (!sent) markSent();
        this.#held--;
        this.syncing.soon();
      },
    };
  }
}

/** `delay`, `perHost` and pauses across workers. */
export class SharedGates implements SharedLimits {
  readonly #connection: Connection;
  readonly #jitter: number;
  readonly #paceOf: (host: string) => Pace;
  readonly #gates: Map<string, SharedGate> = new Map();

  constructor(connection: Connection, jitter: number, paceOf: (host: string) => Pace) {
    this.#connection = connection;
    this.#jitter = jitter;
    this.#paceOf = paceOf;
    connection.onTurn = (lane) => this.#gates.get(lane)?.syncing.soon();
  }

  acquire(host: string, _pace: Pace, request: CrawlRequest, signal: AbortSignal): Promise<Slot> {
    if (signal.aborted) return Promise.reject(signal.reason);
    const gate = this.#gate(host);
    const line = request.lineage?.role === 'side' ? gate.side : gate.main;
    return new Promise((resolve, refuse) => {
      const leave = (): void => {
        line.delete(waiter);
        refuse(signal.reason);
        gate.syncing.soon();
      };
      const grant = (slot: Slot): void => {
        signal.removeEventListener('abort', leave);
        resolve(slot);
      };
      const waiter = { grant, refuse };
      signal.addEventListener('abort', leave, { once: true });
      line.add(waiter);
      gate.syncing.soon();
    });
  }

  pause(host: string, ms: number): void {
    const gate = this.#gate(host);
    gate.pause = Math.max(gate.pause, ms);
    gate.syncing.soon();
  }

  async close(): Promise<void> {
    await Promise.all([...this.#gates.values()].map(({ syncing }) => syncing.stop()));
  }

  #gate(host: string): SharedGate {
    const lane = laneOf(host);
    let gate = this.#gates.get(lane);
    if (gate) return gate;
    gate = new SharedGate(this.#paceOf(host), (each) => this.#sync(host, each), this.#connection.fail);
    this.#gates.set(lane, gate);
    return gate;
  }

  async #sync(host: string, gate: SharedGate): Promise<number | undefined> {
    const { worker, address } = this.#connection;
    const lane = laneOf(host);
    if (this.#gates.get(lane) !== gate) return undefined;
    // The host may have asked for a delay since the request began to wait.
    gate.pace = this.#paceOf(host);
    const said = gate.state(this.#jitter, address.lease);
    const answer = this.#connection.script<[number, number]>('gate', lane, worker, JSON.stringify(said));
    const [granted, wait] = await answer;
    for (let each = 0; each < granted; each++) if (!gate.grant()) gate.syncing.soon();
    const renewIn = gate.holds ? address.lease / 4 : Infinity;
    if (gate.wants > 0) return Math.min(wait || ASK_EVERY, renewIn);
    if (gate.holds) return renewIn;
    if (said.held + said.wants === 0 && !gate.changed) this.#gates.delete(lane);
    return undefined;
  }
}
