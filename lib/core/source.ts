import { Readable } from 'node:stream';
import type { EventBus } from '../contracts/events.js';
import type { Reporter } from '../contracts/reporter.js';
import type { Scope } from '../frontier/scope.js';
import type { Settings } from '../model/callback.js';
import type { Attachments } from './attachments.js';
import type { Lifecycle, Membership } from './lifecycle.js';
import type { Quota } from './quota.js';
import { type StartParts, StartReader } from './start-reader.js';

/** How many entries of `start` are read before the event loop gets a turn. */
const READS_PER_TURN = 2000;

interface Parts extends StartParts {
  readonly options: Settings;
  readonly events: EventBus;
  readonly reporter: Reporter;
  readonly scope: Scope;
  readonly quota: Quota;
  readonly attachments: Attachments;
  readonly lifecycle: Lifecycle;
}

/** The stream of requests. It has no buffer: a request is chosen at the moment that it can start. */
export class Source extends Readable {
  readonly #parts: Parts;
  readonly #start: StartReader;
  readonly #membership: Membership;
  /** The callers of `whenIdle` that still wait. */
  readonly #idleWaiters: (() => void)[] = [];
  /** Whether the next stream has asked for a request. */
  #wanted = false;
  /** `push` can call back into this class, so `#handOut` must not be entered twice. */
  #handingOut = false;
  #readsThisTurn = 0;
  /** Followed requests since the last read of `start`. The two alternate, so that neither starves the other. */
  #followedInARow = 0;

  constructor(parts: Parts) {
    super({ objectMode: true, highWaterMark: 0 });
    this.#parts = parts;
    this.#start = new StartReader(parts, () => {
      this.#handOut();
      parts.wake();
    });
    this.#membership = parts.lifecycle.join({ name: 'source', stream: this }, 'source');
  }

  /** Resolves when no request is queued or open, and `start` has nothing ready. */
  whenIdle(): Promise<void> {
    if (!this.#parts.phase.crawling) return Promise.resolve();
    this.#parts.wake();
    return new Promise((resolve) => this.#idleWaiters.push(resolve));
  }

  /** Hands out what can start, and ends the stream when nothing is left. */
  advance(): void {
    const { phase, openRequests, jobRef, wake } = this.#parts;
    if (!phase.crawling) return;
    const wasWaiting = this.#start.waiting;
    this.#readsThisTurn = 0;
    this.#handOut();
    if (!openRequests.empty || !phase.crawling) return;
    const { drained } = jobRef.current.frontier;
    if (phase.name === 'stopping' || (drained && this.#start.ended)) this.#end();
    else if (drained && this.#idleWaiters.length > 0 && this.#start.waiting) {
      // An entry that was asked for in this turn may be about to arrive, so check once more before calling it idle.
      if (wasWaiting) this.#releaseIdleWaiters();
      else wake();
    }
  }

  override _read(): void {
    const { phase, wake } = this.#parts;
    this.#wanted = true;
    if (phase.name === 'created') this.#open().catch((error) => phase.fail(error));
    else wake();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#stopReading();
    this.#membership.destroyed(error).then(() => done(error));
  }

  async #open(): Promise<void> {
    const { lifecycle, phase, jobRef, wake } = this.#parts;
    await lifecycle.open();
    if (phase.signal.aborted) return;
    if (jobRef.current.finished) return this.#end();
    if (this.#parts.options.retryFailed) await (await import('./retry-kept.js')).retryKept(this.#parts);
    if (phase.signal.aborted) return;
    phase.opened();
    wake();
    await this.#start.begin();
  }

  #handOut(): void {
    if (this.#handingOut) return;
    this.#handingOut = true;
    try {
      while (this.#step());
    } catch (error) {
      this.#parts.phase.fail(error as Error);
    }
    this.#handingOut = false;
  }

  /** Hands out one request or reads one entry of `start`. False when neither can be done now. */
  #step(): boolean {
    const { phase, options, jobRef, openRequests, scope, events } = this.#parts;
    if (phase.name !== 'running') return false;
    const start = this.#start;
    if (options.startFirst && !start.ended && this.#idleWaiters.length === 0) return this.#readStart();
    if (start.inMemory && this.#readStart()) return true;
    if (!this.#hasRoom()) return false;
    if (this.#followedInARow > 0 && this.#readStart()) return true;
    const request = jobRef.current.frontier.lease();
    if (!request) return this.#readStart();
    if (request.lineage?.role !== 'start') this.#followedInARow++;
    if (request.lineage) scope.name(request.lineage.root);
    openRequests.open(request, true);
    events.emit('request', request);
    this.#wanted = false;
    if (this.push(request)) this.#wanted = true;
    return true;
  }

  #hasRoom(): boolean {
    const { openRequests, attachments, quota } = this.#parts;
    if (!this.#wanted || !openRequests.hasRoom || attachments.downloadStage?.congested) return false;
    return openRequests.awaitingCallback < quota.pagesLeft;
  }

  /** Reads one entry of `start` into the frontier. True if that was done at once. */
  #readStart(): boolean {
    const { options, jobRef, wake } = this.#parts;
    const start = this.#start;
    if (start.ended || start.waiting) return false;
    if (!options.startFirst && jobRef.current.frontier.startSize >= options.lookAhead) return false;
    if (
      ++this.#readsThisTurn > (start.inMemory ? Math.max(READS_PER_TURN, options.lookAhead) : READS_PER_TURN)
    ) {
      wake();
      return false;
    }
    this.#followedInARow = 0;
    return start.read();
  }

  #end(): void {
    this.#parts.phase.sourceEnded();
    this.#stopReading();
    this.#membership.leave().then(
      () => this.push(null),
      (error) => this.destroy(error),
    );
  }

  #stopReading(): void {
    this.#start.close();
    this.#releaseIdleWaiters();
  }

  #releaseIdleWaiters(): void {
    for (const resolve of this.#idleWaiters.splice(0)) resolve();
  }
}
