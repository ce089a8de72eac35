import type { EventLoopUtilization } from 'node:perf_hooks';
import { performance } from 'node:perf_hooks';
import type { SilklineError } from '../base/error.js';
import type { RunContext } from '../core/context.js';
import { History, type Rates, ratesBetween, type Totals } from './history.js';
import { waitingFor } from './stages.js';

const SAMPLE_INTERVAL = 200;
/** The figures for "now" cover this many samples, which is five seconds. */
const RECENT_SAMPLES = 25;
const MAX_ITEMS = 8;
const MAX_ERROR_CODES = 100;
const MAX_EXAMPLES = 3;

interface Sample extends Totals {
  waitingFor: string | undefined;
  loop: EventLoopUtilization;
}

/** One error, without the response that it may refer to. */
export interface ErrorExample {
  message: string;
  url?: string;
}

/** How the crawl went over some time. */
export interface Period {
  rates: Rates;
  /** For each box of the pipeline, the share of the time in which the crawl waited for it. */
  waits: Map<string, number>;
  /** The share of the time in which the main thread was working. */
  busy: number;
}

function keepLatest<T>(list: T[], entry: T, limit: number): void {
  if (list.push(entry) > limit) list.shift();
}

function countWait(counts: Map<string, number>, { waitingFor: name }: Sample): Map<string, number> {
  return name === undefined ? counts : counts.set(name, (counts.get(name) ?? 0) + 1);
}

/** Keeps what the stats do not: the course of a run, its latest items and its latest errors. All of it is bounded. */
export class Recorder {
  /** The latest items, oldest first. They are only read when they are shown. */
  readonly items: object[] = [];
  /** The latest errors of each code, oldest first. */
  readonly errors: Map<string, ErrorExample[]> = new Map();
  readonly #context: RunContext;
  readonly #history: History = new History();
  readonly #recent: Sample[] = [];
  readonly #waits: Map<string, number> = new Map();
  #first: Sample | undefined;
  #last: Sample | undefined;
  #elapsedBefore = 0;

  /** Records from the run's `open` event until it has closed. */
  constructor(context: RunContext) {
    this.#context = context;
    const { events, fieldShares, stats } = context;
    fieldShares.onItem((item) => keepLatest(this.items, item, MAX_ITEMS));
    events.on('error', (error) => this.#noteError(error));
    events.on('open', () => {
      this.#elapsedBefore = stats.elapsed;
      this.#first = { ...this.#sample(), waitingFor: undefined };
      this.#add(this.#first);
      const timer = setInterval(() => this.#add(this.#sample()), SAMPLE_INTERVAL).unref();
      events.on('close', () => {
        clearInterval(timer);
        this.#last = this.#sample();
      });
    });
  }

  /** The last few seconds. */
  recent(): Period {
    return this.#period(this.#recent[0], this.#recent.reduce(countWait, new Map()));
  }

  /** This run from its start. The earlier runs of a job are not part of it. */
  whole(): Period {
    return this.#period(this.#first, this.#waits);
  }

  /** The rates over this run, for the charts. */
  rates(): Rates[] {
    return this.#history.rates(this.#last ?? this.#sample());
  }

  #period(from: Sample | undefined, counts: ReadonlyMap<string, number>): Period {
    const to = this.#last ?? this.#sample();
    const total = [...counts.values()].reduce((sum, count) => sum + count, 0);
    return {
      rates: ratesBetween(from ?? to, to),
      waits: new Map([...counts].map(([name, count]) => [name, count / total])),
      busy: (from && performance.eventLoopUtilization(to.loop, from.loop).utilization) || 0,
    };
  }

  #sample(): Sample {
    const { elapsed, pages, items } = this.#context.stats;
    const loop = performance.eventLoopUtilization();
    return { at: elapsed - this.#elapsedBefore, pages, items, loop, waitingFor: waitingFor(this.#context) };
  }

  #add(sample: Sample): void {
    this.#history.add(sample);
    keepLatest(this.#recent, sample, RECENT_SAMPLES);
    countWait(this.#waits, sample);
  }

  #noteError({ code, message, url }: SilklineError): void {
    if (!this.errors.has(code) && this.errors.size < MAX_ERROR_CODES) this.errors.set(code, []);
    keepLatest(this.errors.get(code) ?? [], { message, url }, MAX_EXAMPLES);
  }
}
