// What two URLs tell about the order of their pages.

/**
 * How a link's URL relates to the current page's:
 * - `next`: its page number is one higher.
 * - `forward`: a number in it is higher, as an offset or a later page is.
 * - `back`: a number in it is lower.
 * - `paged`: it has a page number or a cursor, and that is all that can be told.
 */
export type UrlStep = 'next' | 'forward' | 'back' | 'paged' | 'unrelated';

const PAGE_WORD =
  'page|pagina|pagine|paged|pag|pg|pn|seite|strona|strana|stranica|sayfa|sida|side|sivu|oldal|trang|halaman';
const PAGE_NUMBER = new RegExp(
  `(?:[?&;][\\w.%-]{0,30}?(?:${PAGE_WORD})[_-]?(?:n|no|nr|num|number|index|id|_?\\d)?(?:%5D|\\])?=|[?&;]p=|[/_,.-](?:${PAGE_WORD}|p)[/_,:=-]?)(\\d{1,6})(?![\\da-z])`,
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

/** Whether the link is the current URL with a 2 added, as in `/news.html` and `/news-2.html`. */
function addsTwo(current: string, link: string): boolean {
  const stem = (url: string): string => url.replace(/\?.*/, '').replace(/(?:\/index)?\.\w{3,5}$|\/$/, '');
  return (
    stem(link).startsWith(stem(current)) &&
    /^(?:\/index)?[/_,-]2$/.test(stem(link).slice(stem(current).length))
  );
}

export function stepBetween(currentUrl: string, linkUrl: string): UrlStep {
  const [current, link] = [withoutOrigin(currentUrl), withoutOrigin(linkUrl)];
  const [ownPage, page] = [current, link].map((url) => PAGE_NUMBER.exec(url)?.[1]);
  if (page !== undefined && ownPage !== undefined && page !== ownPage) {
    const difference = Number(page) - Number(ownPage);
    return difference === 1 ? 'next' : difference > 0 ? 'forward' : 'back';
  }
  if (page !== undefined && ownPage === undefined) return page === '2' ? 'next' : 'paged';
  const [ownOffset = '0', offset] = [current, link].map((url) => OFFSET.exec(url)?.[1]);
  if (offset !== undefined && offset !== ownOffset)
    return Number(offset) > Number(ownOffset) ? 'forward' : 'back';
  if (addsTwo(current, link)) return 'next';
  // Any other number may be an id or a date, whose direction says little.
  if ((numberDifference(current, link) ?? 0) > 0) return 'forward';
  return CURSOR.test(link) ? 'paged' : 'unrelated';
}
