import type { SilklineError } from '../base/error.js';
import type { Missing } from '../base/stats.js';

/** Something that a crawl was asked for and did not get. Passwords are removed from `url` and `message`. */
export interface JobFailure {
  /**
   * Absent for a request. `item` is an item that was not written, `file` is a download of `files` or `images`, and
   * `other` is anything else, such as a record of a feed whose function threw.
   */
  kind?: 'item' | 'file' | 'other';
  /** Empty if the failure has no URL. */
  url: string;
  /** Empty if the failure is not that of a request. */
  method: string;
  /** The error's code, such as `HTTP_STATUS` or `CALLBACK_FAILED`. */
  code: string;
  /** The error's message. */
  message: string;
  /** The response's status, if there was a response. */
  status?: number;
  /** When it failed, in milliseconds since 1970. */
  at: number;
  /** False if `retryFailed` cannot repair it, so that it stays listed. Otherwise absent. */
  retryable?: false;
}

/** A 404 or 410 is the site's answer. Nothing is missing then. */
export function isNotFound({ code, status }: Pick<SilklineError, 'code'> & { status?: number }): boolean {
  return code === 'HTTP_STATUS' && (status === 404 || status === 410);
}

const COUNTERS = { item: 'items', file: 'files', other: 'other' } as const;

/** Adds a failure to the counts of what is missing. A `by` of -1 takes it out again. */
export function countMissing(
  missing: Missing,
  failure: Pick<JobFailure, 'kind' | 'code' | 'status'>,
  by = 1,
): void {
  if (failure.kind) missing[COUNTERS[failure.kind]] += by;
  else if (!isNotFound(failure)) missing.requests += by;
}
