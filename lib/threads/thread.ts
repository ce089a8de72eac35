import type { Run } from '../model/callback.js';
import { invoke } from './main-functions.js';
import type { Batch, PackedRequest, StartWorker, ToMain, ToWorker, WorkerLink } from './messages.js';
import { packError, unpackError } from './pack-errors.js';
import { unpackRequest } from './pack-requests.js';
import { packResponse } from './pack-responses.js';
import { packProperties } from './pack-values.js';
import type { RemoteCall } from './remote-call.js';
import { callbackKeysOf, checkNoOwnState, moduleError } from './spider-source.js';

/** A worker is pinged this often within `stallTimeout`. If it answers none of these, it is taken to loop for ever. */
const PINGS = 4;

/** A worker that has ended by itself, or has been ended because it did not respond. */
export interface Crash {
  cause: unknown;
  /** Whether it had loaded the spider. */
  wasReady: boolean;
  /** The open calls that had begun. One of them is the likely cause. */
  begun: RemoteCall[];
  /** The open calls that had not begun. */
  waiting: RemoteCall[];
}

export interface ThreadEvents {
  /** The thread is ready, or one of its calls has begun or ended. */
  changed(): void;
  crashed(crash: Crash): void;
  /** The whole run must fail. */
  fatal(error: unknown): void;
}

/** One worker as the main thread sees it. */
export class Thread {
  readonly #run: Run;
  readonly #events: ThreadEvents;
  readonly #link: WorkerLink;
  readonly #calls: Map<number, RemoteCall> = new Map();
  readonly #watchdog: NodeJS.Timeout | undefined;
  #phase: 'loading' | 'ready' | 'ended' = 'loading';
  #lastId = 0;
  #sent = 0;
  #missedPings = 0;

  constructor(run: Run, start: StartWorker, events: ThreadEvents) {
    this.#run = run;
    this.#events = events;
    this.#link = start({
      message: (message) => this.#phase !== 'ended' && this.#receive(message),
      ask: (invocation) => invoke(run, invocation),
      crashed: (cause) => this.#crash(cause),
    });
    const interval = run.options.stallTimeout / PINGS;
    if (interval > 0 && interval < 2 ** 31)
      this.#watchdog = setInterval(() => this.#ping(), interval).unref();
  }

  get isReady(): boolean {
    return this.#phase === 'ready';
  }

  get openCalls(): number {
    return this.#calls.size;
  }

  /** How many calls are in the worker's queue, or are using its processor. The other open calls wait for something. */
  get busyCalls(): number {
    let count = 0;
    for (const call of this.#calls.values()) if (!call.answered) count++;
    return count;
  }

  take(call: RemoteCall): void {
    if (this.#lastId === 0) {
      // The settings are sent late, because the spider's open hook may add to `args`.
      checkNoOwnState(this.#run.spider);
      this.#send({ type: 'settings', settings: packProperties(this.#run.options) });
    }
    const id = ++this.#lastId;
    const response = call.takePacked();
    const bodyMoved = response.body === call.response.body;
    this.#calls.set(id, call);
    call.answered = false;
    call.owner = { tell: (type) => this.#send({ type, id }) };
    this.#send({ type: 'call', id, response, skip: call.received, bodyMoved }, response.body);
  }

  /** Ends the worker, and returns its open calls. */
  end(): { calls: RemoteCall[]; ended: Promise<unknown> } {
    this.#phase = 'ended';
    clearInterval(this.#watchdog);
    const calls = [...this.#calls.values()];
    for (const call of calls) call.owner = undefined;
    this.#link.keepAlive(true);
    return { calls, ended: this.#link.terminate() };
  }

  #send(message: ToWorker, body?: Uint8Array): void {
    if (this.#phase === 'ended') return;
    this.#sent++;
    this.#link.keepAlive(this.#calls.size > 0);
    this.#link.send(message, body && [body.buffer as ArrayBuffer]);
  }

  #receive(message: ToMain): void {
    if (message.type === 'batch') this.#receiveBatch(message);
    else if (message.type === 'tell') invoke(this.#run, message);
    else if (message.type === 'fetch') void this.#fetch(message.id, message.request);
    else if (message.type === 'pong') this.#missedPings = 0;
    else if (message.type === 'ready') this.#loaded(message.callbacks);
    else if (message.type === 'fatal') this.#events.fatal(unpackError(message.error));
    else if (message.received === this.#sent) this.#link.keepAlive(false);
  }

  #receiveBatch(batch: Batch): void {
    const call = this.#calls.get(batch.id) as RemoteCall;
    this.#missedPings = 0;
    if (batch.done) {
      call.owner = undefined;
      this.#calls.delete(batch.id);
      if (this.#calls.size === 0) this.#link.keepAlive(false);
    }
    call.receive(batch);
    this.#events.changed();
  }

  #loaded(callbacks: string[]): void {
    const own = callbackKeysOf(this.#run.spider);
    if (own.join() !== callbacks.join()) {
      const message = `The exported spider has the callbacks [${callbacks.join(', ')}], but the running spider has [${own.join(', ')}].`;
      this.#events.fatal(moduleError(`${message} Export the spider that you run.`));
      return;
    }
    this.#phase = 'ready';
    this.#link.keepAlive(false);
    this.#events.changed();
  }

  async #fetch(id: number, request: PackedRequest): Promise<void> {
    const run = this.#run;
    try {
      const response = packResponse(run, await run.fetch(unpackRequest(request)));
      this.#send({ type: 'fetched', id, response }, response.body);
    } catch (thrown) {
      this.#send({ type: 'fetched', id, error: packError(thrown, run) });
    }
  }

  #ping(): void {
    if (this.#calls.size === 0) this.#missedPings = 0;
    else if (this.#missedPings++ < PINGS) this.#send({ type: 'ping' });
    else {
      const { stallTimeout } = this.#run.options;
      this.#crash(
        new Error(`It did not respond for ${stallTimeout} ms ("stallTimeout"), as in an endless loop.`),
      );
    }
  }

  #crash(cause: unknown): void {
    if (this.#phase === 'ended') return;
    const lastBegun = this.#link.lastBegun();
    const crash: Crash = { cause, wasReady: this.isReady, begun: [], waiting: [] };
    for (const [id, call] of this.#calls) crash[id <= lastBegun ? 'begun' : 'waiting'].push(call);
    this.end();
    this.#events.crashed(crash);
  }
}
