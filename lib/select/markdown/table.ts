import { gridOf, type Row } from '../tables/grid.js';
import { cachedText, columnLabels, countHeaderRows, isFullWidth } from '../tables/header.js';
import { attribute, ELEMENT, type ElementNode } from '../tree/nodes.js';
import { headingLevel, isPreformatted, type Skip } from '../tree/visible.js';
import { nextWithin } from '../tree/walk.js';

/** A cell's text is repeated in each row that it spans, unless it is longer than this. */
const MAX_REPEATED = 200;

/** Whether a table arranges blocks that a GFM cell cannot hold. The search stops at the first nested table. */
function isLayout(table: ElementNode): boolean {
  if (/^(?:presentation|none)$/.test(attribute(table, 'role') ?? '')) return true;
  let hasHeader = false;
  let hasBlocks = false;
  for (let node = table.first; node !== null; node = nextWithin(node, table)) {
    if (node.kind !== ELEMENT) continue;
    if (node.name === 'table') return true;
    hasHeader ||= node.name === 'th';
    hasBlocks ||= isPreformatted(node) || headingLevel(node) > 0 || node.name === 'blockquote';
  }
  return hasBlocks && !hasHeader;
}

/** The blocks of a GFM table: any title rows, and then the table. Returns undefined if it is not a table of data. */
export function tableBlocks(
  table: ElementNode,
  skip: Skip,
  render: (element: ElementNode, inTable: boolean) => string,
): string[] | undefined {
  const grid = isLayout(table) ? undefined : gridOf(table, skip);
  if (grid === undefined) return undefined;
  const textOf = cachedText((cell) => (skip(cell) ? '' : render(cell, true)));
  const header = grid.rows.slice(0, countHeaderRows(grid, textOf));
  if (header.length === 0 && (grid.width < 2 || grid.rows.length < 2)) return undefined;
  const written = new Set<ElementNode | undefined>();
  const textOnce = (cell: ElementNode | undefined): string => {
    const text = textOf(cell);
    const repeated = written.has(cell);
    written.add(cell);
    return repeated && text.length > MAX_REPEATED ? '' : text;
  };
  const titles = new Set(header.filter(isFullWidth).map(([cell]) => cell as ElementNode));
  const columns = header.filter((row) => !isFullWidth(row));
  const valuesOf = (row: Row): string[] =>
    row.map((cell, at) => (cell === row[at - 1] ? '' : textOnce(cell)));
  const labels = columnLabels(columns, grid.width, textOnce);
  const body = grid.rows
    .slice(header.length)
    .map(valuesOf)
    .filter((values) => values.some(Boolean));
  const lines = [labels, labels.map(() => '---'), ...body].map((values) => `| ${values.join(' | ')} |`);
  const isEmpty = body.length === 0 && !labels.some(Boolean);
  return [
    ...[...titles].map((cell) => (skip(cell) ? '' : render(cell, false))),
    isEmpty ? '' : lines.join('\n'),
  ];
}
