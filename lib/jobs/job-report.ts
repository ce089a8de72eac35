import type { SilklineError } from '../base/error.js';
import type { Stats } from '../base/stats.js';
import { redact } from '../base/terminal-text.js';
import type { JobFailure } from '../contracts/failures.js';
import type { CrawlRequest } from '../model/request.js';

export type { JobFailure };

/** The state of a job at its last checkpoint. */
export interface JobReport {
  /** The name of the spider that it belongs to. */
  spider: string;
  /** The version of the job's stored format. */
  format: number;
  /** A `stopped` job is unfinished and has no running process. It can be resumed. */
  state: 'running' | 'stopped' | 'finished';
  /** How many requests are waiting or in progress. */
  queued: number;
  /** How many failures it keeps: requests that failed permanently, items, files and others. */
  failed: number;
  /** Whether `start` has been read to its end. */
  startRead: boolean;
  /** The stats of all its runs, in the form of `JSON.stringify(run.stats)`. */
  stats: Partial<Omit<Stats, 'count' | 'toJSON'>>;
  /** The targets of its feeds, as they were given. */
  feeds: string[];
  /** The failures, oldest first, up to `maxFailures`. */
  failures: JobFailure[];
}

/** The options of `readJob`. */
export interface ReadJobOptions {
  /**
   * The maximum number of failures to list. `Infinity` lists all.
   *
   * @default 100
   */
  maxFailures?: number;
}

/** The record that a job stores for a failed request. */
export function failureOf({ url, method }: CrawlRequest, error: SilklineError): JobFailure {
  const { status } = error as { status?: number };
  const message = redact(error.message).slice(0, 2000);
  return { url: redact(url), method, code: error.code, message, status, at: Date.now() };
}
