import { csvRows, type Dialect } from './csv-rows.js';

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

/** The index of the header: the first row that is as wide as the table and no title. -1 in an empty file. */
export function findHeader(sample: Sample): number {
  const first = sample.findIndex((row) => extentOf(row) > 0);
  const usual = commonest(sample.map(extentOf).filter((extent) => extent > 1)) || 1;
  const isNote = (row: readonly string[]): boolean => /^#\s/.test(row[0] ?? '');
  const found = sample.findIndex(
    (row, at) => extentOf(row) >= usual && !isNote(row) && !isSetApart(sample, at),
  );
  if (found <= first) return first;
  if (!hasValues(sample[found])) return found;
  // That row is data, so the header is a shorter one above it: its last names are blank or missing.
  const above = sample.slice(0, found);
  const named = above.findLastIndex((row) => extentOf(row) > 0 && !hasValues(row));
  return named < 0 ? found : named;
}
