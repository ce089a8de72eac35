// Each link gets points for its label, its markup, its place in a numbered pager and its URL.
import type { IncomingHttpHeaders } from 'node:http';
import { withoutFragment } from '../base/url.js';
import { type Link, linkOf } from '../select/links.js';
import type { Page } from '../select/page.js';
import { attribute, ELEMENT, type ElementNode } from '../select/tree/nodes.js';
import { nextWithin } from '../select/tree/walk.js';
import { namesOf, splitWords, withAncestors } from './element-names.js';
import { headLinksOf, metaTagsOf } from './metadata.js';
import { isFirstPage, stepBetween, type UrlStep } from './page-numbers.js';
import { kindOfLabel, type LabelKind, pageNumberIn, withPlainDigits } from './pager-words.js';
import { type TextIndex, textIndexOf } from './text-index.js';

/** A link needs this many points. */
const ENOUGH = 5;
const MAX_LABEL = 200;
/** The points of a page number that does not follow the current one. Its URL and its place can make up the rest. */
const ANY_NUMBER = 0.5;
const LABEL_POINTS: Record<LabelKind, number> = {
  next: 5,
  arrow: 3,
  'double arrow': 2,
  more: 2,
  mention: 2,
  other: 0,
};
const URL_POINTS: Record<UrlStep, number> = { next: 3, forward: 1, paged: 1, unrelated: 0, back: -4 };

const PAGER = /pagina|paging|pager|page ?(?:nav|num|link|list|bar)| pages | pagi |seiten|load more/;
const NEXT_NAME = /next| (?:weiter|suivant|siguiente|forward|older) /;
const ARROW_NAME = /(?:chevron|angle|arrow|caret) right|right arrow/;
const OTHER_NAME = / (?:prev|previous|last|first|end) /;
const CURRENT_NAME = /(?<! not| in| un| non) (?:current|currentpage|active|selected|cur|curr|on|now) /;
/** Other things that have a "next". */
const NOT_A_LISTING =
  /calendar|datepicker|carousel|slick|swiper|slider|slideshow|lightbox| owl |post navigation|(?:next|prev) (?:post|article|product) /;
const TITLE_IN_PATH = /(?:-[a-z]+){3}(?:\/|\.\w+)?$/;

interface Candidate {
  element: ElementNode;
  url: string;
  text: string;
  step: UrlStep;
  isInPager: boolean;
  points: number;
}

/** The first few elements inside a link, such as its icon. */
function iconsOf(link: ElementNode): ElementNode[] {
  const icons: ElementNode[] = [];
  for (let node = link.first; node && icons.length < 4; node = nextWithin(node, link))
    if (node.kind === ELEMENT) icons.push(node);
  return icons;
}

/** The end of this names an icon: its file, its id in a sprite, or its name in an icon font. */
function iconNameOf(icon: ElementNode): string {
  const names = icon.name === 'use' ? ['href', 'xlink:href'] : ['src', 'data-icon'];
  return names.map((name) => attribute(icon, name)).find(Boolean) ?? '';
}

class PagerReader {
  readonly #page: Page;
  readonly #index: TextIndex;

  constructor(page: Page) {
    this.#page = page;
    this.#index = textIndexOf(page.root.document);
  }

  /** The URL of the other page that a link leads to. */
  target(link: ElementNode): string | undefined {
    const href = attribute(link, 'href')?.trim();
    const url = href && href[0] !== '#' ? this.#page.urljoin(href) : undefined;
    const isPage =
      url?.startsWith('http') || (url?.startsWith('file:') && this.#page.url.startsWith('file:'));
    return url && isPage && withoutFragment(url) !== this.#page.url ? url : undefined;
  }

  #isCurrent(link: ElementNode): boolean {
    const wrappers = withAncestors(link, 1).filter(
      (each) => this.#index.length(each) <= this.#index.length(link) + 2,
    );
    const isMarked = (each: ElementNode): boolean =>
      CURRENT_NAME.test(namesOf(each)) || (attribute(each, 'aria-current') ?? 'false') !== 'false';
    const url = this.target(link);
    return [...wrappers, ...iconsOf(link)].some(isMarked) || !url || isFirstPage(this.#page.url, url);
  }

  /** Whether the link's number comes right after the current page's, which is no link or is marked. */
  #followsCurrent(link: ElementNode, number: number, previous: ElementNode | undefined): boolean {
    const start = this.#index.start(link);
    // Numbers may touch, as in <b>1</b><a>2</a>, so the link before tells where the text between them starts.
    const from = previous ? this.#index.end(previous) : 0;
    const between = this.#index.text.slice(Math.max(from, start - 40), start);
    const isOneLess = (text: string): boolean =>
      Number(/(\d+)[^\p{L}\d]{0,5}$/u.exec(withPlainDigits(text).replace(/\(?current\)?/i, ''))?.[1]) ===
      number - 1;
    if (/[\p{L}\p{Nd}]/u.test(between) || !previous) return isOneLess(between);
    return isOneLess(this.#index.of(previous).slice(-40)) && this.#isCurrent(previous);
  }

  #numberPoints(
    link: ElementNode,
    number: number,
    previous: ElementNode | undefined,
    isNext: boolean,
  ): number {
    if (!isNext && !this.#followsCurrent(link, number, previous)) return number > 1 ? ANY_NUMBER : 0;
    // A third number in a row makes it a pager, unless these are the cells of a calendar.
    const end = this.#index.end(link);
    const following = /^[^\p{L}\d]{0,5}(\d+)/u.exec(
      withPlainDigits(this.#index.text.slice(end, end + 12)),
    )?.[1];
    return following?.startsWith(String(number + 1)) && withAncestors(link, 1)[1]?.name !== 'td' ? ENOUGH : 4;
  }

  /** The points for what the link says and how it is marked. Zero means that it is no candidate. */
  ownPoints(link: ElementNode, previous: ElementNode | undefined): number {
    const text = this.#index.length(link) > MAX_LABEL ? '' : this.#index.of(link);
    const number = pageNumberIn(text);
    const isNext = /\bnext\b/i.test(attribute(link, 'rel') ?? '');
    if (number !== undefined && kindOfLabel(text) === undefined)
      return this.#numberPoints(link, number, previous, isNext);
    const icons = iconsOf(link);
    const described = [link, ...icons].flatMap((each) =>
      ['aria-label', 'title', 'alt'].flatMap((name) => attribute(each, name) ?? []),
    );
    const kinds = [text, ...described].flatMap((label) => kindOfLabel(label) ?? []);
    if (kinds.includes('other') && kinds[0] !== 'next') return 0;
    const wrappers = withAncestors(link, 2).filter(
      (each) => this.#index.length(each) <= this.#index.length(link) + 4,
    );
    const files = icons.map((icon) => splitWords(iconNameOf(icon).slice(-30)));
    const names = [...wrappers.slice(0, 2), ...icons].map(namesOf).join('') + files.join('');
    if (/ (?:disabled?|inactive) /.test(names) || attribute(link, 'aria-disabled') === 'true') return 0;
    const isNamedNext = NEXT_NAME.test(names) && !OTHER_NAME.test(namesOf(link));
    if (OTHER_NAME.test(names) && !isNamedNext && !kinds.includes('next') && !kinds.includes('more'))
      return 0;
    const label = Math.max(0, ...kinds.map((kind) => LABEL_POINTS[kind]));
    const marks = Math.max(
      isNext ? 3 : 0,
      isNamedNext ? 3 : 0,
      text === '' && ARROW_NAME.test(names) ? 2 : 0,
    );
    // Several words beside such marks are the title of the next article.
    const isTitle = label === 0 ? /\p{L} \p{L}+ \p{L}/u.test(text) : label < 3 && text.length > 30;
    if (isTitle) return Math.min(1.5, label + marks);
    return Math.max(label, marks) + (label > 0 && marks > 0 ? 1 : 0);
  }
}

function placePoints(link: ElementNode, step: UrlStep): number {
  const chain = withAncestors(link, 4);
  const names = chain.map((each) => namesOf(each) + splitWords(attribute(each, 'aria-label') ?? '')).join('');
  if (NOT_A_LISTING.test(names) && step !== 'next') return -4;
  return PAGER.test(names) ? 2 : 0;
}

const siteOf = (url: string): string => new URL(url).hostname.replace(/^(?:www|m)\./, '');

/** Each record of a listing may have a link such as "Weiter" or "Далее", which there means "read more". */
function withoutReadMore(candidates: readonly Candidate[]): Candidate[] {
  const urls = new Map<string, Set<string>>();
  for (const { text, url } of candidates) urls.set(text, (urls.get(text) ?? new Set<string>()).add(url));
  return candidates.filter(
    ({ text, step, isInPager }) => isInPager || step === 'next' || (urls.get(text)?.size ?? 0) < 3,
  );
}

function candidatesOf(page: Page): Candidate[] {
  const reader = new PagerReader(page);
  const candidates: Candidate[] = [];
  let previous: ElementNode | undefined;
  for (const element of page.root.document.elements) {
    if (element.name !== 'a' || attribute(element, 'href') === undefined) continue;
    const own = reader.ownPoints(element, previous);
    const url = own > 0 ? reader.target(element) : undefined;
    previous = element;
    if (url === undefined) continue;
    const step = stepBetween(page.url, withoutFragment(url));
    const place = placePoints(element, step);
    const points = own + URL_POINTS[step] + place - (siteOf(url) === siteOf(page.url) ? 0 : 2);
    const text = textIndexOf(page.root.document).of(element).slice(0, MAX_LABEL);
    candidates.push({ element, url, text, step, points, isInPager: place > 0 });
  }
  return withoutReadMore(candidates);
}

/** The link to the next page of a listing. `headers` are those of the page's response. */
export function nextPageOf(page: Page, headers: IncomingHttpHeaders = {}): Link | undefined {
  const declared = headLinksOf(page, headers).find(({ rel }) => rel.includes('next'));
  const isArticle = /article|product/.test(metaTagsOf(page.root.document).get('og:type')?.[0] ?? '');
  const candidates = candidatesOf(page);
  let best: Candidate | undefined;
  for (const candidate of candidates) {
    const { element, url, step } = candidate;
    // On an article, `rel="next"` without a page number leads to the next article.
    if (isArticle && step === 'unrelated' && attribute(element, 'rel') === 'next') continue;
    const points = candidate.points + (url === declared?.url && step !== 'unrelated' ? 2 : 0);
    if (points >= ENOUGH && points > (best?.points ?? 0)) best = { ...candidate, points };
  }
  if (best) return linkOf(new URL(best.url), best.element, best.text);
  if (declared === undefined || withoutFragment(declared.url) === page.url) return undefined;
  // Blogs declare the next article in the same way. That link has a title, and no page number.
  const isPaged = page.kind !== 'html' || stepBetween(page.url, declared.url) !== 'unrelated';
  // Some sites declare a next page even on the last one, whose pager has only earlier numbers.
  const numbers = candidates.filter(({ text, isInPager }) => isInPager && pageNumberIn(text) !== undefined);
  if (numbers.length > 0 && numbers.every(({ step }) => step === 'back')) return undefined;
  const url = new URL(declared.url);
  const isTitled =
    declared.get('title') || (url.search === '' && TITLE_IN_PATH.test(url.pathname.slice(-200)));
  return isPaged || !(isArticle || isTitled) ? linkOf(url, undefined, '') : undefined;
}
