import { extentOf, isValue } from '../../base/csv/header.js';
import { cellsOf } from '../../base/csv/rows.js';
import { alignedCells, BARE_HOST, hasUrl, type Table } from './layout.js';
import { isSureUrlName, WHOLE_URL } from './url-column.js';

/** The URLs of a row, and why they may be the wrong ones. The doubt completes the sentence "Line 3 …". */
interface Reading {
  urls: string[];
  doubt?: string;
}

const TOO_LONG =
  'has more cells than the header, so its URL may be misread. Put quotes around a cell with a separator';

/** Removes what a spreadsheet puts around a URL, and the invisible characters that come with text copied from a page. */
function unwrap(text: string): string {
  const visible = text.replace(
    /^[\s\u200b\u200e\u200f\u2060]+|(?<![\u200b\u200e\u200f\u2060])[\u200b\u200e\u200f\u2060]+$/g,
    '',
  );
  return (
    /^=(?:HYPERLINK\()?"(https?:[^"]*)"(?!\s*&)/i.exec(visible)?.[1] ??
    visible.replace(/^['"](?=https?:[^'"]*$)/i, '')
  );
}

/**
 * The URLs in a cell, or in a line that is not a table row. A leading bullet, surrounding quotes and a trailing comment
 * are removed.
 */
export function urlsIn(line: string): string[] {
  const text = unwrap(line.trim()).replace(/^([-*•]|\d+[.)]?)\s+/, '');
  const wrapped = /^(?:"(.*)"|'(.*)'|<(.*)>|\[.*\]\((.*)\))\s*[,;]?\s*(#.*)?$/.exec(text);
  const inner =
    wrapped?.slice(1, 5).find(Boolean)?.trim() ?? text.replace(/\s+#.*|\t.*|\s\s(?!\s*https?:).*/i, '');
  if (WHOLE_URL.test(inner)) return inner.split(/[,;]?\s+(?=https?:\/\/)/i);
  return BARE_HOST.test(inner) ? [inner] : [];
}

/** Puts each cell of a line that is lined up with spaces under the name that starts nearest to it. */
function cellsUnder(line: string, starts: readonly number[]): string[] {
  const found = alignedCells(line);
  if (found.length === starts.length || (found.length === 1 && line.startsWith('#')))
    return found.map(({ text }) => text);
  const cells = starts.map(() => '');
  for (const { text, start } of found) {
    const distances = starts.map((each) => Math.abs(each - start));
    cells[distances.indexOf(Math.min(...distances))] ||= text;
  }
  return cells;
}

/** The cells of a row. A typed row may have a comma in its text, which a space follows, without quotes around it. */
export function cellsIn(row: string, { delimiter, header, starts }: Table): string[] {
  if (starts) return cellsUnder(row, starts);
  const cells = cellsOf(row, delimiter);
  if (!header || cells.length <= header.length || row.includes('"')) return cells;
  const joined: string[] = [];
  for (const piece of row.split(delimiter)) {
    const last = joined.at(-1);
    const continues = last !== undefined && !WHOLE_URL.test(last) && /^ (?!\s*https?:)/i.test(piece);
    joined.push(continues ? `${joined.pop()}${delimiter}${piece}` : piece);
  }
  return joined.length === header.length ? joined.map((cell) => cell.trim()) : cells;
}

/** Reads a row whose cells do not line up with the header, if only one of them can be meant. */
function shiftedUrls(
  cells: readonly string[],
  header: readonly string[],
  column: number,
  delimiter: string,
): string[] {
  const [names, filled] = [header.filter(Boolean), cells.filter(Boolean)];
  // People line up columns with as many tabs as it takes.
  const isLinedUp = delimiter === '\t' && cells.length !== header.length && names.length === filled.length;
  const place = header.slice(0, column).filter(Boolean).length;
  const candidates = isLinedUp
    ? filled.slice(place, place + 1)
    : cells.slice(column + 1, column + 1 + Math.max(cells.length - header.length, 0));
  const urls = candidates.filter((cell) => WHOLE_URL.test(cell));
  // An empty cell is a missing URL. Only text can have been pushed into the column.
  return urls.length === 1 && (isLinedUp || cells[column]) ? urlsIn(urls[0] as string) : [];
}

export function urlsInRow(cells: readonly string[], { column, header = [], delimiter }: Table): Reading {
  if (column === undefined) {
    const values = cells.map((cell) => unwrap(cell.trim()));
    const url = values.find((cell) => WHOLE_URL.test(cell)) ?? values.find((cell) => BARE_HOST.test(cell));
    return { urls: url === undefined ? [] : [url] };
  }
  const urls = urlsIn(cells[column] ?? '');
  const extra = extentOf(cells) - header.length;
  if (urls.length === 0) {
    const shifted = shiftedUrls(cells, header, column, delimiter);
    return { urls: shifted, doubt: shifted.length > 0 && delimiter !== '\t' ? TOO_LONG : undefined };
  }
  if (extra <= 0) return { urls };
  const mayBeCut = delimiter !== '\t' && /[=@][^/]*$/.test(cells[column] as string);
  return {
    urls,
    doubt: mayBeCut || hasUrl(cells.slice(column + 1, column + 1 + extra)) ? TOO_LONG : undefined,
  };
}

/** The table that begins at this row, if the row is a new header, as in files that were joined. */
export function nextTable(cells: readonly string[], table: Table, isBelowGap: boolean): Table | undefined {
  const { header, column, starts } = table;
  const at = cells.findIndex(isSureUrlName);
  if (at < 0 || starts || cells.some(isValue)) return undefined;
  // A row of data can have the word "URL" too, in a column such as "Type".
  const isHeader =
    column === undefined ||
    cells.filter((cell) => cell !== '' && header?.includes(cell)).length > 1 ||
    (isBelowGap && cells.length > 1 && cells[column] !== '');
  return isHeader ? { ...table, header: cells, column: at } : undefined;
}
