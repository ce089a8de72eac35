import { codeOf, messageOf, SilklineError } from '../base/error.js';

/** A transient failure, which a retry may fix. */
export class NetworkError extends SilklineError {
  /** Whether the server may have acted on the request. */
  sent = false;
}

/** An HTTP/2 server did not take the request, so it is safe to send again, whatever its method. */
export class RefusedStream extends NetworkError {
  constructor() {
    super('CONNECTION_LOST', 'The server refused the HTTP/2 stream, and did not process the request.');
  }
}

/**
 * Maps an error on an open connection to a coded error. `hasHeaders` is true once the response headers have arrived.
 */
export function toNetworkError(thrown: unknown, hasHeaders: boolean): SilklineError {
  if (thrown instanceof SilklineError) return thrown;
  const details = { cause: thrown };
  const code = codeOf(thrown) ?? '';
  const why = messageOf(thrown);
  if (code === 'UND_ERR_INVALID_ARG' || code === 'UND_ERR_NOT_SUPPORTED') {
    return new SilklineError('INVALID_REQUEST', `The request cannot be sent: ${why}`, details);
  }
  if (code.startsWith('ERR_SSL_') && !hasHeaders) {
    return new SilklineError('TLS_FAILED', `The server ended the TLS connection: ${code}`, details);
  }
  if (hasHeaders) return new NetworkError('TRUNCATED', `The response body is truncated: ${why}`, details);
  if (code.startsWith('HPE_')) return invalidResponse(why);
  return new NetworkError(
    'CONNECTION_LOST',
    `The connection closed before a response arrived: ${why}`,
    details,
  );
}

export function invalidResponse(why: string): SilklineError {
  return new NetworkError('INVALID_RESPONSE', `The response is not valid HTTP: ${why}.`);
}

export function timedOut(what: string, ms: number, option: string): SilklineError {
  return new NetworkError('TIMEOUT', `${what} ${ms} ms. To wait longer, raise "${option}".`);
}
