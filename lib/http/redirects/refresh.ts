import { codeOf } from '../../base/error.js';
import type { CrawlResponse } from '../../model/response.js';

/** How far into a page a meta refresh is looked for. */
const SEARCHED: number = 256 * 1024;
const META = '//meta[@http-equiv][@content][not(ancestor::noscript)]';

/** Reads `5; url=next.html` by the HTML standard's steps. The URL is empty where the page reloads itself. */
function parseRefresh(content: string): { delay: number; href: string } | undefined {
  const found = /^\s*(?=[\d.])(\d*)[\d.]*(?:$|(?=[\s;,])\s*[;,]?\s*(?:url\s*=\s*)?(.*))/is.exec(content);
  if (!found) return undefined;
  const [, seconds, rest = ''] = found;
  const href = /^['"]/.test(rest) ? (rest.slice(1).split(rest.charAt(0), 1)[0] as string) : rest;
  return { delay: Number(seconds) * 1000, href: href.trim() };
}

function mayHaveMeta({ body, page }: CrawlResponse): boolean {
  // A search of the bytes spares nearly every page the query. UTF-16 hides the word from it.
  if (body[0] === 0xff || body[0] === 0xfe) return true;
  return /http-equiv\s*=\s*["']?\s*refresh/i.test(page.latin1.slice(0, SEARCHED));
}

function metaContents(response: CrawlResponse): string[] {
  if (response.kind !== 'html' || !mayHaveMeta(response)) return [];
  try {
    return [...response.xpath(META)]
      .filter((meta) => meta.attr('http-equiv')?.trim().toLowerCase() === 'refresh')
      .map((meta) => meta.attr('content') as string);
  } catch (error) {
    // The callback can still read the text of a page that has no tree.
    if (codeOf(error) === 'DOCUMENT_TOO_COMPLEX') return [];
    throw error;
  }
}

/** Where a `Refresh` header or a meta refresh leads within `longest` milliseconds. */
export function refreshTarget(response: CrawlResponse, longest: number): string | undefined {
  const header = response.headers.refresh;
  const contents = metaContents(response);
  if (typeof header === 'string') contents.unshift(Buffer.from(header, 'latin1').toString());
  if (contents.length === 0) return undefined;
  const [soonest] = contents
    .flatMap((content) => parseRefresh(content) ?? [])
    .sort((a, b) => a.delay - b.delay);
  if (!soonest || soonest.delay > longest) return undefined;
  const url = soonest.href === '' ? response.url : response.page.urljoin(soonest.href);
  if (url?.split('#', 1)[0] !== response.url) return url;
  // A page that reloads itself is live, unless it does so at once with a new cookie: then it is a gate.
  return soonest.delay === 0 && response.headers['set-cookie'] ? url : undefined;
}
