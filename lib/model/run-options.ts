import { type Check, check, checkOptions, is, isRecord } from '../base/check.js';
import { LOG_LEVELS, type LogLevel, type LogTarget } from '../base/log.js';
import { type Expectations, expectationsCheck } from './expectations.js';
import { type OptionSpecs, option } from './option-spec.js';

/** The limits of one host and its subdomains. */
export interface HostOptions {
  /**
   * The maximum number of simultaneous downloads from this host.
   * @default the run's `perHost`
   */
  perHost?: number;
  /**
   * The minimum time between two requests to this host, in milliseconds.
   * @default the run's `delay`
   */
  delay?: number;
}

/** A kind of link that would keep a crawl running for ever. It is also the reason under which the link is dropped. */
export type Trap = 'session-id' | 'repeating-path' | 'nested-query' | 'calendar';

/** The options of the pipeline and the frontier. Those that are functions are in `Settings`. */
export interface RunOptions {
  /**
   * The maximum number of simultaneous downloads, over all hosts.
   * @default 32
   */
  concurrency: number;
  /**
   * The maximum number of simultaneous downloads from one host.
   * @default 8
   */
  perHost: number;
  /**
   * The minimum time between two requests to one host, in milliseconds.
   * @default 0
   */
  delay: number;
  /**
   * Makes each `delay` longer by a random amount, up to this share of it.
   * @default 0.5
   */
  jitter: number;
  /**
   * `perHost` and `delay` for particular hosts.
   * @default {}
   */
  hosts: Readonly<Record<string, HostOptions>>;
  /**
   * Among requests of one priority, `breadth` takes the oldest first and `depth` the newest.
   * @default 'breadth'
   */
  order: 'breadth' | 'depth';
  /**
   * Follows no more than this many links from a start request. The shortest path to a page counts.
   * @default Infinity
   */
  maxDepth: number;
  /**
   * Drops followed URLs that have more characters than this.
   * @default 8192
   */
  maxUrlLength: number;
  /**
   * Parameters that do not count when URLs are compared: names, in which `*` stands for any text, or regular
   * expressions. The URL is still sent as it was written.
   * @default []
   * @example ['sid', 'utm_*', /^ref_/]
   */
  ignoreParams: readonly (string | RegExp)[];
  /**
   * Follows the links that look like a trap, with no warning: the kinds listed, or all of them with `true`.
   * @default false
   * @example ['calendar']
   */
  allowTraps: boolean | readonly Trap[];
  /**
   * New downloads wait while the bodies inside the pipeline exceed this many bytes.
   * @default 67_108_864
   */
  byteBudget: number;
  /**
   * Runs parsing and callbacks in this many worker threads. With 1 they run on the main thread. `'auto'` takes one for
   * each core, at most 8. In code, the spider needs `module`.
   * @default 1
   */
  threads: number | 'auto';
  /**
   * The maximum number of requests that are read from `start` in advance.
   * @default 10_000
   */
  lookAhead: number;
  /**
   * Reads all of `start` at once, and sends it ahead of followed requests of the same priority.
   * @default false
   */
  startFirst: boolean;
  /**
   * The run fails if one of your own streams holds requests for this many milliseconds while there is no other work.
   * @default 60_000
   */
  stallTimeout: number;
  /**
   * How many milliseconds to wait for a host, a database or a store that has stopped answering. With 0, a failure only
   * gets its `retries`.
   * @default 600_000
   */
  hostPatience: number;
  /**
   * Stops after this many items.
   * @default Infinity
   */
  maxItems: number;
  /**
   * Stops after this many pages.
   * @default Infinity
   */
  maxPages: number;
  /**
   * Stops after this many errors.
   * @default Infinity
   */
  maxErrors: number;
  /**
   * Stops after this many milliseconds.
   * @default Infinity
   */
  maxTime: number;
  /**
   * Stops when the process uses this many bytes of memory.
   * @default Infinity
   */
  maxMemory: number;
  /**
   * What a healthy crawl gives. A run that falls short writes its items, and then fails with `EXPECTATION_FAILED`.
   * @default undefined
   * @example { minItems: 100, maxFailedShare: 0.05, fields: { price: 0.9 } }
   */
  expect: Expectations | undefined;
  /**
   * A folder or a `redis://` URL that stores the crawl's state, so that the crawl can be resumed.
   * @default undefined
   */
  job: string | undefined;
  /**
   * The time between two checkpoints of a job, in milliseconds.
   * @default 1000
   */
  checkpointInterval: number;
  /**
   * How many milliseconds a checkpoint waits for callbacks and item stages. After that, it warns and is postponed.
   * @default 10_000
   */
  checkpointTimeout: number;
  /**
   * Queues the job's failed requests again.
   * @default false
   */
  retryFailed: boolean;
  /**
   * The spider's arguments. Callbacks read them as `run.args`.
   * @default {}
   */
  // biome-ignore lint/suspicious/noExplicitAny: strings from the command line, anything from code
  args: Readonly<Record<string, any>>;
  /**
   * The lowest level of message that is logged.
   * @default 'info'
   */
  log: LogLevel;
  /**
   * `json` writes one JSON object for each line of the log.
   * @default 'text'
   */
  logFormat: 'text' | 'json';
  /**
   * A file to append the log to, or a stream. Without it, the log goes to stderr.
   * @default undefined
   */
  logTo: string | LogTarget | undefined;
  /**
   * Serves a page that shows the run, and `/metrics` for Prometheus, on this port of 127.0.0.1. `true` takes port 7455,
   * or a free one if that is in use. 0 takes any free port. The log names the address.
   * @default false
   */
  status: boolean | number;
  /**
   * Cancels the run when it is aborted.
   * @default undefined
   */
  signal: AbortSignal | undefined;
}

const hostFields: Record<keyof HostOptions, Check> = { perHost: is.positive, delay: is.duration };

const hosts: Check = check('an object of host names to { perHost, delay }', (value) => {
  if (!isRecord(value)) return false;
  for (const host in value) checkOptions(`hosts["${host}"]`, value[host], hostFields);
  return true;
});

const TRAPS: readonly Trap[] = ['session-id', 'repeating-path', 'nested-query', 'calendar'];

const share: Check = check('a number, 0 or more', (value) => is.number.test(value) && (value as number) >= 0);
const port: Check = check(
  'a port from 0 to 65535',
  (value) => is.count.test(value) && (value as number) <= 65_535,
);
const threadCount: Check = check(
  'a whole number from 1 to 256',
  (value) => is.positive.test(value) && (value as number) <= 256,
);
const stream: Check = check('a stream', (value) => isRecord(value) && is.function.test(value.write));
const signal: Check = check('an AbortSignal', (value) => isRecord(value) && 'aborted' in value);

export const runSpecs: OptionSpecs<RunOptions> = {
  concurrency: option(is.positive, 32),
  perHost: option(is.positive, 8),
  delay: option(is.duration, 0),
  jitter: option(share, 0.5),
  hosts: option(hosts, {}),
  order: option(is.oneOf('breadth', 'depth'), 'breadth'),
  maxDepth: option(is.count, Infinity),
  maxUrlLength: option(is.positive, 8192),
  ignoreParams: option(is.arrayOf(is.either(is.name, is.regExp)), []),
  allowTraps: option(is.either(is.boolean, is.arrayOf(is.oneOf(...TRAPS))), false),
  byteBudget: option(is.positive, 64 * 1024 * 1024),
  threads: option(is.either(threadCount, is.oneOf('auto')), 1),
  lookAhead: option(is.positive, 10_000),
  startFirst: option(is.boolean, false),
  stallTimeout: option(is.duration, 60_000),
  hostPatience: option(is.duration, 600_000),
  maxItems: option(is.positive, Infinity),
  maxPages: option(is.positive, Infinity),
  maxErrors: option(is.positive, Infinity),
  maxTime: option(is.duration, Infinity),
  maxMemory: option(is.positive, Infinity),
  expect: option(expectationsCheck, undefined),
  job: option(is.name, undefined),
  checkpointInterval: option(is.duration, 1000),
  checkpointTimeout: option(is.duration, 10_000),
  retryFailed: option(is.boolean, false),
  args: option(is.object, {}),
  log: option(is.oneOf(...LOG_LEVELS), 'info'),
  logFormat: option(is.oneOf('text', 'json'), 'text'),
  logTo: option(is.either(is.name, stream), undefined),
  status: option(is.either(is.boolean, port), false),
  signal: option(signal, undefined),
};
