import { messageOf, SilklineError } from '../base/error.js';
import { contextOf } from '../core/context.js';
import type { Run } from '../model/callback.js';
import { labelOf } from '../model/callback-error.js';
import type { StartWorker } from './messages.js';
import type { RemoteCall } from './remote-call.js';
import { moduleError } from './spider-source.js';
import { type Crash, Thread } from './thread.js';

/** How many calls wait in a worker's queue. They keep it busy while the main thread is doing something else. */
const QUEUED_PER_THREAD = 4;

/** The run fails when this many workers in a row crash while they have no call. */
const MAX_IDLE_CRASHES = 10;

function crashError({ response }: RemoteCall, cause: unknown): SilklineError {
  const label = labelOf(response.request.callback, 'parse');
  return new SilklineError('THREAD_CRASHED', `${label} ended its thread: ${messageOf(cause)}`, { cause });
}

/**
 * Gives calls to workers, and replaces a worker that crashes.
 *
 * A crash must cost only the request that caused it. If several calls had begun, any of them may be the cause. Each of
 * them is then run again alone, in an extra worker.
 */
export class ThreadPool {
  readonly #run: Run;
  readonly #start: StartWorker;
  readonly #threads: Set<Thread> = new Set();
  readonly #queue: RemoteCall[] = [];
  readonly #suspects: RemoteCall[] = [];
  /** The extra worker. It exists only while there are suspects. */
  #isolated: Thread | undefined;
  #idleCrashes = 0;
  #closed = false;
  #onChange: ((error?: unknown) => void) | undefined;

  constructor(run: Run, start: StartWorker) {
    this.#run = run;
    this.#start = start;
  }

  /** Resolves when all workers have loaded the spider. If one cannot, it ends them and rejects. */
  async open(size: number): Promise<void> {
    const { signal } = contextOf(this.#run);
    const loaded = new Promise<void>((resolve, reject) => {
      this.#onChange = (error) => {
        if (error) reject(error);
        else if (this.#closed || [...this.#threads].every((thread) => thread.isReady)) resolve();
      };
    });
    for (let count = 0; count < size; count++) this.#threads.add(this.#newThread());
    if (signal.aborted) void this.close();
    else signal.addEventListener('abort', () => this.close());
    try {
      await loaded;
    } catch (error) {
      await this.close();
      throw error;
    } finally {
      this.#onChange = undefined;
    }
  }

  add(call: RemoteCall): void {
    this.#queue.push(call);
    this.#dispatch();
  }

  async close(): Promise<void> {
    this.#closed = true;
    const endings = [...this.#threads, ...(this.#isolated ? [this.#isolated] : [])].map((each) => each.end());
    for (const { calls } of endings) this.#queue.push(...calls);
    this.#dispatch();
    await Promise.all(endings.map(({ ended }) => ended));
  }

  #newThread(): Thread {
    const thread: Thread = new Thread(this.#run, this.#start, {
      changed: () => this.#dispatch(),
      crashed: (crash) => this.#recover(thread, crash),
      fatal: (error) => this.#fail(error),
    });
    return thread;
  }

  #fail(error: unknown): void {
    if (this.#onChange) this.#onChange(error);
    else contextOf(this.#run).fail(error instanceof Error ? error : new Error(String(error)));
  }

  #dispatch(): void {
    this.#onChange?.();
    if (this.#closed) {
      const { reason } = contextOf(this.#run).signal;
      for (const call of [...this.#queue.splice(0), ...this.#suspects.splice(0)]) call.fail(reason);
      return;
    }
    try {
      this.#dispatchSuspect();
      while (this.#queue.length > 0) {
        const thread = this.#leastBusy();
        if (!thread) return;
        const call = this.#queue[0] as RemoteCall;
        if (!call.cancelled) thread.take(call);
        this.#queue.shift();
      }
    } catch (error) {
      this.#fail(error);
    }
  }

  #leastBusy(): Thread | undefined {
    let best: Thread | undefined;
    let fewest = QUEUED_PER_THREAD;
    for (const thread of this.#threads) {
      const busy = thread.isReady ? thread.busyCalls : Infinity;
      if (busy < fewest) [best, fewest] = [thread, busy];
    }
    return best;
  }

  #dispatchSuspect(): void {
    if (this.#suspects.length > 0) this.#isolated ??= this.#newThread();
    if (!this.#isolated?.isReady || this.#isolated.openCalls > 0) return;
    const call = this.#suspects.shift();
    if (call) this.#isolated.take(call);
    else {
      this.#isolated.end();
      this.#isolated = undefined;
    }
  }

  #recover(thread: Thread, { cause, wasReady, begun, waiting }: Crash): void {
    this.#idleCrashes = begun.length > 0 ? 0 : this.#idleCrashes + 1;
    if (!wasReady || this.#idleCrashes >= MAX_IDLE_CRASHES) {
      this.#fail(moduleError(`A thread has ended outside any callback: ${messageOf(cause)}`));
      return;
    }
    if (thread === this.#isolated) this.#isolated = undefined;
    else {
      this.#threads.delete(thread);
      this.#threads.add(this.#newThread());
    }
    this.#run.stats.count('threadsReplaced');
    const [only] = begun;
    if (only && begun.length === 1) only.fail(crashError(only, cause));
    else {
      const next = only
        ? `Its ${begun.length} unfinished callbacks are run again, one at a time.`
        : 'It is replaced.';
      this.#run.log.warn(`A thread has crashed: ${messageOf(cause).replace(/\.?$/, '.')} ${next}`);
      for (const call of begun) void this.#requeue(call, this.#suspects);
    }
    for (const call of waiting) void this.#requeue(call, this.#queue);
    this.#dispatch();
  }

  /** A body that was moved is lost with its worker, so it is downloaded again. That happens only to a GET. */
  async #requeue(call: RemoteCall, queue: RemoteCall[]): Promise<void> {
    if (call.cancelled) return;
    try {
      if (call.lacksBody) call.response.restoreBody((await this.#run.fetch(call.response.request)).body);
      queue.push(call);
      this.#dispatch();
    } catch (error) {
      call.fail(error);
    }
  }
}
