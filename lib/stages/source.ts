import { Readable } from 'node:stream';
import type { Membership } from '../model/run.js';
import { StartReader } from './start-reader.js';
import type { Workings } from './workings.js';

/** How many entries of `start` are read before the event loop gets a turn. */
const PULLS_A_TURN = 2000;

/** The stream of requests. It has no buffer: a request is chosen at the moment that it can start. */
export class Source extends Readable {
  readonly #workings: Workings;
  readonly #start: StartReader;
  readonly #membership: Membership;
  readonly #open: () => Promise<void>;
  readonly #idlers: (() => void)[] = [];
  #phase: 'new' | 'opening' | 'running' | 'ended' = 'new';
  #wanted = false;
  #pumping = false;
  #pulls = 0;
  #followedInARow = 0;

  constructor(workings: Workings, open: () => Promise<void>) {
    super({ objectMode: true, highWaterMark: 0 });
    this.#workings = workings;
    this.#open = open;
    this.#start = new StartReader(workings, () => {
      this.#handOut();
      workings.wake();
    });
    this.#membership = workings.run.join({ name: 'source', stream: this });
  }

  /** Resolves when no request is queued or open, and `start` has nothing ready. */
  whenIdle(): Promise<void> {
    if (this.#phase !== 'running') return Promise.resolve();
    this.#workings.wake();
    return new Promise((resolve) => this.#idlers.push(resolve));
  }

  /** Hands out what can start, and ends the stream when nothing is left. */
  advance(): void {
    if (this.#phase !== 'running' || this.#workings.run.signal.aborted) return;
    const wasWaiting = this.#start.waiting;
    this.#pulls = 0;
    this.#handOut();
    const { run, ledger, stopReason } = this.#workings;
    if (!ledger.empty || this.#phase !== 'running') return;
    const { drained } = run.job.frontier;
    if (stopReason !== undefined || (drained && this.#start.ended)) {
      this.#workings.complete = stopReason === undefined && !this.#workings.lateError;
      this.#finish();
    } else if (drained && this.#idlers.length > 0 && this.#start.waiting) {
      // An entry that was asked for just now may be about to arrive.
      if (wasWaiting) this.#releaseIdlers();
      else this.#workings.wake();
    }
  }

  override _read(): void {
    this.#wanted = true;
    if (this.#phase !== 'new') {
      this.#workings.wake();
      return;
    }
    this.#phase = 'opening';
    this.#begin().catch((error) => this.#workings.run.fail(error));
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#wrapUp();
    this.#membership.destroyed(error).then(() => done(error));
  }

  async #begin(): Promise<void> {
    await this.#open();
    if (this.#workings.run.signal.aborted) return;
    if (this.#workings.run.job.finished) return this.#finish();
    this.#phase = 'running';
    this.#workings.wake();
    await this.#start.begin();
  }

  #handOut(): void {
    if (this.#pumping || this.#phase !== 'running') return;
    this.#pumping = true;
    try {
      while (this.#step());
    } catch (error) {
      this.#workings.run.fail(error as Error);
    }
    this.#pumping = false;
  }

  /** Hands out one request or reads one entry of `start`. False when neither can be done now. */
  #step(): boolean {
    const { run, ledger, scope, stopReason } = this.#workings;
    if (stopReason !== undefined || run.signal.aborted) return false;
    const start = this.#start;
    if (run.options.startFirst && !start.ended && this.#idlers.length === 0) return this.#pull();
    if (start.listed && this.#pull()) return true;
    if (!this.#hasRoom()) return false;
    if (this.#followedInARow > 0 && this.#pull()) return true;
    const request = run.job.frontier.lease();
    if (!request) return this.#pull();
    if (request.lineage?.role !== 'start') this.#followedInARow++;
    if (request.lineage) scope.name(request.lineage.root);
    ledger.handOut(request, true);
    run.events.emit('request', request);
    this.#wanted = false;
    if (this.push(request)) this.#wanted = true;
    return true;
  }

  #hasRoom(): boolean {
    const { ledger, download, allowance } = this.#workings;
    return (
      this.#wanted && ledger.hasRoom && !download?.congested && ledger.awaitingCallback < allowance.pages
    );
  }

  #pull(): boolean {
    const { run, wake } = this.#workings;
    const start = this.#start;
    if (start.ended || start.waiting) return false;
    if (!run.options.startFirst && run.job.frontier.startSize >= run.options.lookAhead) return false;
    if (++this.#pulls > (start.listed ? Math.max(PULLS_A_TURN, run.options.lookAhead) : PULLS_A_TURN)) {
      wake();
      return false;
    }
    this.#followedInARow = 0;
    return start.pull();
  }

  #finish(): void {
    this.#wrapUp();
    this.#membership.leave().then(
      () => this.push(null),
      (error) => this.destroy(error),
    );
  }

  #wrapUp(): void {
    this.#phase = 'ended';
    this.#start.close();
    this.#releaseIdlers();
  }

  #releaseIdlers(): void {
    for (const resolve of this.#idlers.splice(0)) resolve();
  }
}
