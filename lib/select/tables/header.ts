import { attribute, ELEMENT, type ElementNode, TEXT } from '../tree/nodes.js';
import type { Grid, Row } from './grid.js';

export type TextOf = (cell: ElementNode | undefined) => string;

/** Whether all that a cell holds is one bold element, which is how many editors write a header. */
function isBold(cell: ElementNode): boolean {
  for (let parent = cell; ; ) {
    let only: ElementNode | undefined;
    for (let child = parent.first; child !== null; child = child.next) {
      if (child.kind === TEXT && child.data.trim() !== '') return false;
      if (child.kind !== ELEMENT) continue;
      if (only !== undefined) return false;
      only = child;
    }
    if (only === undefined) return false;
    if (only.name === 'b' || only.name === 'strong') return true;
    parent = only;
  }
}

const isColumnHeader = (cell: ElementNode): boolean =>
  cell.name === 'th' && attribute(cell, 'scope') !== 'row';

/** Whether one cell fills a row of several columns, as a title or a note does. */
export function isFullWidth(row: Row): boolean {
  return row.length > 1 && row[0] !== undefined && row[0] === row.at(-1);
}

/** How many of the first rows are the header: `<thead>`, or else rows of `<th>`, or else one row in bold. */
export function countHeaderRows({ rows, headRows }: Grid, textOf: TextOf): number {
  if (headRows > 0 && headRows < rows.length) return headRows;
  const holdsOnly = (row: Row, test: (cell: ElementNode) => boolean): boolean => {
    const filled = [...new Set(row)].filter((cell) => textOf(cell) !== '') as ElementNode[];
    return filled.length > 0 && filled.every(test);
  };
  const isBlank = (row: Row): boolean => row.every((cell) => textOf(cell) === '');
  const first = rows.findIndex((row) => !isFullWidth(row) && !isBlank(row));
  if (first < 0) return 0;
  let end = first;
  for (let row = rows[end]; row && !isFullWidth(row) && holdsOnly(row, isColumnHeader); row = rows[end])
    end++;
  // Where every row is made of <th>, only the first can be the header.
  if (end > first) return end === rows.length ? first + 1 : end;
  if (first + 1 < rows.length && holdsOnly(rows[first] as Row, isBold)) return first + 1;
  // A single title cell above data is the only header that there is.
  return first === 1 && holdsOnly(rows[0] as Row, isColumnHeader) ? 1 : 0;
}

/** Each column's header cells, joined from top to bottom. A title above the other header rows is left out. */
export function columnLabels(header: Row[], width: number, textOf: TextOf): string[] {
  const specific = header.filter((row) => !isFullWidth(row));
  const rows = specific.length > 0 ? specific : header;
  return Array.from({ length: width }, (_, column) => {
    const parts = rows.map((row) => textOf(row[column]));
    return [...new Set(parts)].filter(Boolean).join(' ');
  });
}

/** Makes `textOf` from a function that reads a cell, which is then called once for each cell. */
export function cachedText(read: (cell: ElementNode) => string): TextOf {
  const texts = new Map<ElementNode, string>();
  return (cell) => {
    if (cell === undefined) return '';
    const text = texts.get(cell) ?? read(cell);
    texts.set(cell, text);
    return text;
  };
}
