import { describe } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import { isHttp, parseUrl } from '../base/url.js';
import { CrawlRequest } from '../model/request.js';
import type { CrawlResponse } from '../model/response.js';

function isBlank(value: unknown): boolean {
  return value === undefined || value === null || (typeof value === 'string' && value.trim() === '');
}

/** One value or a list of them as a flat list, without the blanks that a selector gives when it finds nothing. */
export async function listOf(given: unknown): Promise<unknown[]> {
  const list: unknown[] = [];
  const iterable =
    typeof given === 'object' &&
    given !== null &&
    (Symbol.iterator in given || Symbol.asyncIterator in given);
  if (iterable) for await (const value of given as AsyncIterable<unknown>) list.push(value);
  else list.push(given);
  return list.flat(3).filter((value) => !isBlank(value));
}

function absolute(text: string, page: CrawlResponse | undefined, base: unknown): string | undefined {
  if (!page) return parseUrl(text, typeof base === 'string' && isHttp(base) ? base : undefined)?.href;
  try {
    return page.urljoin(text);
  } catch {
    return undefined;
  }
}

/**
 * The request for one of an item's URLs, as a link on the item's page. Where the page is not known, a relative URL
 * is resolved against `base`, the item's own `url`.
 */
export function requestFor(value: unknown, page: CrawlResponse | undefined, base: unknown): CrawlRequest {
  const given = value instanceof CrawlRequest ? value.with({}) : undefined;
  if (!given && typeof value !== 'string' && !(value instanceof URL)) {
    throw new SilklineError('INVALID_URL', `Expected a URL or a request, but got ${describe(value)}.`);
  }
  const text = String(value).trim();
  const url = given?.url ?? absolute(text, page, base);
  if (url === undefined) {
    const relative = parseUrl(text, 'http://host/') !== undefined;
    const fault = relative
      ? "is relative, and its item's page is not known. Use response.urljoin()"
      : 'is not valid';
    throw new SilklineError('INVALID_URL', `The URL ${fault}.`);
  }
  // A page must never get a file of this machine copied into a store.
  if (!isHttp(url) && !url.startsWith('data:')) {
    throw new SilklineError('INVALID_URL', 'Only http:, https: and data: URLs are stored.');
  }
  const session = given?.session ?? page?.request.session;
  return new CrawlRequest(url, { ...given, session, lineage: page?.lineage ?? given?.lineage });
}
