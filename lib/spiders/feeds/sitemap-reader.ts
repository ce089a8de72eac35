import { pluralize } from '../../base/text.js';
import { isHttp, parseUrl } from '../../base/url.js';
import type { CrawlResponse } from '../../model/response.js';
import type { Selection } from '../../select/selection.js';
import { prefixOf, withoutPrefix } from '../../select/tree/namespaces.js';
import { attribute, ELEMENT, type ElementNode } from '../../select/tree/nodes.js';
import { detach, textContent } from '../../select/tree/text.js';
import { nextOutside, nextWithin } from '../../select/tree/walk.js';
import { withXmlBase } from '../../select/xml/base.js';
import { isWebPage, type Warn } from './feed-text.js';
import { parseLastmod } from './lastmod.js';
import { XmlRecords } from './xml-records.js';

/** What a sitemap says about a page. */
export interface SitemapEntry {
  /** The page's absolute URL. */
  url: string;
  /** When the page last changed. Undefined if the value is missing or is not a date. */
  lastmod: Date | undefined;
  /** How often the sitemap says that the page changes, such as `daily`. */
  changefreq: string | undefined;
  /** The priority that the sitemap gives to the page, from 0 to 1. */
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

function resolve(href: string | undefined, base: string | undefined): string | undefined {
  const url = href ? parseUrl(href, base)?.href : undefined;
  return url !== undefined && isHttp(url) ? url : undefined;
}

function linkWithoutMetadata(url: string, isSitemap: boolean): SitemapLink {
  const entry = { url, lastmod: undefined, changefreq: undefined, priority: undefined, alternates: [] };
  return { entry, isSitemap, latest: Infinity };
}

function nameOf(element: ElementNode): string {
  return withoutPrefix(element.name).toLowerCase();
}

/** The children of a record, and those of an entry that is wrongly inside it. A stray <loc> is its own field. */
function fieldsIn(record: ElementNode): ElementNode[] {
  if (nameOf(record) === 'loc') return [record];
  const fields: ElementNode[] = [];
  for (let node = record.first; node; ) {
    const isEntry = node.kind === ELEMENT && node.name === record.name;
    if (node.kind === ELEMENT && !isEntry) fields.push(node);
    node = isEntry ? nextWithin(node, record) : nextOutside(node, record);
  }
  return fields;
}

/**
 * The fields of each entry in a record. A record with several <loc>s lacks the tags between its entries. There, a
 * new entry starts at each field that the present one has already.
 */
function entriesIn(record: ElementNode): ElementNode[][] {
  const fields = fieldsIn(record);
  const isOwn = (field: ElementNode): boolean => prefixOf(field.name) === prefixOf(record.name);
  const isLoc = (field: ElementNode): boolean => nameOf(field) === 'loc' && isOwn(field);
  if (fields.filter(isLoc).length < 2 || isFeedEntry(record)) return [fields];
  const entries: ElementNode[][] = [[]];
  const names = new Set<string>();
  for (const field of fields) {
    if (
      names.has(nameOf(field)) &&
      isOwn(field) &&
      /^(loc|lastmod|changefreq|priority)$/.test(nameOf(field))
    ) {
      entries.push([]);
      names.clear();
    }
    if (isOwn(field)) names.add(nameOf(field));
    entries.at(-1)?.push(field);
  }
  return entries.filter((entry) => entry.some(isLoc));
}

function isFeedEntry(record: ElementNode): boolean {
  return nameOf(record) === 'item' || nameOf(record) === 'entry';
}

/** Reads one entry of a <url> or a <sitemap>, or the <item> or <entry> of a feed that serves as a sitemap. */
function fromFields(
  record: Selection,
  children: readonly ElementNode[],
  base: string,
  isSitemap: boolean,
): SitemapLink | undefined {
  const fields = new Map<string, string>();
  const alternates: SitemapEntry['alternates'] = [];
  for (const child of children) {
    if ((attribute(child, 'rel') ?? 'alternate').toLowerCase() !== 'alternate') continue;
    const [name, href, language] = [nameOf(child), attribute(child, 'href'), attribute(child, 'hreflang')];
    const written = href ?? textContent(child).trim();
    const isAddress = written !== '' && (name === 'loc' || name === 'link');
    const value = isAddress ? withXmlBase(written, child, record.document) : written;
    const other = language && href ? resolve(value, base) : undefined;
    if (language && other) alternates.push({ url: other, language: detach(language) });
    else if (!fields.has(name)) fields.set(name, value);
  }
  const isEntry = isFeedEntry(record.nodes[0] as ElementNode);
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
  return { entry, isSitemap, latest };
}

function* fromXml(text: string, base: string, warn: Warn): Generator<SitemapLink | undefined> {
  const records = new XmlRecords(text, warn, base);
  const root = withoutPrefix(records.root ?? '').toLowerCase();
  const names = /^(rss|rdf|feed)$/.test(root) ? /^(.*:)?(item|entry)$/i : /^((.*:)?(url|sitemap)|loc)$/i;
  for (const record of records.select((name) => names.test(name))) {
    const element = record.nodes[0] as ElementNode;
    const isSitemap = nameOf(element) === 'sitemap' || (nameOf(element) === 'loc' && root === 'sitemapindex');
    for (const fields of entriesIn(element)) yield fromFields(record, fields, base, isSitemap);
  }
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
    // A start URL may be any page of the site, unless it has the name of a sitemap.
    const incomplete = !isStart || paths.some((path) => /\.(?:xml|gz)$/i.test(path ?? ''));
    if (!isStart || !paths.includes('/')) warn('is a web page, not a sitemap.', { incomplete });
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
