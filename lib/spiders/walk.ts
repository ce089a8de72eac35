import { isHttp } from '../base/url.js';
import { contextOf } from '../core/context.js';
import type { Run } from '../model/callback.js';
import { callbackError } from '../model/callback-error.js';
import { fingerprintOfText } from '../model/fingerprint.js';
import { hrefsIn } from '../model/follow.js';
import { isDrop, isRetry } from '../model/outcomes.js';
import type { CrawlResponse } from '../model/response.js';
import { RequestError } from '../model/response.js';
import type { Selection } from '../select/selection.js';

/** What a selection matches, with the links inside it in place of each match that is no link, such as `li.next`. */
export function linksIn(found: Selection): Selection[] {
  return [...found].flatMap((match) =>
    hrefsIn(match)[0] === undefined ? [...match.css('a[href]')] : [match],
  );
}

/** Reports an exception of the user's that costs only `what`, one part of the response. Others are thrown on. */
export function skip(what: string, thrown: unknown, response: CrawlResponse, run: Run): void {
  if (isRetry(thrown) || isDrop(thrown) || contextOf(run).signal.aborted) throw thrown;
  const { code, message } = callbackError(thrown, 'Its function');
  const where = `Skipped ${what} of ${response.url}.`;
  contextOf(run).reporter.report(
    new RequestError(code, `${where} ${message}`, response.request, response, thrown),
  );
}

/** The absolute http(s) URLs among what can be followed. */
export function urlsIn(response: CrawlResponse, targets: unknown): string[] {
  return hrefsIn(targets).flatMap((href) => {
    const url = href === undefined ? undefined : response.page.urljoin(href);
    return url !== undefined && isHttp(url) ? [url] : [];
  });
}

/** Twelve characters that stand for `text` in a request's state. */
export function digest(text: string): string {
  return Buffer.from(fingerprintOfText(text), 'latin1').toString('base64url', 0, 9);
}

/** A callback's outputs and then the walk's, so that a fault on one page does not cut off the pages behind it. */
export async function* andThen(
  outputs: AsyncIterable<object> | undefined,
  walk: () => Iterable<object> | AsyncIterable<object>,
): AsyncGenerator<object> {
  try {
    if (outputs) yield* outputs;
  } catch (thrown) {
    if (!isRetry(thrown) && !isDrop(thrown)) yield* walk();
    throw thrown;
  }
  yield* walk();
}
