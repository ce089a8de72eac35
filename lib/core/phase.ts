import { setMaxListeners } from 'node:events';
import { codeOf, SilklineError } from '../base/error.js';

/**
 * created → opening → running → stopping → draining → closing → closed
 *
 * - `opening`: the job opens and the open hooks run.
 * - `running`: the source hands out requests.
 * - `stopping`: the source hands out no more, and waits for the open requests. A crawl that runs to its end skips this.
 * - `draining`: the source has ended, and the stages finish their items.
 * - `closing`: the last checkpoint and the close hooks run. A cancellation or a failure comes here from any phase.
 */
const PHASES = ['created', 'opening', 'running', 'stopping', 'draining', 'closing', 'closed'] as const;

export type PhaseName = (typeof PHASES)[number];

/** Why the run ends, as far as that is known. */
type Ending =
  /** Nothing has ended the run early so far. */
  | { kind: 'natural' }
  /** `stop` was called. Open requests finish, and their output is kept unless `discards` is set. */
  | { kind: 'stopped'; reason: string; discards: boolean }
  /** A stream was destroyed or a signal was aborted. Nothing more is finished. */
  | { kind: 'aborted' };

/** Errors that only say that the consumer has gone. */
const CANCELLED: ReadonlySet<string | undefined> = new Set([
  'ABORT_ERR',
  'EPIPE',
  'ERR_STREAM_PREMATURE_CLOSE',
  'ERR_STREAM_DESTROYED',
]);

/** Owns the phase of a run and the reason why it ends. A run never goes back to an earlier phase. */
export class RunPhase {
  #name: PhaseName = 'created';
  #ending: Ending = { kind: 'natural' };
  /** `pending` fails the run once the stages have drained, `provisional` can still be set, `final` cannot. */
  #failure: { state: 'pending' | 'provisional' | 'final'; error?: Error } = { state: 'provisional' };
  #exhausted = false;
  readonly #controller: AbortController = new AbortController();
  readonly #onStop: ((reason: string) => void)[] = [];
  readonly #onAbort: ((cause: Error | undefined) => void)[] = [];

  constructor() {
    setMaxListeners(0, this.#controller.signal);
  }

  get name(): PhaseName {
    return this.#name;
  }

  /** Aborted when the run is cancelled or fails, and when it has closed. */
  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  /** Whether the source is open: it hands out requests, or waits for the open ones. */
  get crawling(): boolean {
    return this.#name === 'running' || this.#name === 'stopping';
  }

  /** False once the items and requests that callbacks yield are thrown away. */
  get wantsOutput(): boolean {
    return !this.signal.aborted && !(this.#ending.kind === 'stopped' && this.#ending.discards);
  }

  /** Whether the source ended because nothing was left to fetch. */
  get exhausted(): boolean {
    return this.#exhausted;
  }

  /** Whether the run will fail once its stages have drained. */
  get failsLater(): boolean {
    return this.#failure.state === 'pending';
  }

  /** The error that the run fails with. */
  get error(): Error | undefined {
    return this.failsLater ? undefined : this.#failure.error;
  }

  /** The value for `stats.finishReason`. */
  get reason(): string {
    if (this.error) return 'failed';
    if (this.#ending.kind === 'stopped') return this.#ending.reason;
    return this.#ending.kind === 'aborted' ? 'cancelled' : 'finished';
  }

  onStop(listener: (reason: string) => void): void {
    this.#onStop.push(listener);
  }

  onAbort(listener: (cause: Error | undefined) => void): void {
    this.#onAbort.push(listener);
  }

  beginOpening(): void {
    this.#enter('opening');
  }

  /** A run that was stopped before it had opened still runs its hooks, but hands out no request. */
  opened(): void {
    this.#enter(this.#ending.kind === 'natural' ? 'running' : 'stopping');
  }

  /** The first reason is kept. With `discard`, the output of the callbacks that still run is thrown away. */
  stop(reason: string, { discard = false } = {}): void {
    if (this.#ending.kind === 'natural') this.#ending = { kind: 'stopped', reason, discards: discard };
    else if (this.#ending.kind === 'stopped') this.#ending.discards ||= discard;
    if (this.#name === 'running') this.#enter('stopping');
    for (const listener of this.#onStop) listener(reason);
  }

  /** Lets the crawl finish its open and queued requests, and then fails it with `error`. */
  failLater(error: Error): void {
    if (this.#failure.state === 'provisional' && !this.error) this.#failure = { state: 'pending', error };
  }

  sourceEnded(): void {
    this.#exhausted = this.#name === 'running' && !this.failsLater;
    this.#enter('draining');
  }

  /** The last stream has ended in the normal way. */
  drained(): void {
    if (this.failsLater) this.#failure.state = 'provisional';
    this.#enter('closing');
  }

  /** Ends the run at once with a stream error. */
  fail(error: Error): void {
    if (this.#failure.state !== 'final' && !this.error) this.#failure = { state: 'provisional', error };
    this.#abort(error);
  }

  /** A stream was destroyed. That is a failure, unless `error` only says that the consumer has gone. */
  destroyed(error: Error | undefined): void {
    if (error !== undefined && !CANCELLED.has(codeOf(error))) this.fail(error);
    else if (this.#name !== 'closing' && this.#name !== 'closed') this.#abort(error);
  }

  /** Makes the run's error final. Later errors of streams only result from the run destroying those streams. */
  fixCause(): void {
    this.#failure = { state: 'final', error: this.error };
  }

  /** A step of closing has failed. The first error stays the run's error. */
  closeFailed(error: Error): void {
    this.#failure = { state: 'final', error: this.error ?? error };
  }

  /** Aborts `signal`, which ends every download and wait that is left. */
  cancelWork(cause?: unknown): void {
    this.#controller.abort(new SilklineError('RUN_CLOSED', 'The run has ended.', { cause }));
  }

  closed(): void {
    this.#enter('closed');
  }

  #abort(cause: Error | undefined): void {
    this.#ending = { kind: 'aborted' };
    this.#enter('closing');
    this.cancelWork(cause);
    for (const listener of this.#onAbort) listener(cause);
  }

  #enter(next: PhaseName): void {
    if (PHASES.indexOf(next) > PHASES.indexOf(this.#name)) this.#name = next;
  }
}
