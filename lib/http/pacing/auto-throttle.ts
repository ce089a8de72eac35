import { RecentMap } from '../../base/recent-map.js';
import type { Pace } from '../../contracts/host-limits.js';
import type { AutoThrottleOptions } from '../../model/connection-options.js';
import type { DownloadContext } from '../context.js';

/** The mean of some latencies, and their mean deviation from it. */
interface LatencyStats {
  mean: number;
  deviation: number;
}

/** The current delay and concurrency of one host, and the measurements of the current period. */
interface HostState extends Pace {
  periodStart: number;
  latencies: number[];
  errors: number;
  overloaded: boolean;
  /**
   * The host's latency under light load. Comparing with the previous period instead would let latency rise without
   * limit.
   */
  baseline: LatencyStats | undefined;
}

const MIN_SAMPLES = 3;
const MAX_SAMPLES = 1000;

function average(values: number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

function statsOf(latencies: number[]): LatencyStats {
  const mean = average(latencies);
  return { mean, deviation: average(latencies.map((latency) => Math.abs(latency - mean))) };
}

/** Whether latency is still near the baseline. The tolerance is at least 10% for jitter, and 2 ms for clock noise. */
function isSteady(now: LatencyStats, { mean, deviation }: LatencyStats): boolean {
  return now.mean <= mean + Math.max(deviation, mean / 10, 2);
}

/**
 * Adapts each host's delay and concurrency to its latency. It checks the period when a response arrives, so it needs no
 * timer.
 */
export class AutoThrottle {
  readonly #context: Pick<DownloadContext, 'limits' | 'log'>;
  readonly #options: Required<AutoThrottleOptions>;
  readonly #states: RecentMap<HostState> = new RecentMap(10_000);

  constructor(context: Pick<DownloadContext, 'limits' | 'log'>, options: AutoThrottleOptions) {
    const { startDelay = 1000, maxDelay = 60_000, checkPeriod = 1000, debug = false } = options;
    this.#context = context;
    this.#options = { startDelay: Math.min(startDelay, maxDelay), maxDelay, checkPeriod, debug };
  }

  /** Applies the current delay and concurrency to the host limits. Hosts with the same `key` share their state. */
  apply(host: string, key: string): void {
    const { perHost, delay } = this.#stateOf(key);
    this.#context.limits.tune(host, { perHost, delay });
  }

  /** Records one response. A `status` of 0 means a network error. */
  record(host: string, key: string, status: number, latency: number, now = performance.now()): void {
    const state = this.#stateOf(key);
    const configured = this.#context.limits.configured(host);
    const failed = status === 0 || status >= 400;
    const overloaded = status === 0 || status === 429 || status >= 500;
    if (state.latencies.length + state.errors === 0) state.periodStart = now;
    // To keep n requests in flight, one must start every latency / n. Move the delay halfway to that value. An error
    // response is often fast, so it never lowers the delay.
    const smoothed = (state.delay + latency / state.perHost) / 2;
    const wanted = failed ? Math.max(smoothed, state.delay * (overloaded ? 1.5 : 1)) : smoothed;
    state.delay = Math.max(Math.min(wanted, this.#options.maxDelay), configured.delay);
    state.overloaded ||= overloaded;
    if (failed) state.errors++;
    else if (state.latencies.length < MAX_SAMPLES) state.latencies.push(latency);
    if (now - state.periodStart >= this.#options.checkPeriod)
      this.#adjustConcurrency(state, configured.perHost, failed);
    this.apply(host, key);
    if (!this.#options.debug) return;
    const outcome = status === 0 ? 'no response' : `status ${status}, latency ${Math.round(latency)} ms`;
    const pace = `delay ${Math.round(state.delay)} ms, concurrency ${state.perHost}`;
    this.#context.log.info(`autoThrottle ${host}: ${outcome}; ${pace}`);
  }

  #adjustConcurrency(state: HostState, maxPerHost: number, failed: boolean): void {
    if (state.overloaded) state.perHost = Math.max(1, state.perHost >> 1);
    else {
      if (failed || state.latencies.length < MIN_SAMPLES) return;
      const now = statsOf(state.latencies);
      const steady = isSteady(now, state.baseline ?? now);
      // At a concurrency of 1 the crawl adds almost no load, so this latency becomes the baseline even if it is higher.
      if (state.perHost === 1 || now.mean < (state.baseline?.mean ?? Infinity)) state.baseline = now;
      state.perHost = Math.max(1, Math.min(state.perHost + (steady ? 1 : -1), maxPerHost));
    }
    state.latencies = [];
    state.errors = 0;
    state.overloaded = false;
  }

  #stateOf(key: string): HostState {
    let state = this.#states.get(key);
    if (!state) {
      const delay = this.#options.startDelay;
      state = {
        perHost: 1,
        delay,
        periodStart: 0,
        latencies: [],
        errors: 0,
        overloaded: false,
        baseline: undefined,
      };
      this.#states.set(key, state);
    }
    return state;
  }
}
