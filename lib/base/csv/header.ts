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

/** Whether a row as wide as the table is still a title: a gap follows it, then names, and right after them data. */
function isSetApart(sample: Sample, at: number): boolean {
  const next = sample.findIndex((row, index) => index > at && extentOf(row) > 0);
  const [names, data] = [sample[next], sample[next + 1]];
  if (next <= at + 1 || !names || !data || extentOf(data) === 0 || hasValues(names)) return false;
  return (
    hasValues(sample[at]) || sample.slice(next + 1, next + 6).every((row) => hasValues(row) || !extentOf(row))
  );
}

function isNote(row: readonly string[]): boolean {
  return /^#\s/.test(row[0] ?? '');
}

/** A cell with each word and each number reduced to one character, so that `A1` and `BC23` are alike. */
function shapeOf(cell: string): string {
  return cell.replace(/\p{L}+/gu, 'a').replace(/\d+/g, '0');
}

/** Whether a row holds names or data, to judge by the columns below it. Undefined if those are only words too. */
function roleOf(sample: Sample, at: number): 'names' | 'data' | undefined {
  const row = sample[at] ?? [];
  if (hasValues(row)) return 'data';
  const rows = sample.slice(at + 1, at + 21);
  const someColumn = (test: (cell: string, below: string) => boolean): boolean =>
    row.some((cell, column) => {
      const below = rows.map((each) => each[column] ?? '').filter(Boolean);
      return cell !== '' && below.filter((each) => test(cell, each)).length * 2 > below.length;
    });
  if (someColumn((cell, below) => !/\d/.test(cell) && /\d/.test(below))) return 'names';
  const isAlike = (cell: string, below: string): boolean =>
    cell === below || (/\d/.test(cell) && !isValue(cell) && shapeOf(cell) === shapeOf(below));
  return someColumn(isAlike) ? 'data' : undefined;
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
  const isTitleEnough = hasValues(sample[wide]);
  return sample
    .slice(0, wide)
    .findLastIndex((row) => mayBeNames(row) || (isTitleEnough && extentOf(row) > 0 && !hasValues(row)));
}

/**
 * The index of the header: the first row that is as wide as the table and no title. -1 in an empty file.
 * @param isKnownName Recognises a name that the caller expects. A row with such a name is preferred.
 */
export function findHeader(sample: Sample, isKnownName?: (cell: string) => boolean): number {
  const first = sample.findIndex((row) => extentOf(row) > 0);
  const usual = commonest(sample.map(extentOf).filter((extent) => extent > 1)) || 1;
  const wide = sample.findIndex(
    (row, at) => extentOf(row) >= usual && !isNote(row) && !isSetApart(sample, at),
  );
  const short = wide > first ? shortHeader(sample, wide) : -1;
  const found = short >= 0 ? short : Math.max(wide, first);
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
