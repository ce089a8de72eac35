import { codeOf } from '../../base/error.js';
import { withoutFragment } from '../../base/url.js';
import type { CrawlResponse } from '../../model/response.js';

/** How many bytes of a page are searched for a meta refresh. */
const MAX_SEARCH_BYTES: number = 256 * 1024;
const META = '//meta[@http-equiv][@content][not(ancestor::noscript)]';

/** Parses `5; url=next.html` as the HTML standard specifies. `href` is empty if the page reloads itself. */
function parseRefresh(content: string): { delay: number; href: string } | undefined {
  const found = /^\s*(?=[\d.])(\d*)[\d.]*(?:$|(?=[\s;,])\s*[;,]?\s*(?:url\s*=\s*)?(.*))/is.exec(content);
  if (!found) return undefined;
  const [, seconds, rest = ''] = found;
  const href = /^['"]/.test(rest) ? (rest.slice(1).split(rest.charAt(0), 1)[0] as string) : rest;
  return { delay: Number(seconds) * 1000, href: href.trim() };
}

function mayHaveMeta({ body, page }: CrawlResponse): boolean {
  // A byte search avoids the XPath query for almost every page. It cannot match UTF-16, so such pages are always
  // queried.
  if (body[0] === 0xff || body[0] === 0xfe) return true;
  return /http-equiv\s*=\s*["']?\s*refresh/i.test(page.latin1.slice(0, MAX_SEARCH_BYTES));
}

function metaContents(response: CrawlResponse): string[] {
  if (response.kind !== 'html' || !mayHaveMeta(response)) return [];
  try {
    return [...response.xpath(META)]
      .filter((meta) => meta.attr('http-equiv')?.trim().toLowerCase() === 'refresh')
      .map((meta) => meta.attr('content') as string);
  } catch (error) {
    // The page is too complex to parse. Deliver it anyway, because the callback can still read its text.
    if (codeOf(error) === 'DOCUMENT_TOO_COMPLEX') return [];
    throw error;
  }
}

/** The target of a `Refresh` header or a meta refresh whose delay is at most `maxDelay` milliseconds. */
export function refreshTarget(response: CrawlResponse, maxDelay: number): string | undefined {
  const header = response.headers.refresh;
  const contents = metaContents(response);
  if (typeof header === 'string') contents.unshift(Buffer.from(header, 'latin1').toString());
  if (contents.length === 0) return undefined;
  const [soonest] = contents
    .flatMap((content) => parseRefresh(content) ?? [])
    .sort((a, b) => a.delay - b.delay);
  if (!soonest || soonest.delay > maxDelay) return undefined;
  const url = soonest.href === '' ? response.url : response.page.urljoin(soonest.href);
  if (url === undefined || withoutFragment(url) !== response.url) return url;
  // Do not follow a page that only reloads itself. The exception is an immediate reload that sets a cookie, which is a
  // cookie check in front of the real page.
  return soonest.delay === 0 && response.headers['set-cookie'] ? url : undefined;
}
