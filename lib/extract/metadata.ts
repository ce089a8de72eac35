import type { IncomingHttpHeaders } from 'node:http';
import type { Page } from '../select/page.js';
import { attribute, type DocumentNode, type ElementNode } from '../select/tree/nodes.js';
import { collapse, detach, textContent } from '../select/tree/text.js';
import { isHtml } from '../select/tree/walk.js';

/** What a page says about itself in its head and its headers. URLs are absolute. */
export interface Metadata {
  /** The `<title>`, or else the title for Open Graph or Twitter. */
  title: string | undefined;
  /** The meta description, or else the one for Open Graph or Twitter. */
  description: string | undefined;
  /** The URL of `rel="canonical"`. */
  canonical: string | undefined;
  /** The declared language, such as `en-GB`. */
  language: string | undefined;
  /** The same page in other languages. */
  alternates: { language: string; url: string }[];
  /** RSS, Atom and JSON feeds. */
  feeds: { title: string | undefined; type: string; url: string }[];
  /** The directives for all robots in lower case, such as `noindex`, from meta tags and `X-Robots-Tag`. */
  robots: string[];
  /** The URLs of all Open Graph and Twitter images. */
  images: string[];
  /** Open Graph properties without `og:`, such as `site_name`. Others keep their prefix: `article:author`. */
  openGraph: Record<string, string>;
  /** Twitter card properties without `twitter:`, such as `card`. */
  twitter: Record<string, string>;
}

/** A `<link>`, or an entry of the `Link` header. */
interface HeadLink {
  rel: string[];
  url: string;
  get(name: string): string | undefined;
}

const FEED_TYPE = /^application\/(?:(?:rss|atom|rdf)\+xml|feed\+json)$/;
const OPEN_GRAPH = /^(?:og:|(?=(?:article|book|music|product|profile|video):))/;
const URL_PROPERTY = /^(?:url|player|(?:image|video|audio)(?::(?:url|secure_url|src))?)$/;
const LIST_PROPERTY = /(?::tag|:author|locale:alternate)$/;
/** Directives that take a value. Any other name before a colon is that of one robot. */
const DIRECTIVE_WITH_VALUE = /^(?:max-[a-z-]+|unavailable_after)\s*:/;

const clean = (text: string | undefined): string | undefined => detach(collapse(text ?? '')) || undefined;

/** The contents of the `<meta>` tags, by their `name`, `property` or `http-equiv` in lower case. */
export function metaTagsOf(document: DocumentNode): Map<string, string[]> {
  const tags = new Map<string, string[]>();
  for (const element of document.elements) {
    const content =
      element.name === 'meta' && clean(attribute(element, 'content') ?? attribute(element, 'value'));
    if (!content) continue;
    const names = ['name', 'property', 'http-equiv'].map((key) =>
      clean(attribute(element, key))?.toLowerCase(),
    );
    for (const name of new Set(names)) if (name && !tags.get(name)?.push(content)) tags.set(name, [content]);
  }
  return tags;
}

/** The absolute form of a URL. It is `undefined` for other schemes, such as `javascript:`. */
export function webUrl(page: Page, href: string | undefined): string | undefined {
  const url = href?.trim() ? page.urljoin(href) : undefined;
  return url !== undefined && /^(?:https?|file):/.test(url) ? detach(url) : undefined;
}

/** The page's `<link>` elements, and then the entries of its `Link` header. */
export function headLinksOf(page: Page, headers: IncomingHttpHeaders): HeadLink[] {
  const links: HeadLink[] = [];
  const add = (href: string | undefined, get: HeadLink['get']): void => {
    const rel = get('rel')?.toLowerCase().match(/\S+/g);
    const url = rel?.some((name) => /^(?:canonical|alternate|feed|next)$/.test(name)) && webUrl(page, href);
    if (rel && url) links.push({ rel, url, get });
  };
  for (const element of page.root.document.elements)
    if (element.name === 'link' || element.name === 'atom:link')
      add(attribute(element, 'href'), (name) => attribute(element, name));
  for (const [, href = '', rest = ''] of String(headers.link ?? '').matchAll(/<([^<>]*)>([^<]*)/g)) {
    const parameters = [...rest.matchAll(/;\s*([\w-]+)\s*=\s*(?:"([^"]*)"|([^\s;,]*))/g)];
    const values = new Map(
      parameters.map(([, name = '', quoted, bare]) => [name.toLowerCase(), quoted ?? bare]),
    );
    // A header is relative to the page's own URL, whatever <base> says.
    if (URL.canParse(href, page.url)) add(new URL(href, page.url).href, (name) => values.get(name));
  }
  return links;
}

/** The tags whose name matches `prefix`, without it. A repeated tag gives its first value, unless it is a list. */
function cardOf(page: Page, tags: Map<string, string[]>, prefix: RegExp): Record<string, string> {
  const entries = [...tags].flatMap(([name, values]) => {
    if (!prefix.test(name)) return [];
    const key = name.replace(prefix, '');
    const value = LIST_PROPERTY.test(key) ? values.join(', ') : values[0];
    const result = URL_PROPERTY.test(key) ? webUrl(page, value) : value;
    return result === undefined ? [] : [[key, result] as const];
  });
  return Object.fromEntries(entries);
}

function robotsOf(lines: readonly string[]): string[] {
  const directives = lines.flatMap((line) => {
    const all = line.toLowerCase().split(',').map(collapse);
    const named = all.findIndex((each) => /^[\w-]+\s*:/.test(each) && !DIRECTIVE_WITH_VALUE.test(each));
    const general = named < 0 ? all : all.slice(0, named);
    return general.flatMap((each) => (each.includes(':') ? each : each.split(/[ ;]/)));
  });
  return [...new Set(directives)].filter(Boolean);
}

function languageOf(root: ElementNode | undefined, declared: (string | undefined)[]): string | undefined {
  const own = root ? [attribute(root, 'lang'), attribute(root, 'xml:lang')] : [];
  const tags = [...own, ...declared].map((tag) => tag?.split(',', 1)[0]?.trim().replaceAll('_', '-'));
  return clean(tags.find((tag) => tag && /^[a-z]{2,3}(?:-[a-z\d]{1,8}){0,5}$/i.test(tag)));
}

/** Reads the page's head. `headers` are those of its response. */
export function metadataOf(page: Page, headers: IncomingHttpHeaders = {}): Metadata {
  const { document } = page.root;
  const tags = metaTagsOf(document);
  const all = (...names: string[]): string[] => names.flatMap((name) => tags.get(name) ?? []);
  const links = headLinksOf(page, headers);
  const alternates = links.filter(({ rel }) => rel.includes('alternate') || rel.includes('feed'));
  const title = document.elements.find((element) => isHtml(element, 'title'));
  const images = all('og:image', 'og:image:url', 'twitter:image', 'twitter:image:src');
  const languages = [...all('content-language'), headers['content-language'], ...all('og:locale')];
  return {
    title: clean(title && textContent(title)) ?? all('og:title', 'twitter:title')[0],
    description: all('description', 'og:description', 'twitter:description')[0],
    canonical: links.find(({ rel }) => rel.includes('canonical'))?.url,
    language: languageOf(document.elements[0], languages),
    alternates: alternates.flatMap(({ url, get }) => {
      const language = clean(get('hreflang'));
      return language && !FEED_TYPE.test(get('type') ?? '') ? { language, url } : [];
    }),
    feeds: alternates.flatMap(({ url, get }) => {
      const type = clean(get('type')?.split(';', 1)[0]?.toLowerCase());
      return type && FEED_TYPE.test(type) ? { title: clean(get('title')), type, url } : [];
    }),
    robots: robotsOf([...all('robots'), ...[headers['x-robots-tag'] ?? []].flat()]),
    images: [...new Set(images.flatMap((href) => webUrl(page, href) ?? []))],
    openGraph: cardOf(page, tags, OPEN_GRAPH),
    twitter: cardOf(page, tags, /^twitter:/),
  };
}
