import { attribute, type ElementNode } from '../../select/tree/nodes.js';
import { collapse, detach } from '../../select/tree/text.js';
import { blockText, isHidden } from '../../select/tree/visible.js';
import type { Metadata } from '../metadata.js';
import { parseDate } from '../parse-date.js';
import { type DataItem, typesOf, valuesOf } from '../structured-data.js';
import type { Box } from './boxes.js';
import type { Outline } from './outline.js';

/** All that a page says about its content. */
export interface Sources {
  metadata: Metadata;
  /** The `<meta>` tags by name. */
  tags: Map<string, string[]>;
  /** All the objects of the structured data. */
  items: readonly DataItem[];
  outline: Outline | undefined;
}

const AUTHOR_TAGS = ['author', 'article:author', 'citation_author', 'dc.creator', 'dcterms.creator', 'byl'];
const DATE_TAGS = [
  ...['article:published_time', 'og:article:published_time', 'datepublished', 'citation_publication_date'],
  ...[
    'citation_date',
    'dc.date.issued',
    'dcterms.issued',
    'dc.date',
    'dcterms.date',
    'pubdate',
    'publishdate',
    'date',
  ],
];
const TITLE_SEPARATOR = /\s(?:[|\-–—·•»/]|::)\s|\s?[|｜]\s?/g;
const BYLINE =
  /^(?:(?:Written|Posted|Words) )?(?:[Bb]y|Author):? (\p{Lu}[\p{L}.'’-]*(?: \p{Lu}[\p{L}.'’-]*){1,3})(?! \d)(?!\p{L})/u;
const ABOUT_AUTHOR = /title|role|job|bio|desc|date|label/i;
/** A byline is looked for among this many elements after the headline, and a few before it. */
const BYLINE_REACH = 250;

export const lineOf = (element: ElementNode): string => collapse(blockText(element, isHidden));
const lettersOf = (text: string): string => text.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, '');

/** The objects that describe the content itself: articles and posts first, and then the page. */
function worksOf(items: readonly DataItem[]): DataItem[] {
  const ofType = (pattern: RegExp): DataItem[] =>
    items.filter((item) => typesOf(item).some((type) => pattern.test(type)));
  return [...ofType(/article|posting|^(?:question|recipe|report|howto)$/), ...ofType(/page$/)];
}

/** Takes off the last part of a title if it is the site's name, or if it is shorter than the rest. */
function withoutSiteName(title: string, site: string | undefined): string {
  const separators = [...title.matchAll(TITLE_SEPARATOR)];
  const [first, last] = [separators[0], separators.at(-1)];
  if (first === undefined || last === undefined) return title;
  if (title.slice(0, first.index) === site) return title.slice(first.index + first[0].length);
  const ending = title.slice(last.index + last[0].length);
  return ending === site || ending.length < last.index ? title.slice(0, last.index) : title;
}

/** The heading that the page's declared titles confirm, or else the headline, or else a declared title. */
export function titleOf({ metadata, items, outline }: Sources): string | undefined {
  const { title, openGraph } = metadata;
  const headline = worksOf(items).find((work) => typeof work.headline === 'string')?.headline as
    | string
    | undefined;
  const declared = [openGraph.title, title, headline].flatMap((each) => (each?.trim() ? collapse(each) : []));
  const shortened = declared.map((each) => withoutSiteName(each, openGraph.site_name));
  const site = lettersOf(openGraph.site_name ?? '');
  const known = shortened.map(lettersOf);
  const headings = ['h1', 'h2'].flatMap((name) =>
    (outline?.boxes ?? [])
      .filter((box) => box.element.name === name && box.end - box.index < 50)
      .slice(0, 10),
  );
  const confirmed = headings
    .map((box) => lineOf(box.element))
    .find((text) => {
      const letters = lettersOf(text);
      return (
        letters !== site && known.some((each) => each.includes(letters) && letters.length > each.length / 2)
      );
    });
  const visible =
    outline?.headline && !outline.headline.removed ? lineOf(outline.headline.element) : undefined;
  const isSiteName =
    visible !== undefined &&
    (lettersOf(visible) === site ||
      declared.some((each, at) => each !== shortened[at] && each.endsWith(visible)));
  const chosen = confirmed || (!isSiteName && visible) || shortened[0] || visible;
  return chosen ? detach(chosen) : undefined;
}

/** The small elements near the headline, where a byline usually is. */
function nearHeadline(outline: Outline | undefined, root: Box | undefined): Box[] {
  const start = (outline?.headline ?? root)?.index;
  if (outline === undefined || start === undefined) return [];
  const { boxes } = outline;
  const near = [...boxes.slice(start, start + BYLINE_REACH), ...boxes.slice(Math.max(0, start - 20), start)];
  return near.filter((box) => box.end - box.index < 30);
}

/** The short lines just after the headline, for a byline that no class marks. */
function* linesAfterHeadline(outline: Outline | undefined): Generator<string> {
  const headline = outline?.headline;
  if (outline === undefined || headline === undefined) return;
  for (const box of outline.boxes.slice(headline.end, headline.end + 80)) {
    if (box.offset > headline.offset + 500) return;
    const length = (outline.boxes[box.end]?.offset ?? box.offset) - box.offset;
    if (length > 0 && length < 100 && box.end - box.index < 30) yield lineOf(box.element);
  }
}

function namesOf(element: ElementNode): string {
  return ['class', 'rel', 'itemprop'].map((name) => attribute(element, name) ?? '').join(' ');
}

function cleanName(text: unknown): string | undefined {
  if (typeof text !== 'string' || text.length > 200) return undefined;
  const name = collapse(text)
    .replace(
      /^(?:(?:written|posted|published|words|text|story) )?(?:by|von|par|por|door|authors?)(?::\s?|\s|$)/i,
      '',
    )
    .replace(/\s(?:[|·•–—-]|on|updated|published|posted)\s.*/i, '');
  const isName = /\p{L}{2}/u.test(name) && name.length <= 80 && !/^(?:https?:|\/)|\d{4}$/i.test(name);
  return isName ? name : undefined;
}

function joinNames(values: readonly unknown[]): string | undefined {
  const names = [...new Set(values.flatMap((value) => cleanName(value) ?? []))];
  return names.join(names.some((name) => name.includes(',')) ? '; ' : ', ') || undefined;
}

function declaredAuthor({ items, tags }: Sources): string | undefined {
  const named = new Map(
    items.filter((item) => item['@id'] && item.name).map((item) => [item['@id'], item.name]),
  );
  const nameOf = (author: unknown): unknown => {
    if (typeof author !== 'object' || author === null) return named.get(author) ?? author;
    return valuesOf((author as DataItem).name ?? named.get((author as DataItem)['@id']))[0];
  };
  const lists = [
    ...worksOf(items).map((work) => valuesOf(work.author).map(nameOf)),
    ...AUTHOR_TAGS.map((name) => tags.get(name) ?? []),
  ];
  return lists.map(joinNames).find(Boolean);
}

function visibleAuthor(outline: Outline | undefined, root: Box | undefined): string | undefined {
  let found: { box: Box; name: string } | undefined;
  for (const box of nearHeadline(outline, root)) {
    // The innermost element of the first byline has the name alone.
    if (found && !found.box.contains(box)) break;
    const isByline =
      /author(?!it)|byline|username/i.test(namesOf(box.element)) &&
      !(found && ABOUT_AUTHOR.test(namesOf(box.element)));
    const name = isByline ? cleanName(lineOf(box.element)) : undefined;
    if (name !== undefined) found = { box, name };
  }
  if (found) return found.name;
  for (const line of linesAfterHeadline(outline)) {
    const name = cleanName(BYLINE.exec(line)?.[1]);
    if (name !== undefined) return name;
  }
  return undefined;
}

export function authorOf(sources: Sources, root: Box | undefined): string | undefined {
  const author = declaredAuthor(sources) ?? visibleAuthor(sources.outline, root);
  return author && detach(author);
}

export function publishedOf(
  { items, tags, metadata, outline }: Sources,
  root: Box | undefined,
): Date | undefined {
  const dateIn = (text: unknown): Date | undefined =>
    typeof text === 'string' && text.length < 200 && /\d{4}/.test(text)
      ? parseDate(text, { locale: localeOf(metadata.language) })
      : undefined;
  const declared = [
    ...worksOf(items).flatMap((work) => valuesOf(work.datePublished ?? work.dateCreated)),
    ...DATE_TAGS.flatMap((name) => tags.get(name) ?? []),
  ];
  for (const text of declared) {
    const date = dateIn(text);
    if (date) return date;
  }
  for (const { element } of nearHeadline(outline, root)) {
    const names = namesOf(element);
    if (element.name !== 'time' && !/(?<!up|vali|candi)date|publish|posted|byline/i.test(names)) continue;
    if (/modified/i.test(names)) continue;
    const date =
      dateIn(attribute(element, 'datetime') ?? attribute(element, 'content')) ?? dateIn(lineOf(element));
    if (date) return date;
  }
  for (const line of outline?.type === 'product' ? [] : linesAfterHeadline(outline)) {
    const date = /updated|modified/i.test(line) ? undefined : dateIn(line);
    if (date) return date;
  }
  return undefined;
}

/** A page can declare a language tag that `Intl` refuses. */
function localeOf(language: string | undefined): string | undefined {
  try {
    return Intl.getCanonicalLocales(language)[0];
  } catch {
    return undefined;
  }
}
