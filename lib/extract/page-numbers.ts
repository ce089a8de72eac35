// What two URLs tell about the order of their pages.

/**
 * How a link's URL relates to the current page's:
 * - `next`: its page number is one higher.
 * - `forward`: a number in it is higher, as an offset or a later page is.
 * - `back`: it leads to an earlier page, or to this one.
 * - `paged`: it has a page number or a cursor, and that is all that can be told.
 */
export type UrlStep = 'next' | 'forward' | 'back' | 'paged' | 'unrelated';

const PAGE_WORD =
  'page|pagina|pagine|paged|pag|pg|pn|seite|strona|strana|stranica|sayfa|sida|side|sivu|oldal|trang|halaman';
const PAGE_NUMBER = new RegExp(
  `(?:[?&;][\\w.%-]{0,30}?(?<!(?:per|pro|par|por|on|max|total)[_-]?)(?:${PAGE_WORD})[_-]?(?:n|no|nr|num|number|index|id|_?\\d)?(?:%5D|\\])?=|[?&;]p=|[/_,.-](?:${PAGE_WORD}|p)[/_,:=-]?)(\\d{1,6})(?![\\da-z])`,
  'i',
);
const OFFSET = /[?&;/_-](?:start|offset|from|skip|limitstart|first|st)[=/_-]?(\d{1,9})\b/i;
const CURSOR = /[?&;][\w.-]{0,20}(?:cursor|after|before|token|max[_-]id|updated-max|continue)=/i;
/** Longer URLs are not compared. */
const MAX_LENGTH = 2000;

function withoutOrigin(url: string): string {
  return url.slice(0, MAX_LENGTH).replace(/^\w+:\/\/[^/]*/, '');
}

/** The difference in the one number in which two URLs differ. */
function numberDifference(current: string, link: string): number | undefined {
  const [own, other] = [current.split(/(\d+)/), link.split(/(\d+)/)];
  if (own.length !== other.length) return undefined;
  const changed = own.flatMap((part, at) => (part === other[at] ? [] : at));
  const [at = 0] = changed;
  return changed.length === 1 && at % 2 === 1 ? Number(other[at]) - Number(own[at]) : undefined;
}

/** The path without its page number, its extension and a closing slash. All pages of a listing share it. */
function stemOf(url: string): string {
  return url
    .replace(/\?.*/, '')
    .replace(PAGE_NUMBER, '')
    .replace(/(?:\/index)?(?:\.\w{3,5})?\/?$/, '');
}

/** The number that the link adds to the current path, as `/news-2.html` and `/news?n=2` do to `/news.html`. */
function addedNumber(current: string, link: string): string | undefined {
  const [own, other] = [stemOf(current), stemOf(link)];
  if (own === other)
    return link.startsWith(current) ? /^[?&]\w+=(\d+)$/.exec(link.slice(current.length))?.[1] : undefined;
  return other.startsWith(own) ? /^(?:\/index)?[/_,-](\d+)$/.exec(other.slice(own.length))?.[1] : undefined;
}

export function stepBetween(currentUrl: string, linkUrl: string): UrlStep {
  const [current, link] = [withoutOrigin(currentUrl), withoutOrigin(linkUrl)];
  const [ownPage, page] = [current, link].map((url) => PAGE_NUMBER.exec(url)?.[1]);
  // In a list of threads, each thread has a page 2 of its own.
  const isSameListing = stemOf(current) === stemOf(link);
  if (page !== undefined && ownPage !== undefined && page !== ownPage) {
    const difference = Number(page) - Number(ownPage);
    return difference === 1 && isSameListing ? 'next' : difference > 0 ? 'forward' : 'back';
  }
  if (page !== undefined && ownPage === undefined) return page === '2' && isSameListing ? 'next' : 'paged';
  const [ownOffset = '0', offset] = [current, link].map((url) => OFFSET.exec(url)?.[1]);
  if (offset !== undefined && offset !== ownOffset)
    return Number(offset) > Number(ownOffset) ? 'forward' : 'back';
  // The last page often links to itself under another URL. "Continue" often leads to the home page.
  if (page !== undefined && isSameListing && !CURSOR.test(link)) return 'back';
  if (stemOf(link) === '' && !link.includes('?') && page === undefined) return 'back';
  const added = addedNumber(current, link);
  if (added !== undefined) return added === '2' ? 'next' : 'paged';
  // Any other number may be an id or a date, whose direction says little.
  if ((numberDifference(current, link) ?? 0) > 0) return 'forward';
  return CURSOR.test(link) ? 'paged' : 'unrelated';
}

/** Whether the link is the current URL with page 1 or offset 0 added, and so leads to the same page. */
export function isFirstPage(currentUrl: string, linkUrl: string): boolean {
  const [current, link] = [withoutOrigin(currentUrl), withoutOrigin(linkUrl)];
  const [page, offset] = [PAGE_NUMBER.exec(link), OFFSET.exec(link)];
  const added = page?.[1] === '1' ? page[0] : offset?.[1] === '0' ? offset[0] : undefined;
  const wordsOf = (url: string): string => url.replace(/[/?&;]+/g, ' ').trim();
  return added !== undefined && wordsOf(link.replace(added, '/')) === wordsOf(current);
}
