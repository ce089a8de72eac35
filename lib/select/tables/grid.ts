import { attribute, ELEMENT, type ElementNode } from '../tree/nodes.js';
import { isCell, isHidden, type Skip } from '../tree/visible.js';

/** A row has an entry for each column. A cell that spans several slots is in each of them. */
export type Row = (ElementNode | undefined)[];

export interface Grid {
  /** The rows of `<thead>`, then those of the bodies, then those of `<tfoot>`. */
  rows: Row[];
  /** How many of the first rows are in `<thead>`. */
  headRows: number;
  width: number;
}

/** The HTML standard's limit. */
const MAX_COLSPAN = 1000;
/**
 * A grid may have this many slots for each row and cell in the markup. Without a limit, one row of n cells above
 * n empty rows would take quadratic time and memory.
 */
export const SLOTS_PER_ELEMENT = 100;

interface PlacedCell {
  cell: ElementNode;
  /** The first column, and the column after the last. */
  start: number;
  end: number;
  /** The index in its section of the last row that the cell covers. */
  lastRow: number;
}

export function childElements(parent: ElementNode): ElementNode[] {
  const children: ElementNode[] = [];
  for (let child = parent.first; child !== null; child = child.next) {
    if (child.kind === ELEMENT) children.push(child);
  }
  return children;
}

/** The rows of each section, in the order in which a browser shows them. */
function sectionsOf(table: ElementNode): { head: ElementNode[]; others: ElementNode[][] } {
  const rowsOf = (parent: ElementNode): ElementNode[] =>
    childElements(parent).filter(({ name }) => name === 'tr');
  const children = childElements(table);
  // A hidden head still names the columns.
  const head = children.find(({ name }) => name === 'thead');
  const shown = children.filter((child) => child !== head && !isHidden(child));
  const bodies = shown.filter(({ name }) => name === 'tbody' || name === 'thead');
  const feet = shown.filter(({ name }) => name === 'tfoot');
  // In XHTML, rows can be children of the table itself.
  return { head: head ? rowsOf(head) : [], others: [table, ...bodies, ...feet].map(rowsOf) };
}

function spanOf(cell: ElementNode, name: string): number {
  const span = Number.parseInt(attribute(cell, name) ?? '', 10);
  return span >= 0 ? span : 1;
}

/** Places a row's own cells in the columns that the cells from the rows above leave free. */
function placeRow(cells: ElementNode[], above: PlacedCell[], index: number): PlacedCell[] {
  const placed: PlacedCell[] = [];
  let column = 0;
  let next = 0;
  for (const cell of cells) {
    for (let other = above[next]; other !== undefined && other.start <= column; other = above[++next]) {
      placed.push(other);
      column = Math.max(column, other.end);
    }
    const end = column + Math.min(spanOf(cell, 'colspan') || 1, MAX_COLSPAN);
    // A rowspan of 0 reaches the end of the section.
    const lastRow = index + (spanOf(cell, 'rowspan') || Number.POSITIVE_INFINITY) - 1;
    placed.push({ cell, start: column, end, lastRow });
    column = end;
  }
  return placed.concat(above.slice(next));
}

/**
 * Lays out a table's own cells, without those of nested tables. A column in which no cell starts is left out.
 * Returns undefined if the grid would be over the limit of `SLOTS_PER_ELEMENT`.
 */
export function gridOf(table: ElementNode, skip: Skip): Grid | undefined {
  const { head, others } = sectionsOf(table);
  const sections = [head, ...others].map((rows) =>
    rows.filter((row) => !skip(row)).map((row) => childElements(row).filter(isCell)),
  );
  const maxSlots = SLOTS_PER_ELEMENT * sections.flat().reduce((sum, cells) => sum + cells.length + 1, 0);
  const placedRows: PlacedCell[][] = [];
  const starts = new Set<number>();
  let slots = 0;
  for (const section of sections) {
    let placed: PlacedCell[] = [];
    for (const [index, cells] of section.entries()) {
      const above = placed.filter(({ lastRow }) => lastRow >= index);
      placed = placeRow(cells, above, index);
      slots += placed.length;
      if (slots > maxSlots) return undefined;
      for (const { cell, start } of placed) if (!skip(cell)) starts.add(start);
      placedRows.push(placed);
    }
  }
  if (starts.size * placedRows.length > maxSlots) return undefined;
  const columns = [...starts].sort((a, b) => a - b);
  const rows = placedRows.map((placed) => {
    let at = 0;
    return columns.map((column) => {
      while ((placed[at]?.end ?? Number.POSITIVE_INFINITY) <= column) at++;
      const found = placed[at];
      return found !== undefined && found.start <= column ? found.cell : undefined;
    });
  });
  return { rows, headRows: sections[0]?.length ?? 0, width: columns.length };
}
