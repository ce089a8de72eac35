import { attribute, type ElementNode } from '../../select/tree/nodes.js';
import { collapse, detach, words } from '../../select/tree/text.js';
import { parseDate } from '../parse-date.js';
import { type DataItem, valuesOf } from '../structured-data.js';
import type { Box } from './boxes.js';
import type { Outline } from './outline.js';
import { lineOf, type Sources, worksOf } from './sources.js';

const AUTHOR_TAGS = [...words('author article:author citation_author dc.creator dcterms.creator byl')];
const DATE_TAGS = [
  ...words(`article:published_time og:article:published_time datepublished citation_publication_date
  citation_date dc.date.issued dcterms.issued dc.date dcterms.date pubdate publishdate date`),
];
const BYLINE =
  /^(?:(?:Written|Posted|Words) )?(?:[Bb]y|Author):? (\p{Lu}[\p{L}.'’-]*(?: \p{Lu}[\p{L}.'’-]*){1,3})(?! \d)(?!\p{L})/u;
const ABOUT_AUTHOR = /title|role|job|bio|desc|date|label/i;
/** A byline is looked for among this many elements after the headline, and a few before it. */
const BYLINE_REACH = 250;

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
