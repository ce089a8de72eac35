// Finds the fields that repeated records share, and gives each a name and a selector.
import { isCrossedOut, textNotCrossedOut } from '../extract/crossed-out.js';
import { withAncestors } from '../extract/element-names.js';
import { parseDate } from '../extract/parse-date.js';
import { parsePrice } from '../extract/parse-price.js';
import { textIndexOf } from '../extract/text-index.js';
import { Selection } from '../select/selection.js';
import { gridOf } from '../select/tables/grid.js';
import { columnLabels, countHeaderRows, type TextOf } from '../select/tables/header.js';
import { attribute, type DocumentNode, ELEMENT, type ElementNode, TEXT } from '../select/tree/nodes.js';
import { hasNoText, headingLevel, isHidden } from '../select/tree/visible.js';
import { lastWithin, nextOutside, nextWithin, parentElement } from '../select/tree/walk.js';
import { nameFromHeader, nameFromSelector } from './field-names.js';
import { ownSelectors, tagOf, withPosition } from './propose.js';

/** A field, in the terms of `--field`. */
export interface RecordField {
  name: string;
  /** Starts from the record. `.` is the record itself. */
  selector: string;
  conversion: 'url' | 'price' | 'date' | undefined;
  isList: boolean;
  /** The share of the records that have it. */
  share: number;
}

/** The elements that one selector finds, for each record. */
interface Column {
  selector: string;
  matches: ElementNode[][];
}

const MAX_FIELDS = 12;
/** An element with more nodes inside it than this is a section of the page, and no record. */
const MAX_NODES = 1500;
const MAX_SELECTORS = 80;
const ENDS_IN_CELL = /\bt[dh]\b[^ ]*$/;

function ownText(element: ElementNode): string {
  let text = '';
  for (let node = element.first; node; node = node.next) if (node.kind === TEXT) text += node.data;
  return /[\p{L}\p{N}]/u.test(text) ? text.trim() : '';
}

/** The attribute from which a script loads a picture later. Its `src` is only a placeholder. */
function lazySourceOf(element: ElementNode): string | undefined {
  const names = element.name === 'img' ? ['data-src', 'data-lazy-src', 'data-original'] : [];
  return names.find((name) => attribute(element, name));
}

function urlOf(element: ElementNode): string | undefined {
  if (element.name !== 'a' && element.name !== 'img') return undefined;
  const url = attribute(element, element.name === 'a' ? 'href' : (lazySourceOf(element) ?? 'src'));
  return url && !/^(?:#|javascript:|data:)/i.test(url) ? url : undefined;
}

/** The record and the elements inside it that hold a text or a URL. A table's cell always counts. */
function holdersIn(record: ElementNode): ElementNode[] {
  const holders = [record];
  for (let node = record.first; node; ) {
    const isSkipped = node.kind === ELEMENT && (hasNoText(node) || node.name === 'button');
    if (node.kind === ELEMENT && !isSkipped) holders.push(node);
    node = isSkipped ? nextOutside(node, record) : nextWithin(node, record);
  }
  return holders.filter(
    (each) => ownText(each) || urlOf(each) || (each.name === 'td' && each.parent === record),
  );
}

/** Selectors for an element inside its record, from the most readable to the most exact. */
function selectorsFor(element: ElementNode, record: ElementNode): string[] {
  if (element === record) return ['.'];
  const chain = withAncestors(element, 8);
  const inside = chain.includes(record) ? chain.slice(0, chain.indexOf(record)) : chain;
  const named = (each: ElementNode): string | undefined =>
    ownSelectors(each).find(({ css }) => !css.startsWith('#'))?.css;
  const own = named(element) ?? tagOf(element).css;
  const outer = inside.slice(1).find((each) => named(each) || /^h[1-6]$/.test(each.name));
  const scoped = outer ? [`${named(outer) ?? outer.name} ${own}`] : [];
  const exact = inside
    .map((each) => withPosition(each).css)
    .reverse()
    .join(' > ');
  return [...(named(element) ? [own, ...scoped] : [...scoped, own]), exact, `:scope > ${exact}`];
}

/** Whether the elements are like the tags of a post: siblings whose number differs from record to record. */
function isList({ matches, selector }: Column): boolean {
  const areSiblings = (found: ElementNode[]): boolean =>
    found.every((each) => each.parent?.parent === found[0]?.parent?.parent);
  const counts = new Set(matches.map((found) => found.length).filter(Boolean));
  return (
    matches.some((found) => found.length > 1) &&
    matches.every(areSiblings) &&
    counts.size > 1 &&
    !ENDS_IN_CELL.test(selector)
  );
}

function columnsOf(records: readonly ElementNode[], document: DocumentNode): Column[] {
  const tried = new Map<string, Column>();
  const columnFor = (selector: string): Column => {
    const find = (record: ElementNode): ElementNode[] =>
      selector === '.' ? [record] : (new Selection(document, [record]).css(selector).nodes as ElementNode[]);
    const column = tried.get(selector) ?? { selector, matches: records.map(find) };
    tried.set(selector, column);
    return column;
  };
  const columns = new Set<Column>();
  const covered = new Set<ElementNode>();
  // The first record may be a header or an advertisement, so start in the middle.
  for (const at of new Set([records.length >> 1, 0, records.length - 1])) {
    const record = records[at] as ElementNode;
    for (const element of holdersIn(record)) {
      if (covered.has(element) || tried.size > MAX_SELECTORS) continue;
      const fits = (column: Column): boolean =>
        column.matches[at]?.includes(element) === true &&
        (column.matches.every((found) => found.length <= 1) || isList(column));
      const selector = selectorsFor(element, record).find((each) => fits(columnFor(each)));
      if (selector === undefined) continue;
      columns.add(columnFor(selector));
      for (const each of columnFor(selector).matches.flat()) covered.add(each);
    }
  }
  return [...columns];
}

function isInHeading(element: ElementNode): boolean {
  return withAncestors(element, 1).some((each) => headingLevel(each) > 0);
}

/** The title comes first. A text inside another column's element comes last, because it may only repeat that one. */
function inReadingOrder(columns: Column[]): Column[] {
  const keyed = columns.map((column) => {
    const at = column.matches.findIndex((found) => found.length > 0);
    const first = column.matches[at]?.[0] as ElementNode;
    const isPart = columns.some(
      (other) => other !== column && withAncestors(first, 3).includes(other.matches[at]?.[0] as ElementNode),
    );
    return { column, rank: isInHeading(first) ? 0 : isPart && !urlOf(first) ? 2 : 1 };
  });
  return keyed.sort((a, b) => a.rank - b.rank).map(({ column }) => column);
}

/** The header of a cell's column. */
function headerOf(cell: ElementNode, document: DocumentNode): string | undefined {
  const table = /^t[dh]$/.test(cell.name)
    ? withAncestors(cell, 3).find(({ name }) => name === 'table')
    : undefined;
  const grid = table && gridOf(table, isHidden);
  if (!grid) return undefined;
  const textOf: TextOf = (each) => (each ? textIndexOf(document).of(each) : '');
  const labels = columnLabels(grid.rows.slice(0, countHeaderRows(grid, textOf)), grid.width, textOf);
  return labels[grid.rows.find((row) => row.includes(cell))?.indexOf(cell) ?? -1] || undefined;
}

function nameOf(
  element: ElementNode,
  { selector }: Column,
  document: DocumentNode,
  conversion: RecordField['conversion'],
  hasTitle: boolean,
): string {
  const header = nameFromHeader(headerOf(element, document) ?? '');
  if (header) return header;
  if (isInHeading(element)) return 'title';
  const written = nameFromSelector(selector);
  if (conversion === 'price' && withAncestors(element, 2).some(isCrossedOut)) return 'old_price';
  if (conversion === 'price' && !written.includes('price')) return 'price';
  return written || (conversion ?? (element.name === 'a' && !hasTitle ? 'title' : 'text'));
}

function conversionOf(texts: readonly string[]): RecordField['conversion'] {
  const isShort = (text: string): boolean => text.length < 40;
  const isPrice = (text: string): boolean => isShort(text) && parsePrice(text)?.currency !== undefined;
  // A few records may have a range of prices.
  const single = texts.filter((text) => isShort(text) && text.match(/\d[\d.,' ]*/g)?.length === 1);
  if (single.length >= 0.7 * texts.length && texts.every(isPrice)) return 'price';
  return texts.every((text) => isShort(text) && /\d/.test(text) && parseDate(text)) ? 'date' : undefined;
}

/** The first fields, with a number after each name that is taken. */
export function withUniqueNames(fields: readonly RecordField[]): RecordField[] {
  const taken = new Set<string>();
  return fields.slice(0, MAX_FIELDS).map((field) => {
    let { name } = field;
    for (let count = 2; taken.has(name); count++) name = `${field.name}_${count}`;
    taken.add(name);
    return { ...field, name };
  });
}

/** Whether a listing has cut long texts short, and has them in full in the attribute `title`. */
function isCutShort(
  elements: readonly (ElementNode | undefined)[],
  texts: readonly (string | undefined)[],
): boolean {
  const isCut = (text: string | undefined): boolean => /(?:\.\.\.|…)$/.test(text ?? '');
  const startsTitle = (element: ElementNode | undefined, at: number): boolean =>
    !element ||
    (attribute(element, 'title')?.startsWith(texts[at]?.replace(/ ?(?:\.\.\.|…)$/, '') ?? '') ?? false);
  return texts.some(isCut) && elements.every(startsTitle);
}

/** The column for an attribute of its elements. */
function attributeColumn(column: Column, name: string): Column {
  return { ...column, selector: column.selector === '.' ? `@${name}` : `${column.selector}::attr(${name})` };
}

/** The fields that at least half of the records have, and whose values differ. */
export function fieldsOfRecords(sample: readonly ElementNode[], document: DocumentNode): RecordField[] {
  const records = sample.filter((record) => lastWithin(record).order - record.order < MAX_NODES);
  if (records.length < 2) return [];
  const index = textIndexOf(document);
  const fields: RecordField[] = [];
  const seen: (string | undefined)[][] = [];
  const read = new Set<unknown>();
  const add = (
    column: Column,
    values: (string | undefined)[],
    name: string,
    conversion: RecordField['conversion'],
  ): boolean => {
    const present = values.filter(Boolean);
    // Pages repeat a value for screen readers and for small screens. Two columns of a table may agree by chance.
    const isRepeat =
      !ENDS_IN_CELL.test(column.selector) &&
      seen.some(
        (other) =>
          values.every((value, at) => !value || other[at]) &&
          values.filter((value, at) => value && value === other[at]).length >= 0.8 * present.length,
      );
    const isConstant = new Set(present).size < 2 && conversion !== 'price';
    if (present.length < sample.length / 2 || isConstant || isRepeat) return false;
    seen.push(values);
    fields.push({
      name,
      selector: column.selector,
      conversion,
      isList: isList(column),
      share: present.length / sample.length,
    });
    return true;
  };
  for (const column of inReadingOrder(columnsOf(records, document))) {
    const firsts = column.matches.map(([first]) => first);
    const example = firsts.find(Boolean) as ElementNode;
    const texts = firsts.map((each) => each && (textNotCrossedOut(each) ?? index.of(each)));
    // Words such as "by" around another field are no field, and neither is an emphasis inside one.
    const hasOwnValue =
      example.name === 'td' ||
      new Set(firsts.map((each) => each && ownText(each))).size > 1 ||
      !firsts.some((each) => each?.first !== each?.last);
    const cell = withAncestors(example, 6)
      .slice(1)
      .find((each) => each.name === 'td' && read.has(each));
    const isPart =
      (read.has(parentElement(example)) && ownSelectors(example).length === 0 && !isCrossedOut(example)) ||
      (cell && headerOf(cell, document));
    if (hasOwnValue && !isPart) {
      const exact = firsts.map((each, at) => (each && attribute(each, 'datetime')) || texts[at]);
      const conversion = conversionOf(exact.filter((text): text is string => Boolean(text)));
      const hasTitle = fields.some(({ name }) => /title|name/.test(name));
      const name = nameOf(example, column, document, conversion, hasTitle);
      const source = isCutShort(firsts, texts) ? attributeColumn(column, 'title') : column;
      if (add(source, texts, name, conversion)) for (const each of firsts) read.add(each);
    }
    // A record's first link and picture are its own. Later ones lead to authors, comments and the like.
    const name = example.name === 'img' ? 'image' : 'link';
    if (isList(column) || fields.some((field) => field.name === name && field.conversion === 'url')) continue;
    const lazy = firsts.every((each) => !each || lazySourceOf(each)) && lazySourceOf(example);
    add(
      lazy ? attributeColumn(column, lazy) : column,
      firsts.map((each) => each && urlOf(each)),
      name,
      'url',
    );
  }
  return withUniqueNames(fields);
}
