import { type Advise, check, checkOptions, is } from '../base/check.js';
import { compilePatterns, patternList } from '../base/regexp-list.js';
import { domainOf, isWithin } from '../base/url.js';
import { Selection } from './selection.js';
import { attribute, attributeOf, ELEMENT, type ElementNode } from './tree/nodes.js';
import { detach, readableText, searchableText } from './tree/text.js';
import { elementsIn, inDocumentOrder, isParent, outermost } from './tree/walk.js';
import { withXmlBase } from './xml/base.js';

/** A link on a page. */
export interface Link {
  /** The absolute URL, as a browser resolves it, with its fragment. */
  url: string;
  /** The readable text of the element. */
  text: string;
  /** What follows `#` in the URL, or ''. */
  fragment: string;
  /** Whether the element's `rel` has `nofollow`. */
  nofollow: boolean;
}

type OneOrMore<T> = T | readonly T[];

/** Which links to take. A pattern is a regular expression or its source, and may match anywhere. */
export interface LinkOptions {
  /**
   * Keeps only URLs that match one of these patterns.
   * @default all URLs
   */
  allow?: OneOrMore<RegExp | string>;
  /**
   * Leaves out URLs that match one of these patterns, whatever `allow` says.
   * @default []
   */
  deny?: OneOrMore<RegExp | string>;
  /**
   * Keeps only these domains and their subdomains.
   * @default all domains
   */
  allowDomains?: OneOrMore<string>;
  /**
   * Leaves out these domains and their subdomains.
   * @default []
   */
  denyDomains?: OneOrMore<string>;
  /**
   * Looks only at what this CSS selector or selection finds, and inside it.
   * @default the whole page
   */
  within?: OneOrMore<string> | Selection;
  /**
   * The elements to read.
   * @default ['a', 'area']
   */
  tags?: OneOrMore<string>;
  /**
   * The attributes to read.
   * @default 'href'
   */
  attrs?: OneOrMore<string>;
  /**
   * Leaves out paths that end in one of these extensions, such as `'pdf'`.
   * @default []
   */
  denyExtensions?: OneOrMore<string>;
  /**
   * Keeps only links whose text matches one of these patterns.
   * @default any text
   */
  text?: OneOrMore<RegExp | string>;
  /**
   * Keeps only the first link to each URL.
   * @default true
   */
  unique?: boolean;
}

const names = is.either(is.name, is.arrayOf(is.name));
const selection = check('a selection', (value) => value instanceof Selection);

/** @internal The checks for `LinkOptions`, for option objects that extend it. */
export const LINK_OPTIONS = {
  allow: patternList,
  deny: patternList,
  allowDomains: names,
  denyDomains: names,
  within: is.either(names, selection),
  tags: names,
  attrs: names,
  denyExtensions: names,
  text: patternList,
  unique: is.boolean,
};

function listOf<T>(given: OneOrMore<T> | undefined): readonly T[] {
  return given === undefined ? [] : Array.isArray(given) ? given : [given as T];
}

/** A test for any of the patterns of an option, or undefined if it has none. */
function matcher(
  options: LinkOptions,
  name: 'allow' | 'deny' | 'text',
): ((text: string) => boolean) | undefined {
  return compilePatterns(options[name], `The option "${name}" in links() takes regular expressions.`);
}

/** @internal A test for the options that depend on the URL alone. */
export function urlFilter(options: LinkOptions): (url: URL) => boolean {
  const [allow, deny] = [matcher(options, 'allow'), matcher(options, 'deny')];
  const domains = (given?: OneOrMore<string>): Set<string> =>
    new Set(listOf(given).map((d) => domainOf(d) ?? d));
  const [allowed, denied] = [domains(options.allowDomains), domains(options.denyDomains)];
  const endings = listOf(options.denyExtensions).map((ending) => ending.toLowerCase().replace(/^\.?/, '.'));
  return (url) =>
    (allow === undefined || allow(url.href)) &&
    !deny?.(url.href) &&
    (allowed.size === 0 || isWithin(url.hostname, allowed)) &&
    (denied.size === 0 || !isWithin(url.hostname, denied)) &&
    !endings.some((ending) => url.pathname.toLowerCase().endsWith(ending));
}

function candidates(root: Selection, within: LinkOptions['within']): readonly ElementNode[] {
  const areas = within instanceof Selection ? [within] : listOf(within).map((css) => root.css(css));
  if (areas.length === 0) return root.document.elements;
  const scopes = outermost(inDocumentOrder(areas.flatMap((area) => area.nodes)).filter(isParent));
  return scopes.flatMap((scope) => (scope.kind === ELEMENT ? [scope, ...elementsIn(scope)] : scope.elements));
}

/** @internal The link to `url` that an element with this text makes. A link in a header has no element. */
export function linkOf(url: URL, element: ElementNode | undefined, text: string): Link {
  const nofollow = /(?:^|[\s,])nofollow(?:$|[\s,])/i.test((element && attribute(element, 'rel')) ?? '');
  return { url: url.href, text: detach(text), fragment: url.hash.slice(1), nofollow };
}

/** @internal */
export function findLinks(
  root: Selection,
  resolve: (href: string) => URL | undefined,
  options: LinkOptions = {},
): Link[] {
  checkOptions('links()', options, LINK_OPTIONS, { advise: adviseOnLinkOption });
  const { xml } = root.document;
  const tags = new Set(listOf(options.tags ?? ['a', 'area']).map((tag) => (xml ? tag : tag.toLowerCase())));
  const attrs = listOf(options.attrs ?? 'href');
  const [wanted, wantedText] = [urlFilter(options), matcher(options, 'text')];
  const schemes = resolve('')?.protocol === 'file:' ? /^(?:https?|file):/ : /^https?:/;
  const seen = new Set<string>();
  const links: Link[] = [];
  for (const element of candidates(root, options.within)) {
    if (!tags.has(element.name) && !tags.has('*')) continue;
    for (const name of attrs) {
      const href = attributeOf(element, name, xml)?.data;
      const url = href === undefined ? undefined : resolve(withXmlBase(href, element, root.document));
      if (url === undefined || seen.has(url.href) || !schemes.test(url.href) || !wanted(url)) continue;
      const text = readableText(element, xml);
      // A link may be known by the title of its icon.
      if (wantedText && !wantedText(text) && !wantedText(searchableText(element, xml))) continue;
      if (options.unique !== false) seen.add(url.href);
      links.push(linkOf(url, element, text));
    }
  }
  return links;
}

/** The names that Scrapy's LinkExtractor and Crawlee's enqueueLinks have for these options. */
export const adviseOnLinkOption: Advise = (name) => {
  if (/^(?:restrict_?(?:css|xpaths?)|selector|css)$/i.test(name)) return 'Use "within".';
  return /^(?:regexps|globs)$/.test(name) ? 'Use "allow", with regular expressions.' : undefined;
};
