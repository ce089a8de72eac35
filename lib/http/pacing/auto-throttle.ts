import { RecentMap } from '../../base/recent-map.js';
import type { Pace } from '../../contracts/host-limits.js';
import type { AutoThrottleOptions } from '../../model/download-options.js';
import type { DownloadContext } from '../context.js';

/** The mean of some latencies, and their mean deviation from it. */
interface Spread {
  mean: number;
  deviation: number;
}

/** What has been learned about one host. */
interface Meter extends Pace {
  periodStart: number;
  latencies: number[];
  errors: number;
  strained: boolean;
  /** The host at ease. Judging by the last period instead would let latency creep up without end. */
  baseline: Spread | undefined;
}

const FEWEST_SAMPLES = 3;
const MOST_SAMPLES = 1000;

function average(values: number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

function spreadOf(latencies: number[]): Spread {
  const mean = average(latencies);
  return { mean, deviation: average(latencies.map((latency) => Math.abs(latency - mean))) };
}

/** A very steady host still varies by a tenth, and a clock by a few milliseconds. */
function holds(now: Spread, { mean, deviation }: Spread): boolean {
  return now.mean <= mean + Math.max(deviation, mean / 10, 2);
}

/** Finds each host's pace from its latency. Periods are checked as answers come, so it keeps no timer. */
export class AutoThrottle {
  readonly #context: Pick<DownloadContext, 'limits' | 'log'>;
  readonly #options: Required<AutoThrottleOptions>;
  readonly #meters: RecentMap<Meter> = new RecentMap(10_000);

  constructor(context: Pick<DownloadContext, 'limits' | 'log'>, options: AutoThrottleOptions) {
    const { startDelay = 1000, maxDelay = 60_000, checkPeriod = 1000, debug = false } = options;
    this.#context = context;
    this.#options = { startDelay: Math.min(startDelay, maxDelay), maxDelay, checkPeriod, debug };
  }

  /** Sets the host's pace. Hosts with one `key` share it. */
  apply(host: string, key: string): void {
    const { perHost, delay } = this.#meter(key);
    this.#context.limits.tune(host, { perHost, delay });
  }

  /** Takes one answer, or with the status 0 a network failure. */
  measured(host: string, key: string, status: number, latency: number, now = performance.now()): void {
    const meter = this.#meter(key);
    const fastest = this.#context.limits.configured(host);
    const failed = status === 0 || status >= 400;
    const strained = status === 0 || status === 429 || status >= 500;
    if (meter.latencies.length + meter.errors === 0) meter.periodStart = now;
    // With n requests under way, one starts every nth of the latency.
    const toward = (meter.delay + latency / meter.perHost) / 2;
    const wanted = failed ? Math.max(toward, meter.delay * (strained ? 1.5 : 1)) : toward;
    meter.delay = Math.max(Math.min(wanted, this.#options.maxDelay), fastest.delay);
    meter.strained ||= strained;
    if (failed) meter.errors++;
    else if (meter.latencies.length < MOST_SAMPLES) meter.latencies.push(latency);
    if (now - meter.periodStart >= this.#options.checkPeriod) this.#check(meter, fastest.perHost, failed);
    this.apply(host, key);
    if (!this.#options.debug) return;
    const seen = status === 0 ? 'no answer' : `status ${status}, latency ${Math.round(latency)} ms`;
    const pace = `delay ${Math.round(meter.delay)} ms, concurrency ${meter.perHost}`;
    this.#context.log.info(`autoThrottle ${host}: ${seen}; ${pace}`);
  }

  #check(meter: Meter, most: number, failed: boolean): void {
    if (meter.strained) meter.perHost = Math.max(1, meter.perHost >> 1);
    else {
      if (failed || meter.latencies.length < FEWEST_SAMPLES) return;
      const now = spreadOf(meter.latencies);
      const steady = holds(now, meter.baseline ?? now);
      // With one request at a time the load is not ours, so that latency is the host's own.
      if (meter.perHost === 1 || now.mean < (meter.baseline?.mean ?? Infinity)) meter.baseline = now;
      meter.perHost = Math.max(1, Math.min(meter.perHost + (steady ? 1 : -1), most));
    }
    meter.latencies = [];
    meter.errors = 0;
    meter.strained = false;
  }

  #meter(key: string): Meter {
    let meter = this.#meters.get(key);
    if (!meter) {
      const delay = this.#options.startDelay;
      meter = {
        perHost: 1,
        delay,
        periodStart: 0,
        latencies: [],
        errors: 0,
        strained: false,
        baseline: undefined,
      };
      this.#meters.set(key, meter);
    }
    return meter;
  }
}
