import { describe } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import { isHttp, parseUrl } from '../base/url.js';
import type { ItemOrigin } from '../contracts/kept-failures.js';
import { CrawlRequest } from '../model/request.js';
import type { CrawlResponse } from '../model/response.js';

/** The page that an item came from. For an item that is retried, only what the job has kept of it is known. */
export type ItemPage = CrawlResponse | ItemOrigin;

export function originOf(page: ItemPage): ItemOrigin {
  if ('baseUrl' in page) return page;
  return { baseUrl: page.page.baseUrl, lineage: page.lineage, session: page.request.session };
}

function isBlank(value: unknown): boolean {
  return value === undefined || value === null || (typeof value === 'string' && value.trim() === '');
}

/** Turns one value or an iterable into a flat array. Leaves out the blank values of a selector that matched nothing. */
export async function collectUrls(given: unknown): Promise<unknown[]> {
  const list: unknown[] = [];
  const iterable =
    typeof given === 'object' &&
    given !== null &&
    (Symbol.iterator in given || Symbol.asyncIterator in given);
  if (iterable) for await (const value of given as AsyncIterable<unknown>) list.push(value);
  else list.push(given);
  return list.flat(3).filter((value) => !isBlank(value));
}

function resolveUrl(text: string, page: ItemPage | undefined, base: unknown): string | undefined {
  if (!page) return parseUrl(text, typeof base === 'string' && isHttp(base) ? base : undefined)?.href;
  if ('baseUrl' in page) return parseUrl(text, page.baseUrl)?.href;
  try {
    return page.urljoin(text);
  } catch {
    return undefined;
  }
}

/**
 * Creates the request for one of an item's URLs, as if it were a link on the item's page. If the page is unknown, a
 * relative URL is resolved against `base`, which is the item's `url` field.
 */
export function requestFor(value: unknown, page: ItemPage | undefined, base: unknown): CrawlRequest {
  const given = value instanceof CrawlRequest ? value.with({}) : undefined;
  if (!given && typeof value !== 'string' && !(value instanceof URL)) {
    throw new SilklineError('INVALID_URL', `Expected a URL or a request, but got ${describe(value)}.`);
  }
  const text = String(value).trim();
  const url = given?.url ?? resolveUrl(text, page, base);
  if (url === undefined) {
    const relative = parseUrl(text, 'http://host/') !== undefined;
    const problem = relative
      ? "is relative, and its item's page is not known. Use response.urljoin()"
      : 'is not valid';
    throw new SilklineError('INVALID_URL', `The URL ${problem}.`);
  }
  // Reject file: and other schemes, so that a page cannot have a local file copied into the store.
  if (!isHttp(url) && !url.startsWith('data:')) {
    throw new SilklineError('INVALID_URL', 'Only http:, https: and data: URLs can be stored.');
  }
  const session = given?.session ?? (page && ('baseUrl' in page ? page.session : page.request.session));
  return new CrawlRequest(url, { ...given, session, lineage: page?.lineage ?? given?.lineage });
}
