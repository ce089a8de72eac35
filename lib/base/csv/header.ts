import { isPlaceholder, isUsualName } from './column-names.js';
import { csvRows, type Dialect } from './rows.js';

/** The first rows of a file, empty ones too. */
export type Sample = readonly string[][];

const SAMPLE_ROWS = 100;

export function sampleOf(head: string, dialect: Dialect): Sample {
  const rows: string[][] = [];
  let filled = 0;
  for (const row of csvRows(Buffer.from(head), dialect)) {
    rows.push(row);
    if (row.some(Boolean) && ++filled === SAMPLE_ROWS) break;
  }
  return rows;
}

/** Whether a cell is a number, an amount, a date or a URL, as data often is and a column's name seldom. */
export function isValue(cell: string): boolean {
  return /^[-+(]?[$€£¥]? ?\d[\d\s.,:/'-]*[%$€£¥)]?$|^https?:\/\//.test(cell);
}

function hasValues(row: readonly string[] | undefined): boolean {
  return row?.some((cell) => isValue(cell) && !/^(19|20)\d\d([-/]\d\d){0,2}$/.test(cell)) ?? false;
}

/** How far a row reaches, without the empty cells at its end. */
export function extentOf(row: readonly string[]): number {
  return row.findLastIndex(Boolean) + 1;
}

function commonest(values: readonly number[]): number {
  const count = (value: number): number => values.filter((each) => each === value).length;
  return [...new Set(values)].sort((a, b) => count(b) - count(a) || b - a)[0] ?? 0;
}

function countUsualNames(row: readonly string[] | undefined): number {
  return row?.filter(isUsualName).length ?? 0;
}

/** Whether a row as wide as the table is still a title: a gap follows it, then names, and after them data. */
function isSetApart(sample: Sample, at: number): boolean {
  const next = sample.findIndex((row, index) => index > at && extentOf(row) > 0);
  const [row = [], names, data] = [sample[at], sample[next], sample[next + 1]];
  if (next <= at + 1 || !names || !data || hasValues(names)) return false;
  const role = roleOf(sample, next);
  if (role !== 'data' && countUsualNames(names) > Math.max(countUsualNames(row), 1)) return true;
  if (extentOf(data) === 0) return false;
  if (hasValues(row)) return true;
  if (role === 'data' || countUsualNames(row) > countUsualNames(names) + 1) return false;
  const isAboveValues = sample.slice(next + 1, next + 6).every((each) => hasValues(each) || !extentOf(each));
  // Words above values may also be a first row of data that lacks its values. So the title must be short.
  return role === 'names' || (isAboveValues && extentOf(row) <= 2);
}

/** Whether a row states a fact about the table, such as `Exported:,March`. */
function isFact([first = '', second = '', ...rest]: readonly string[]): boolean {
  return first.endsWith(':') && /[^:]$/.test(second) && extentOf(rest) === 0;
}

/** Whether a row is a fact or looks like a comment. A header may look like one too, as `# of units` does. */
function isNote(row: readonly string[]): boolean {
  return /^#\s/.test(row[0] ?? '') || isFact(row);
}

/** A cell with each word and each number reduced to one character, so that `A1` and `BC23` are alike. */
function shapeOf(cell: string): string {
  return cell.replace(/\p{L}+/gu, 'a').replace(/\d+/g, '0');
}

/** For each cell of a row, the filled cells of the next rows in its column. A repeated header is left out. */
function columnsBelow(sample: Sample, at: number): { cell: string; below: string[] }[] {
  const row = sample[at] ?? [];
  const rows = sample
    .slice(at + 1, at + 21)
    .filter((each) => row.some((cell, column) => cell !== each[column]));
  return row.map((cell, column) => ({
    cell,
    below: cell === '' ? [] : rows.map((each) => each[column] ?? '').filter(Boolean),
  }));
}

function most(cells: readonly string[], test: (cell: string) => boolean): boolean {
  return cells.filter(test).length * 2 > cells.length;
}

/** Whether a row has a word above a column of numbers or codes, in the column `from` or a later one. */
function namesNumbers(sample: Sample, at: number, from = 0): boolean {
  return columnsBelow(sample, at)
    .slice(from)
    .some(
      ({ cell, below }) => !/\d/.test(cell) && !isPlaceholder(cell) && most(below, (each) => /\d/.test(each)),
    );
}

/** Whether a row holds names or data, to judge by the columns below it. Undefined if those are only words too. */
function roleOf(sample: Sample, at: number): 'names' | 'data' | undefined {
  if (hasValues(sample[at])) return 'data';
  const columns = columnsBelow(sample, at);
  const recurs = columns.some(({ cell, below }) => !isUsualName(cell) && below.includes(cell));
  if (namesNumbers(sample, at) && !recurs) return 'names';
  const hasCode = columns.some(
    ({ cell, below }) =>
      /\d/.test(cell) && !isValue(cell) && most(below, (each) => shapeOf(each) === shapeOf(cell)),
  );
  return recurs || hasCode || sample[at]?.some(isPlaceholder) ? 'data' : undefined;
}

/** Whether a row has an empty cell for each further column of the next row, as a spreadsheet saves a header. */
function isPadded(sample: Sample, at: number): boolean {
  const extent = extentOf(sample[at + 1] ?? []);
  return extent > 0 && (sample[at]?.length ?? 0) >= extent;
}

/** Whether a row has a word and then only values of one shape in rising order. */
function isSeries([first = '', ...cells]: readonly string[]): boolean {
  const follows = (cell: string, before = ''): boolean =>
    shapeOf(cell) === shapeOf(before) && cell.localeCompare(before, 'en', { numeric: true }) > 0;
  const series = cells.slice(0, extentOf(cells));
  return (
    !isValue(first) &&
    series.length > 1 &&
    series.slice(1).every((cell, at) => isValue(cell) && follows(cell, series[at]))
  );
}

/** Goes up from a row of data over the shorter rows of data before it, which have nothing in the last columns. */
function startOfData(sample: Sample, from: number): number {
  if (roleOf(sample, from) !== 'data') return from;
  const filled = sample.slice(0, from).flatMap((row, at) => (extentOf(row) > 0 ? at : []));
  let start = from;
  // The first row stays, because something must be the header.
  for (const at of filled.slice(1).reverse()) {
    const row = sample[at] as string[];
    if (isNote(row) || roleOf(sample, at) !== 'data' || extentOf(sample[at + 1] ?? []) === 0) break;
    start = at;
  }
  return start;
}

/** The header above the first row of full width, whose last names are blank or missing. -1 if there is none. */
function shortHeader(sample: Sample, wide: number): number {
  const role = roleOf(sample, wide);
  if (role === 'names') return -1;
  const mayBeNames = (row: readonly string[] | undefined): row is string[] =>
    row !== undefined && extentOf(row) > 1 && !hasValues(row) && !isNote(row) && !row[0]?.endsWith(':');
  let top = -1;
  for (let at = wide - 1; mayBeNames(sample[at]); at--) {
    // Without a sign that the wide row is data, a header must at least have a cell for each column.
    if (role === undefined && (sample[at] as string[]).length < extentOf(sample[wide] ?? [])) break;
    if (roleOf(sample, at) === 'names') return at;
    top = at;
  }
  if (top >= 0 || role === undefined) return top;
  const nearest = sample.slice(0, wide).findLastIndex((row) => extentOf(row) > 0);
  const above = sample[nearest] ?? [];
  if (isFact(above)) return -1;
  if (extentOf(above) > 1) return nearest === wide - 1 || mayBeNames(above) ? nearest : -1;
  // A single cell above data names the first column. But above a series, as of sizes or days, it is a title.
  const isTitle = !isPadded(sample, nearest) && (!hasValues(sample[wide]) || isSeries(sample[wide] ?? []));
  return isTitle || hasValues(above) ? -1 : nearest;
}

/** Corrects a header that was found by the shapes of the rows, where the words in those rows contradict it. */
function byUsualNames(sample: Sample, found: number, wide: number): number {
  const countIn = (at: number): number => countUsualNames(sample[at]);
  if (found < wide && countIn(wide) > Math.max(countIn(found), 1) && roleOf(sample, wide) !== 'data')
    return wide;
  if (countIn(found) > 0) return found;
  const above = sample.slice(0, found).findLastIndex((row, at) => {
    const extent = extentOf(row);
    if (extent === 0 || countIn(at) * 2 < extent || isFact(row) || hasValues(row)) return false;
    // Two cells may be a fact, such as "Author,Ann", and one may be a title.
    const isEnough = extent === 1 ? isPadded(sample, at) && !/[ _-]/.test(row[0] as string) : countIn(at) > 1;
    return isEnough && !namesNumbers(sample, found, extent);
  });
  return above >= 0 ? above : found;
}

/**
 * The index of the header: the first row that is as wide as the table and no title. -1 in an empty file.
 * @param isKnownName Recognises a name that the caller expects. A row with such a name is preferred.
 */
export function findHeader(sample: Sample, isKnownName?: (cell: string) => boolean): number {
  const first = sample.findIndex((row) => extentOf(row) > 0);
  const usual =
    commonest(sample.flatMap((row) => (extentOf(row) > 1 && !isNote(row) ? extentOf(row) : []))) || 1;
  const full = sample.findIndex(
    (row, at) => extentOf(row) >= usual && !isNote(row) && !isSetApart(sample, at),
  );
  const wide = full > first ? startOfData(sample, full) : full;
  const short = wide > first ? shortHeader(sample, wide) : -1;
  const found = byUsualNames(sample, short >= 0 ? short : Math.max(wide, first), wide);
  if (!isKnownName) return found;
  const known = sample.flatMap((row, at) =>
    row.length > 1 && row.some(isKnownName) && !hasValues(row) ? at : [],
  );
  // A title may have such a name too, but it fills fewer cells than the header.
  const filled = (at: number): number => sample[at]?.filter(Boolean).length ?? 0;
  const data = sample.findIndex((row, at) => at > (known[0] ?? 0) && hasValues(row));
  const candidates = known.filter((at) => data < 0 || at < data);
  if (candidates.includes(found)) return found;
  return candidates.sort((a, b) => filled(b) - filled(a))[0] ?? found;
}
