import type { SilklineError } from '../base/error.js';
import type { Stats } from '../base/stats.js';
import { redact } from '../base/terminal-text.js';
import type { CrawlRequest } from '../model/request.js';

/** A request that failed for good. Passwords are left out of `url` and `message`. */
export interface JobFailure {
  url: string;
  method: string;
  /** The error's code, such as `HTTP_STATUS` or `CALLBACK_FAILED`. */
  code: string;
  message: string;
  /** The answer's status, where one arrived. */
  status?: number;
  /** When it failed, in milliseconds since 1970. */
  at: number;
}

/** A job as its last checkpoint left it. */
export interface JobReport {
  /** The name of the spider that it belongs to. */
  spider: string;
  /** The version of the stored form. */
  format: number;
  /** `stopped` is a job that is neither finished nor being worked on, and can be resumed. */
  state: 'running' | 'stopped' | 'finished';
  /** Requests that wait or are under way. */
  queued: number;
  /** Requests that failed for good. */
  failed: number;
  /** Whether `start` has been read to its end. */
  startRead: boolean;
  /** The figures of all its runs, as `JSON.stringify(run.stats)` gives them. */
  stats: Partial<Omit<Stats, 'count' | 'toJSON'>>;
  /** The targets of its feeds, as they were given. */
  feeds: string[];
  /** The failures, oldest first, up to `maxFailures`. */
  failures: JobFailure[];
}

/** What `readJob` takes. */
export interface ReadJobOptions {
  /** The most failures to list. By default 100; `Infinity` lists all. */
  maxFailures?: number;
}

/** What a job keeps about a failure. */
export function failureOf({ url, method }: CrawlRequest, error: SilklineError): JobFailure {
  const { status } = error as { status?: number };
  const message = redact(error.message).slice(0, 2000);
  return { url: redact(url), method, code: error.code, message, status, at: Date.now() };
}
