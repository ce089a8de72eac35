import { messageOf, SilklineError } from '../base/error.js';
import type { CrawlRequest } from './request.js';
import type { CrawlResponse } from './response.js';
import { RequestError } from './response.js';

/** Ties anything that was thrown to the request that it cost. Foreign errors get `code`. */
export function toRequestError(
  thrown: unknown,
  code: string,
  request: CrawlRequest,
  response?: CrawlResponse,
): RequestError {
  if (thrown instanceof RequestError && thrown.request === request) return thrown;
  const own = thrown instanceof SilklineError;
  return new RequestError(own ? thrown.code : code, messageOf(thrown), request, response, thrown);
}

/** Throw it from a callback to try the request again. Once the tries are spent it goes to `onError`. */
export class RetryRequest extends SilklineError {
  /** The name under which the retry is counted. */
  readonly reason: string;

  constructor(reason = 'callback') {
    super('RETRY', `Gave up retrying: ${reason}`);
    this.reason = reason;
  }
}

/** Throw it from a middleware to leave a request out. It is counted under `reason`, and is no error. */
export class DropRequest extends SilklineError {
  /** The name under which the drop is counted. */
  readonly reason: string;

  constructor(reason: string, message = `The request was dropped: ${reason}`) {
    super('DROPPED', message);
    this.reason = reason;
  }
}

/** Ends a download whose request goes back to the frontier as `request`. */
export class Requeue extends SilklineError {
  readonly request: CrawlRequest | undefined;

  /** Without `request`, the one that was handed out goes back as it is. */
  constructor(request?: CrawlRequest) {
    super('REQUEUE', 'The request goes back to the frontier; a middleware must pass this error on.');
    this.request = request;
  }
}

// These go by code, since the thrower may have loaded another copy of the package.

export function isRetry(thrown: unknown): thrown is RetryRequest {
  return thrown instanceof SilklineError && thrown.code === 'RETRY' && 'reason' in thrown;
}

export function isDrop(thrown: unknown): thrown is DropRequest {
  return thrown instanceof SilklineError && thrown.code === 'DROPPED' && 'reason' in thrown;
}

/** How an open request ended: its callback finished, it was dropped, retried or put back, or it failed. */
export type Outcome = 'succeeded' | 'dropped' | 'retried' | 'released' | SilklineError;
