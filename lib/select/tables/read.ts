import { inspect } from 'node:util';
import { SilklineError } from '../../base/error.js';
import { tooComplex } from '../tree/limits.js';
import { attribute, DOCUMENT, ELEMENT, type ElementNode, type TreeNode } from '../tree/nodes.js';
import { collapse, detach } from '../tree/text.js';
import { blockText, isHidden } from '../tree/visible.js';
import { isParent, outermost, traverse } from '../tree/walk.js';
import { childElements, type Grid, gridOf, SLOTS_PER_ELEMENT } from './grid.js';
import { cachedText, columnLabels, countHeaderRows, type TextOf } from './header.js';

/** How `selection.table()` reads a table. */
export interface TableOptions {
  /**
   * Reads a table of labels and values, or a `<dl>`, as one object.
   * @default false
   * @example response.css('table.specs').table({ pairs: true }) // { Weight: '1.2 kg', Colour: 'Red' }
   */
  pairs?: boolean;
  /**
   * How many of the first rows are the header. With 0, the keys are `Column 1`, `Column 2` and so on.
   * @default the rows of `<thead>`, or else the first rows of `<th>` cells, or else a first row in bold
   */
  headerRows?: number;
}

type Pair = [label: string, value: string];

/** A header cell's text is repeated in the key of each column below it, so only this much of it is used. */
const MAX_LABEL = 300;

/** The classes with which the common style sheets hide an element, and those that show it again on a wide screen. */
const HIDING_CLASS = /(?:^|\s)(?:hidden|hide|d-none|is-hidden)(?:\s|$)/;
const SHOWING_CLASS = /(?:sm|md|lg|xl)[:-](?:block|flex|inline)/;

function isSortKey(element: ElementNode): boolean {
  const classes = element.name === 'span' ? (attribute(element, 'class') ?? '') : '';
  return HIDING_CLASS.test(classes) && !SHOWING_CLASS.test(classes);
}

function visibleText(element: ElementNode): string {
  return detach(collapse(blockText(element, (each) => isHidden(each) || isSortKey(each))));
}

/** The elements with one of these names at or inside the nodes, without those that are nested in another. */
function findOutermost(nodes: readonly TreeNode[], names: string[]): ElementNode[] {
  const found: ElementNode[] = [];
  for (const root of outermost(nodes).filter(isParent)) {
    traverse(
      root,
      (node) => {
        if (node.kind !== ELEMENT) return node.kind === DOCUMENT ? node : undefined;
        if (!names.includes(node.name)) return node;
        found.push(node);
        return undefined;
      },
      () => {},
    );
  }
  return found;
}

function requireGrid(table: ElementNode): Grid {
  const grid = gridOf(table, isHidden);
  if (grid !== undefined) return grid;
  throw tooComplex(`has a table with more than ${SLOTS_PER_ELEMENT} values for each of its rows and cells`);
}

/** Numbers the repeats of a label from 2. A label that the page itself uses is never given to a repeat. */
function uniqueKeys(labels: string[]): string[] {
  const taken = new Set(labels);
  const counts = new Map<string, number>();
  return labels.map((label) => {
    let count = (counts.get(label) ?? 0) + 1;
    while (count > 1 && taken.has(`${label} ${count}`)) count++;
    counts.set(label, count);
    const key = count > 1 ? `${label} ${count}` : label;
    taken.add(key);
    return key;
  });
}

/** Unlike assignment, `fromEntries` makes `__proto__` an ordinary key. */
function toObject(keys: string[], values: string[]): Record<string, string> {
  return Object.fromEntries(keys.map((key, index) => [key, values[index] ?? '']));
}

function rowsOf(table: ElementNode, headerRows: number | undefined): Record<string, string>[] {
  const grid = requireGrid(table);
  const textOf = cachedText(visibleText);
  const header = grid.rows.slice(0, headerRows ?? countHeaderRows(grid, textOf));
  const labels = columnLabels(header, grid.width, (cell) => textOf(cell).slice(0, MAX_LABEL));
  const keys = uniqueKeys(labels.map((label, index) => label || `Column ${index + 1}`));
  // Long tables repeat their header. Few have more than three header rows, and the limit keeps this linear.
  const repeats = header.slice(-5).map((row) => row.map(textOf));
  return grid.rows
    .slice(header.length)
    .map((row) => row.map(textOf))
    .filter((values) => values.some(Boolean))
    .filter((values) => !repeats.some((repeat) => repeat.every((text, index) => text === values[index])))
    .map((values) => toObject(keys, values));
}

/** Unlike `join`, concatenation does not copy. A long cell that spans many rows is then in memory only once. */
function joinValues(values: string[]): string {
  return values.filter(Boolean).reduce((all, value) => (all === '' ? value : `${all}, ${value}`), '');
}

/** Whether cells are label, value, label, value…, and not one label with several values. */
function alternates(cells: ElementNode[], textOf: TextOf): boolean {
  if (cells.length % 2 === 1) return false;
  const isLabel = (cell: ElementNode): boolean => cell.name === 'th' || textOf(cell).endsWith(':');
  if (!cells.some(isLabel)) return true;
  return cells.every((cell, index) => textOf(cell) === '' || isLabel(cell) === (index % 2 === 0));
}

/** The rows of `<thead>`, or else a first row of `<th>`, such as "Feature" and "Value", above rows with a `<td>`. */
function pairHeaderRows({ rows, headRows }: Grid): number {
  if (headRows > 0) return headRows < rows.length ? headRows : 0;
  const [first, second] = rows.slice(0, 2).map((row) => row.every((cell) => cell?.name === 'th'));
  return first && second === false ? 1 : 0;
}

function tablePairs(table: ElementNode, headerRows: number | undefined): Pair[] {
  const grid = requireGrid(table);
  const textOf = cachedText(visibleText);
  const values = new Map<ElementNode, Set<ElementNode>>();
  for (const row of grid.rows.slice(headerRows ?? pairHeaderRows(grid))) {
    const cells = [...new Set(row)].filter((cell) => cell !== undefined);
    // A single cell is the title of a group of rows.
    if (cells.length < 2) continue;
    const step = alternates(cells, textOf) ? 2 : cells.length;
    for (let at = 0; at < cells.length; at += step) {
      const [label, ...rest] = cells.slice(at, at + step) as [ElementNode, ...ElementNode[]];
      const known = values.get(label) ?? new Set();
      for (const cell of rest) known.add(cell);
      values.set(label, known);
    }
  }
  return [...values].map(([label, cells]) => [textOf(label), joinValues([...cells].map(textOf))]);
}

/** Several `<dt>` in a row share the `<dd>` elements after them. */
function listPairs(list: ElementNode): Pair[] {
  const groups: { labels: string[]; values: string[] }[] = [];
  const shownIn = (parent: ElementNode): ElementNode[] =>
    childElements(parent).filter((child) => !isHidden(child));
  for (const item of shownIn(list).flatMap((child) => (child.name === 'div' ? shownIn(child) : child))) {
    const group = groups.at(-1);
    if (item.name === 'dd') group?.values.push(visibleText(item));
    else if (item.name !== 'dt') continue;
    else if (group?.values.length === 0) group.labels.push(visibleText(item));
    else groups.push({ labels: [visibleText(item)], values: [] });
  }
  return groups.flatMap(({ labels, values }) => {
    const value = joinValues(values);
    return labels.map((label): Pair => [label, value]);
  });
}

function checkOptions(options: TableOptions): void {
  const refuse = (problem: string, value: unknown): never => {
    throw new SilklineError('INVALID_ARGUMENT', `table() ${problem}, and got ${inspect(value)}.`);
  };
  if (typeof options !== 'object' || options === null) refuse('takes an object of options', options);
  const { pairs = false, headerRows = 0, ...others } = options;
  const [unknown] = Object.keys(others);
  if (unknown !== undefined) refuse('takes only the options pairs and headerRows', unknown);
  if (typeof pairs !== 'boolean') refuse('takes true or false for "pairs"', pairs);
  if (!Number.isInteger(headerRows) || headerRows < 0)
    refuse('takes a whole number, 0 or more, for "headerRows"', headerRows);
}

/** The data of the tables at or inside the nodes. See `Selection.table`. */
export function readTables(
  nodes: readonly TreeNode[],
  options: TableOptions = {},
): Record<string, string>[] | Record<string, string> {
  checkOptions(options);
  const { headerRows } = options;
  if (!options.pairs) return findOutermost(nodes, ['table']).flatMap((table) => rowsOf(table, headerRows));
  const pairs = findOutermost(nodes, ['table', 'dl'])
    .flatMap((element) => (element.name === 'dl' ? listPairs(element) : tablePairs(element, headerRows)))
    .filter(([label, value]) => label !== '' || value !== '');
  const labels = pairs.map(([label], index) => label.replace(/ ?[:：]$/, '') || `Row ${index + 1}`);
  return toObject(
    uniqueKeys(labels),
    pairs.map(([, value]) => value),
  );
}
