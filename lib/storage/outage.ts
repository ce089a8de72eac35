import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf, messageOf } from '../base/error.js';
import type { Log } from '../base/log.js';
import { after } from '../base/timer.js';

/** The pauses before the second and the third try. */
const RETRY_DELAYS: readonly number[] = [0, 100];
const FIRST_PROBE_DELAY = 100;
const MAX_PROBE_DELAY = 5000;
/** These limits say how much to fetch, and not when to leave. What was fetched is still worth waiting for. */
const QUOTA_STOPS: ReadonlySet<string> = new Set(['maxItems', 'maxPages']);
const NETWORK_CODES: RegExp =
  /^E(?:CONN(?:REFUSED|RESET|ABORTED)|PIPE|TIMEDOUT|(?:HOST|NET)(?:UNREACH|DOWN)|NETRESET|ADDRNOTAVAIL|NOTFOUND|AI_AGAIN|[MN]FILE)$/;

/**
 * A failure that may pass. A `busy` server has said that it is starting or full, which proves that its address is
 * right. An `unreachable` one may never have been there.
 */
export type Trouble = 'unreachable' | 'busy';

/** A database or a remote store. */
export interface Service {
  /** Names the service in the log. It contains no password. */
  readonly label: string;
  /** Returns undefined for an error that would only come again. */
  troubleOf(error: unknown): Trouble | undefined;
  /** A cheap request that changes nothing. It shows whether the service answers. */
  probe(): Promise<unknown>;
}

/** What the waiting needs from a run. */
export interface OutageContext {
  readonly log: Log;
  readonly options: { readonly hostPatience: number; readonly maxTime: number };
  readonly signal: AbortSignal;
  readonly phase: { readonly reason: string; onStop(listener: (reason: string) => void): void };
}

/** Whether a connection could not be made, or broke. */
export function isNetworkError(error: unknown): boolean {
  return NETWORK_CODES.test(codeOf(error) ?? '');
}

/** Runs `task` up to three times, for as long as its errors are `transient`. */
export async function tryThreeTimes<T>(
  task: () => Promise<T>,
  transient: (error: unknown) => unknown,
): Promise<T> {
  for (const delay of RETRY_DELAYS) {
    try {
      return await task();
    } catch (error) {
      if (!transient(error)) throw error;
      await sleep(delay);
    }
  }
  return task();
}

/**
 * Repeats the operations of one database or store until the service is back. An operation gets three tries at once.
 * Then it waits for up to `hostPatience`, which holds back the stage that called it, and so the crawl.
 */
export class OutageWaiter {
  readonly #context: OutageContext | undefined;
  /** When `maxTime` is over. The run's own timer does not cover the time in which the feeds close. */
  readonly #endOfRun: number;
  /** One function for each current wait, which ends it. */
  readonly #cancels: Set<() => void> = new Set();
  #stopped = false;
  #hasAnswered = false;
  /** How many operations are waiting for the service, and since when. */
  #waiting = 0;
  #awaySince = 0;
  /** The waiting operations share one probe at a time. */
  #probing: Promise<boolean> | undefined;

  /** Without a `context`, nothing is waited for after the three tries. */
  constructor(context?: OutageContext) {
    this.#context = context;
    this.#endOfRun = performance.now() + (context?.options.maxTime ?? 0);
    if (!context) return;
    const stop = (reason?: string): void => {
      if (QUOTA_STOPS.has(reason ?? '')) return;
      this.#stopped = true;
      for (const cancel of this.#cancels) cancel();
    };
    context.phase.onStop(stop);
    context.signal.addEventListener('abort', () => stop(), { once: true });
    if (context.phase.reason !== 'finished') stop(context.phase.reason);
  }

  /** Resolves with the result of `task`, which must be safe to repeat. If the wait ends, throws the last error. */
  async retry<T>(service: Service, task: () => Promise<T>): Promise<T> {
    try {
      const result = await tryThreeTimes(task, (error) => service.troubleOf(error));
      this.#hasAnswered = true;
      return result;
    } catch (error) {
      const trouble = service.troubleOf(error);
      // A service that has never answered most likely has a wrong address, and the user should know that at once.
      const isWorthWaiting = trouble === 'busy' || (trouble === 'unreachable' && this.#hasAnswered);
      const context = this.#context;
      if (!isWorthWaiting || this.#stopped || !context?.options.hostPatience) throw error;
      return this.#waitOut(context, service, task, error);
    }
  }

  async #waitOut<T>(
    context: OutageContext,
    service: Service,
    task: () => Promise<T>,
    cause: unknown,
  ): Promise<T> {
    const { log, options } = context;
    const deadline = Math.min(performance.now() + options.hostPatience, this.#endOfRun);
    if (this.#waiting++ === 0) {
      this.#awaySince = performance.now();
      const limit = options.hostPatience < Infinity ? ` for up to ${options.hostPatience / 1000} s` : '';
      log.warn(
        `${service.label} is unavailable, so the crawl waits${limit} (hostPatience). ${messageOf(cause)}`,
      );
    }
    let lastError = cause;
    try {
      for (let delay = FIRST_PROBE_DELAY; ; delay = Math.min(delay * 1.5, MAX_PROBE_DELAY)) {
        const answers = await this.#probeAfter(service, delay, deadline);
        if (answers === undefined) throw lastError;
        if (!answers) continue;
        try {
          const result = await task();
          this.#hasAnswered = true;
          const seconds = ((performance.now() - this.#awaySince) / 1000).toFixed(1);
          if (this.#waiting === 1) log.info(`${service.label} is back after ${seconds} s.`);
          return result;
        } catch (error) {
          if (!service.troubleOf(error)) throw error;
          lastError = error;
        }
      }
    } finally {
      this.#waiting--;
    }
  }

  /** Resolves with whether the service answers, or with undefined at a stop or the deadline, even if the probe hangs. */
  #probeAfter(service: Service, delay: number, deadline: number): Promise<boolean | undefined> {
    return new Promise((resolve) => {
      const remaining = deadline - performance.now();
      if (this.#stopped || remaining <= 0) return resolve(undefined);
      const finish = (answers?: boolean): void => {
        for (const timer of timers) clearTimeout(timer);
        this.#cancels.delete(finish);
        resolve(answers);
      };
      const timers = [after(remaining, finish), after(delay, () => this.#probe(service).then(finish))];
      this.#cancels.add(finish);
    });
  }

  #probe(service: Service): Promise<boolean> {
    this.#probing ??= service
      .probe()
      .then(
        () => true,
        (error) => !service.troubleOf(error),
      )
      .finally(() => {
        this.#probing = undefined;
      });
    return this.#probing;
  }
}
