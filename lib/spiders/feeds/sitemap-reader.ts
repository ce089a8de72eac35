import { pluralize } from '../../base/text.js';
import { isHttp, parseUrl } from '../../base/url.js';
import type { CrawlResponse } from '../../model/response.js';
import type { Selection } from '../../select/selection.js';
import { withoutPrefix } from '../../select/tree/namespaces.js';
import { attribute, ELEMENT, type ElementNode } from '../../select/tree/nodes.js';
import { detach, textContent } from '../../select/tree/text.js';
import { isWebPage, type Warn } from './feed-text.js';
import { XmlRecords } from './xml-records.js';

/** What a sitemap says about a page. */
export interface SitemapEntry {
  url: string;
  /** When the page last changed. Undefined if the value is missing or is not a date. */
  lastmod: Date | undefined;
  changefreq: string | undefined;
  priority: number | undefined;
  /** The page in other languages. */
  alternates: { url: string; language: string }[];
}

export interface SitemapLink {
  entry: SitemapEntry;
  isSitemap: boolean;
  /**
   * The latest time that `lastmod` can mean, since it may name a whole day, month or year. Infinity if it is
   * absent.
   */
  latest: number;
  /** True if no file listed this URL, and it is tried only because it is the usual location. */
  guessed?: boolean;
}

const DAY = 86_400_000;
/** The period that a date covers, by the length of its text. */
const SPANS: ReadonlyMap<number, number> = new Map([
  ['2026'.length, 366 * DAY],
  ['2026-01'.length, 31 * DAY],
  ['2026-01-31'.length, DAY],
]);

function resolve(href: string | undefined, base: string | undefined): string | undefined {
  const url = href ? parseUrl(href, base)?.href : undefined;
  return url !== undefined && isHttp(url) ? url : undefined;
}

function parseLastmod(written: string): { lastmod: Date | undefined; latest: number } {
  const isW3c = /^\d{4}(-\d\d(-\d\d|$)|$)/.test(written);
  // Without a zone, Date would take the time as this machine's.
  const text = isW3c ? written.replace(/^(.{10})[T ](\d\d:[\d:.]+)$/, '$1T$2Z') : written;
  const time = isW3c || /\d [a-z]{3,9} \d{4}/i.test(text) ? Date.parse(text) : Number.NaN;
  if (Number.isNaN(time)) return { lastmod: undefined, latest: Infinity };
  return { lastmod: new Date(time), latest: time + (SPANS.get(text.length) ?? 1) - 1 };
}

function linkWithoutMetadata(url: string, isSitemap: boolean): SitemapLink {
  const entry = { url, lastmod: undefined, changefreq: undefined, priority: undefined, alternates: [] };
  return { entry, isSitemap, latest: Infinity };
}

/** Reads a <url> or a <sitemap>, or the <item> or <entry> of a feed that serves as a sitemap. */
function fromRecord(record: Selection, base: string): SitemapLink | undefined {
  const element = record.nodes[0] as ElementNode;
  const fields = new Map<string, string>();
  const alternates: SitemapEntry['alternates'] = [];
  for (let child = element.first; child; child = child.next) {
    if (child.kind !== ELEMENT) continue;
    const name = withoutPrefix(child.name).toLowerCase();
    const [href, language] = [attribute(child, 'href'), attribute(child, 'hreflang')];
    if ((attribute(child, 'rel') ?? 'alternate').toLowerCase() !== 'alternate') continue;
    const other = language ? resolve(href, base) : undefined;
    if (language && other) alternates.push({ url: other, language: detach(language) });
    else if (!fields.has(name)) fields.set(name, href ?? textContent(child).trim());
  }
  const kind = withoutPrefix(element.name).toLowerCase();
  const isEntry = kind === 'item' || kind === 'entry';
  const url = resolve(isEntry ? (fields.get('link') ?? alternates[0]?.url) : fields.get('loc'), base);
  if (url === undefined) return undefined;
  const { lastmod, latest } = parseLastmod(
    fields.get('lastmod') ?? fields.get('updated') ?? fields.get('pubdate') ?? '',
  );
  const priority = Number.parseFloat(fields.get('priority')?.replace(',', '.') ?? '');
  const changefreq = fields.get('changefreq')?.toLowerCase();
  const entry = {
    url,
    lastmod,
    changefreq,
    priority: Number.isNaN(priority) ? undefined : priority,
    alternates,
  };
  return { entry, isSitemap: kind === 'sitemap', latest };
}

function* fromXml(text: string, base: string, warn: Warn): Generator<SitemapLink | undefined> {
  const records = new XmlRecords(text, warn);
  const isFeed = /^(rss|rdf|feed)$/i.test(withoutPrefix(records.root ?? ''));
  const names = isFeed ? /^(item|entry)$/i : /^(url|sitemap)$/i;
  for (const record of records.select((name) => names.test(withoutPrefix(name))))
    yield fromRecord(record, base);
}

function* fromList(text: string): Generator<SitemapLink | undefined> {
  for (const [line] of text.matchAll(/\S[^\r\n]*/g)) {
    if (line.startsWith('#')) continue;
    const url = resolve(line, undefined);
    yield url === undefined
      ? undefined
      : linkWithoutMetadata(url, /\/[^/]*sitemap[^/]*\.xml(\.gz)?(\?|$)/i.test(url));
  }
}

function* fromRobots(text: string, base: string, warn: Warn): Generator<SitemapLink | undefined> {
  const lines = [...text.matchAll(/^[ \t]*site-?map[ \t]*:[ \t]*([^\s#]+)/gim)];
  for (const [, href] of lines) {
    const url = resolve(href, base);
    yield url === undefined ? undefined : linkWithoutMetadata(url, true);
  }
  if (lines.length > 0) return;
  warn('is a robots.txt that names no sitemap, so /sitemap.xml is tried.');
  yield* guess('/sitemap.xml', base);
}

function guess(path: string, base: string): SitemapLink[] {
  const url = resolve(path, base);
  return url === undefined ? [] : [{ ...linkWithoutMetadata(url, true), guessed: true }];
}

/** The entries of a sitemap in any format, with `undefined` for each entry that has no usable URL. */
function entriesOf(text: string, response: CrawlResponse, warn: Warn): Iterable<SitemapLink | undefined> {
  const { url, request } = response;
  const head = text.slice(0, 8192);
  const isRobots = [url, request.url].some((each) => parseUrl(each)?.pathname === '/robots.txt');
  // A server may print its own warnings before the XML declaration.
  if (/<([\w.-]+:)?(urlset|sitemapindex)[\s>]/i.test(head)) return fromXml(text, url, warn);
  if (isRobots || /^[ \t]*(user-agent|sitemap)[ \t]*:/im.test(head)) return fromRobots(text, url, warn);
  return /^\s*</.test(text) ? fromXml(text, url, warn) : fromList(text);
}

/**
 * Yields the pages and sitemaps that a text lists. If the start URL is a web page, yields its site's
 * robots.txt.
 */
export function* readSitemap(
  text: string,
  response: CrawlResponse,
  isStart: boolean,
  warn: Warn,
): Generator<SitemapLink> {
  const paths = [response.url, response.request.url].map((url) => parseUrl(url)?.pathname);
  if (isWebPage(text) && !paths.includes('/robots.txt') && !/<urlset[\s>]/.test(text.slice(0, 8192))) {
    if (!isStart || !paths.includes('/')) warn('is a web page, not a sitemap.');
    if (isStart) yield* guess('/robots.txt', response.url);
    return;
  }
  let [good, bad] = [0, 0];
  for (const link of entriesOf(text, response, warn)) {
    if (link) {
      good++;
      yield link;
    } else bad++;
  }
  if (bad > 0) warn(`has ${bad} ${pluralize(bad, 'entry', 'entries')} without an http(s) address.`);
  else if (good === 0) warn('is empty: it lists no pages.');
}
