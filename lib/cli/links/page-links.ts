import { isHttp, withoutFragment } from '../../base/url.js';
import type { CrawlResponse, Selection } from '../../index.js';

/** A `page` is opened by the visitor, a `style` is a style sheet, and a `file` is any other part of a page. */
export type LinkKind = 'page' | 'style' | 'file';

/** All the links from one page to one URL. */
export interface PageLink {
  /** Without its fragment. If the address is not valid, this is the address as it is written. */
  url: string;
  isValid: boolean;
  kind: LinkKind;
  text: string;
  /** The text of the first link to each fragment. */
  fragments: Map<string, string>;
}

type Written = [href: string, kind: LinkKind, text: string];

const MAX_TEXT_LENGTH = 200;
const PAGE_ELEMENTS = 'a[href], area[href], iframe[src], frame[src]';
/** The attribute that holds the address of a file, and the elements on which it does so. */
const FILE_ATTRIBUTES = {
  src: 'img, script, source, track, audio, video, embed, input[type=image i]',
  poster: 'video',
  data: 'object',
  href: 'image, use',
  'xlink:href': 'image, use',
};
/** A `<link>` with one of these relations names a host or an endpoint, which need not answer a GET. */
const NOT_A_DOCUMENT = /(?:^|\s)(?:preconnect|dns-prefetch|pingback|webmention|profile|edituri)(?:\s|$)/i;
const OTHER_PAGE = /(?:^|\s)(?:next|prev|canonical|alternate)(?:\s|$)/i;
/** A candidate's URL ends at white space, so it may contain commas. Its descriptors end at a comma. */
const SRCSET_CANDIDATE = /([^\s,](?:\S*[^\s,])?)(?:,|[^,]*)/g;
/** Comments, namespaces and strings are matched too, so that a `url()` inside them is skipped. */
const CSS_TOKEN =
  /\/\*[\s\S]*?(?:\*\/|$)|@namespace[^;]*|(@import\s*)?(?:(url\(\s*)([^\s"'()]+)|(url\(\s*)?(?:"((?:[^"\\\n]|\\.)*)"|'((?:[^'\\\n]|\\.)*)'))/gi;

/** A short copy of a text. A slice would keep the whole page in memory. */
function shortened(text: string): string {
  return Buffer.from(text.replace(/\s+/g, ' ').trim().slice(0, MAX_TEXT_LENGTH)).toString();
}

function labelOf(element: Selection): string {
  return element.attr('alt') || element.attr('aria-label') || element.attr('title') || '';
}

function unescapeCss(text: string): string {
  return text.replace(/\\(?:([\da-f]{1,6}) ?|(.))/gi, (_escape, hex: string | undefined, plain: string) =>
    hex === undefined ? plain : String.fromCodePoint(Math.min(Number.parseInt(hex, 16), 0x10ffff)),
  );
}

function* writtenInCss(css: string): Generator<Written> {
  for (const [, isImport, , bare, isUrl, double, single] of css.matchAll(CSS_TOKEN)) {
    const href = bare ?? (isImport || isUrl ? (double ?? single) : undefined);
    if (href) yield [unescapeCss(href), isImport ? 'style' : 'file', ''];
  }
}

function* writtenInHtml(page: CrawlResponse): Generator<Written> {
  for (const element of page.css(PAGE_ELEMENTS)) {
    const href = element.attr('href');
    const text = (href !== undefined && element.text()) || labelOf(element) || labelOf(element.css('img'));
    yield [href ?? (element.attr('src') as string), 'page', text];
  }
  for (const element of page.css('svg a:not([href])'))
    yield [element.attr('xlink:href') ?? '', 'page', element.text()];
  // Without `rel`, the element makes no link, and no browser requests its address.
  for (const element of page.css('link[href][rel]')) {
    const rel = element.attr('rel') as string;
    if (NOT_A_DOCUMENT.test(rel)) continue;
    const kind = /stylesheet/i.test(rel) ? 'style' : OTHER_PAGE.test(rel) ? 'page' : 'file';
    yield [element.attr('href') as string, kind, labelOf(element)];
  }
  for (const [name, elements] of Object.entries(FILE_ATTRIBUTES)) {
    for (const element of page.css(elements)) yield [element.attr(name) ?? '', 'file', labelOf(element)];
  }
  for (const element of page.css('img[srcset], source[srcset], link[imagesrcset]')) {
    const candidates = element.attr('srcset') ?? (element.attr('imagesrcset') as string);
    for (const [, href] of candidates.matchAll(SRCSET_CANDIDATE))
      yield [href as string, 'file', labelOf(element)];
  }
  for (const css of page.css('style::text, [style*="url(" i]::attr(style)').getAll())
    yield* writtenInCss(css);
}

/** The http(s) links of an HTML page or a style sheet, and those that are no URL at all. */
export function linksOf(response: CrawlResponse): Iterable<PageLink> {
  const links = new Map<string, PageLink>();
  const written = response.kind === 'html' ? writtenInHtml(response) : writtenInCss(response.text);
  for (const [href, kind, label] of written) {
    // `url(#gradient)` and `<use href="#icon">` name a part of the same document, whatever its base is.
    if (kind !== 'page' && /^\s*(?:#|$)/.test(href)) continue;
    const resolved = response.page.urljoin(href);
    const isValid = resolved !== undefined;
    if (isValid ? !isHttp(resolved) : /^\s*(?!https?:)[a-z][\w+.-]*:/i.test(href)) continue;
    const url = isValid ? withoutFragment(resolved) : shortened(href);
    const text = shortened(label);
    const link = links.get(url) ?? { url, isValid, kind, text, fragments: new Map() };
    links.set(url, link);
    link.text ||= text;
    if (link.kind === 'file') link.kind = kind;
    const fragment = isValid && kind === 'page' ? resolved.slice(url.length + 1) : '';
    if (fragment && !link.fragments.get(fragment)) link.fragments.set(fragment, text);
  }
  return links.values();
}
