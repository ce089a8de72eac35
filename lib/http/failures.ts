import { codeOf, messageOf, SilklineError } from '../base/error.js';

/** A failure that another try may not have. */
export class NetworkError extends SilklineError {
  /** Whether the server may have acted on the request. */
  sent = false;
}

/** Names what went wrong on an open connection. */
export function wireFailure(thrown: unknown, answered: boolean): SilklineError {
  if (thrown instanceof SilklineError) return thrown;
  const details = { cause: thrown };
  const code = codeOf(thrown) ?? '';
  const why = messageOf(thrown);
  if (code === 'UND_ERR_INVALID_ARG' || code === 'UND_ERR_NOT_SUPPORTED') {
    return new SilklineError('INVALID_REQUEST', `The request cannot be sent: ${why}`, details);
  }
  if (code.startsWith('ERR_SSL_') && !answered) {
    return new SilklineError('TLS_FAILED', `The server ended the TLS connection: ${code}`, details);
  }
  if (answered) return new NetworkError('TRUNCATED', `The body was cut short: ${why}`, details);
  if (code.startsWith('HPE_')) return badResponse(why);
  return new NetworkError('CONNECTION_LOST', `The connection closed before an answer came: ${why}`, details);
}

export function badResponse(why: string): SilklineError {
  return new NetworkError('INVALID_RESPONSE', `The answer cannot be read as HTTP: ${why}.`);
}

export function timedOut(what: string, ms: number, option: string): SilklineError {
  return new NetworkError('TIMEOUT', `${what} ${ms} ms. To wait longer, raise "${option}".`);
}
