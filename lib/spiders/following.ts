import { contextOf } from '../core/context.js';
import type { Run } from '../model/callback.js';
import { callbackError } from '../model/callback-error.js';
import { fingerprintOfText } from '../model/fingerprint.js';
import { isDrop, isRetry } from '../model/outcomes.js';
import type { CrawlResponse } from '../model/response.js';
import { RequestError } from '../model/response.js';

/**
 * Reports an error from the user's code that affects only `what`, one part of the response. A retry, a drop
 * and any error after an abort apply to the whole response, so they are thrown again.
 */
export function reportSkipped(what: string, thrown: unknown, response: CrawlResponse, run: Run): void {
  if (isRetry(thrown) || isDrop(thrown) || contextOf(run).signal.aborted) throw thrown;
  const { code, message } = callbackError(thrown, 'Its function');
  const where = `Skipped ${what} of ${response.url}.`;
  contextOf(run).failures.report(
    new RequestError(code, `${where} ${message}`, response.request, response, thrown),
    { kind: 'other', key: where },
  );
}

/** A hash of twelve characters, short enough to store in every request. */
export function shortHash(text: string): string {
  return Buffer.from(fingerprintOfText(text), 'latin1').toString('base64url', 0, 9);
}

/**
 * Yields a callback's outputs, and then the requests from `follow`. If the callback throws, those requests
 * are still yielded before the error is thrown again, so one bad page does not end the crawl. A retry or a
 * drop yields no requests.
 */
export async function* outputsThenRequests(
  outputs: AsyncIterable<object> | undefined,
  follow: () => Iterable<object> | AsyncIterable<object>,
): AsyncGenerator<object> {
  try {
    if (outputs) yield* outputs;
  } catch (thrown) {
    if (!isRetry(thrown) && !isDrop(thrown)) yield* follow();
    throw thrown;
  }
  yield* follow();
}
