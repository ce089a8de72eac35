import { fingerprintOf } from '../model/fingerprint.js';
import type { CrawlRequest } from '../model/request.js';
import type { CrawlResponse } from '../model/response.js';
import { digest } from './walk.js';

/** How far a pager has come. Its size does not grow with the listing. */
export interface Position {
  /** Counted from 1. */
  page: number;
  /** How many pages in a row before this one had no items. */
  empty: number;
  /** The signatures of the first page, the one before this, and the latest whose number is a power of two. */
  seen: readonly string[];
}

export const START: Position = { page: 1, empty: 0, seen: [] };

/**
 * Equal for two pages that list the same things. Many sites answer a page number past the end with the last or
 * the first page and yet another "next" link, so links that differ from that one only in numbers do not count.
 */
export function signatureOf(
  response: CrawlResponse,
  items: readonly CrawlRequest[] | undefined,
  next: CrawlRequest | undefined,
): string | undefined {
  if (items) return items.length > 0 ? digest(items.map((item) => fingerprintOf(item)).join()) : undefined;
  const shapeOf = (url: string | undefined): string | undefined => url?.replace(/\d+/g, '0');
  const paging = shapeOf(next?.url);
  const isPaging = (href: string): boolean =>
    shapeOf(response.page.urljoin(href.replaceAll('&amp;', '&'))) === paging;
  return digest(
    response.text.replace(/href=(["'])([^"'<>]*)\1/g, (link, _quote, href) => (isPaging(href) ? '' : link)),
  );
}

export function isRepeat({ seen }: Position, signature: string | undefined): boolean {
  return signature !== undefined && seen.includes(signature);
}

/** The position of the next page. The mark at each power of two catches a loop of any length (Brent's method). */
export function advance({ page, empty, seen }: Position, signature = '', wasEmpty = false): Position {
  const [first = signature, , mark = signature] = seen;
  const isPowerOfTwo = (page & (page - 1)) === 0;
  return {
    page: page + 1,
    empty: wasEmpty ? empty + 1 : 0,
    seen: [first, signature, isPowerOfTwo ? signature : mark],
  };
}
