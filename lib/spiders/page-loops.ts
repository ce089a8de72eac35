import { fingerprintOf } from '../model/fingerprint.js';
import type { CrawlRequest } from '../model/request.js';
import type { CrawlResponse } from '../model/response.js';
import { shortHash } from './following.js';

/** A pager's progress through a listing. Its size is constant. Jobs store it, so its keys must not change. */
export interface Position {
  /** Counted from 1. */
  page: number;
  /** How many pages in a row before this one had no items or, without `items`, repeated an empty page. */
  empty: number;
  /**
   * The signatures of three earlier pages: the first, the previous, and the latest whose number is a power of
   * two.
   */
  seen: readonly string[];
}

export const START: Position = { page: 1, empty: 0, seen: [] };

/**
 * A hash that is equal for two pages that list the same items. Without `items` it covers the page's text.
 * Many sites answer a page number past the end with the last or first page and a new "next" link. So links
 * that differ from the "next" link only in their numbers are left out of the hash.
 */
export function signatureOf(
  response: CrawlResponse,
  items: readonly CrawlRequest[] | undefined,
  next: CrawlRequest | undefined,
): string | undefined {
  if (items) return items.length > 0 ? shortHash(items.map((item) => fingerprintOf(item)).join()) : undefined;
  const shapeOf = (url: string | undefined): string | undefined => url?.replace(/\d+/g, '0');
  const paging = shapeOf(next?.url);
  const isPaging = (href: string): boolean =>
    shapeOf(response.page.urljoin(href.replaceAll('&amp;', '&'))) === paging;
  return shortHash(
    response.text.replace(/href=(["'])([^"'<>]*)\1/g, (link, _quote, href) => (isPaging(href) ? '' : link)),
  );
}

/** The signature to store for a page that had nothing in it. Such a page may come again before the listing ends. */
export function emptySignature(signature: string | undefined): string | undefined {
  return signature && `empty ${signature}`;
}

/** Whether a response is an API's empty page: it has no body, or it is JSON whose lists are all empty. */
export function isEmptyJson({ text, kind }: CrawlResponse): boolean {
  if (text.trim() === '') return true;
  if (kind !== 'json' || text.length > 10_000) return false;
  const structure = text.replace(/"(?:[^"\\]|\\.)*"?|\s+/g, (found) => (found[0] === '"' ? '0' : ''));
  return /^(\{\}|null)$/.test(structure) || (structure.includes('[]') && !/\[[^\]]/.test(structure));
}

/** Whether a request is for the same URL and body as the one that was answered. */
export function isSamePage(next: CrawlRequest, { request, url }: CrawlResponse): boolean {
  return [request.url, url].some((own) => fingerprintOf(request, own) === fingerprintOf(next));
}

/** Whether a request has a header value that the answered one lacked. A cursor may travel there. */
export function hasNewHeader(next: CrawlRequest, { request }: CrawlResponse): boolean {
  return Object.entries(next.headers).some(
    ([name, value]) => name !== 'referer' && String(value) !== String(request.headers[name]),
  );
}

export function isRepeat({ seen }: Position, signature: string | undefined): boolean {
  return signature !== undefined && seen.includes(signature);
}

/**
 * The position of the next page. Saving a signature at each power of two detects a loop of any length
 * (Brent's algorithm).
 */
export function advance({ page, empty, seen }: Position, signature = '', wasEmpty = false): Position {
  const [first = signature, , mark = signature] = seen;
  const isPowerOfTwo = (page & (page - 1)) === 0;
  return {
    page: page + 1,
    empty: wasEmpty ? empty + 1 : 0,
    seen: [first, signature, isPowerOfTwo ? signature : mark],
  };
}
