import { isHttp } from '../base/url.js';
import { fingerprintOfText } from '../model/fingerprint.js';
import { hrefsIn } from '../model/follow.js';
import { isDrop, isRetry } from '../model/outcomes.js';
import type { CrawlResponse } from '../model/response.js';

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
