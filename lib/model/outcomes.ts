import { messageOf, SilklineError } from '../base/error.js';
import { redact } from '../base/terminal-text.js';
import type { CrawlRequest } from './request.js';
import type { CrawlResponse } from './response.js';

/** Why a request failed, as `onError` gets it. */
export class RequestError extends SilklineError {
  declare readonly url: string;
  declare readonly request: CrawlRequest;
  /** The answer, where one arrived. */
  declare readonly response: CrawlResponse | undefined;
  /** The answer's status, where one arrived. */
  readonly status: number | undefined;

  /** @internal */
  constructor(
    code: string,
    message: string,
    request: CrawlRequest,
    response?: CrawlResponse,
    cause?: unknown,
  ) {
    super(code, redact(message), { cause, url: redact(request.url) });
    this.status = response?.status;
    // Not enumerable: printing or logging the error must not print a whole page or the request's credentials.
    Object.defineProperties(this, { request: { value: request }, response: { value: response } });
  }

  /** Goes by its shape, since the command line and a spider may each load a copy of the package. */
  static override [Symbol.hasInstance](value: unknown): value is RequestError {
    return value instanceof SilklineError && 'request' in value && 'response' in value;
  }
}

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
  readonly reason: string;

  constructor(reason = 'callback') {
    super('RETRY', `Gave up retrying: ${reason}`);
    this.reason = reason;
  }
}

/** Throw it from a middleware to leave a request out. It is counted under `reason`, and is no error. */
export class DropRequest extends SilklineError {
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
