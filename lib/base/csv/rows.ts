import type { Info, Options } from 'csv-parse/sync';
import { csvParse } from '#deferred';
import { codeOf } from '../error.js';

export interface Dialect {
  delimiter: string;
  /** `false` where quotes are ordinary characters. */
  quote: string | false;
}

/** Why a row is not valid CSV. */
export type RowFault = 'stray quote' | 'cut off';

/** csv-parse gets this many bytes at a time, so that only a few rows are in memory at once. */
const BATCH_BYTES = 64 * 1024;
const [LF, CR] = [10, 13];

function endOfLine(bytes: Buffer, from: number): number {
  let at = from;
  while (at < bytes.length && bytes[at] !== LF && bytes[at] !== CR) at++;
  return Math.min(at + (bytes[at] === CR && bytes[at + 1] === LF ? 2 : 1), bytes.length);
}

/** Splits a line whose quotes break the rules. A field is quoted only if it both begins and ends with a quote. */
function splitLoosely(line: string, delimiter: string, quote: string): string[] {
  const pieces = line.split(delimiter);
  const cells: string[] = [];
  for (let at = 0; at < pieces.length; at++) {
    const piece = (index: number): string => pieces[index]?.trim() ?? '';
    const opens = (index: number): boolean => piece(index).startsWith(quote);
    const closes = (index: number): boolean =>
      piece(index).endsWith(quote) && (index > at || piece(at) !== quote);
    let last = at;
    while (opens(at) && !closes(last) && last + 1 < pieces.length && !opens(last + 1)) last++;
    if (opens(at) && closes(last)) {
      const quoted = pieces.slice(at, last + 1).join(delimiter);
      cells.push(
        quoted
          .trim()
          .slice(1, -1)
          .replaceAll(quote + quote, quote),
      );
      at = last;
    } else cells.push(piece(at));
  }
  return cells;
}

interface Batch {
  rows: string[][];
  /** The number of bytes that the rows consumed. */
  length: number;
  /** The code of the error in the row after these, if there is one. */
  fault?: string;
}

function parseBatch(batch: Buffer, options: Options): Batch {
  try {
    return { rows: csvParse.parse(batch, options), length: batch.length };
  } catch (error) {
    const fault = codeOf(error);
    if (!fault?.startsWith('CSV_')) throw error;
    const { records } = error as Info;
    const good: Batch = { rows: [], length: 0, fault };
    const keep = (row: string[], info: Info): undefined => {
      good.rows.push(row);
      good.length = info.bytes;
    };
    // A failed parse returns no rows, so parse again up to the last valid one.
    if (records > 0) csvParse.parse(batch, { ...options, to: records, on_record: keep });
    return good;
  }
}

/**
 * Yields every row of UTF-8 `bytes`, including empty ones. A row with invalid quoting does not affect other
 * rows.
 */
export function* csvRows(
  bytes: Buffer,
  { delimiter, quote }: Dialect,
  onFault: (fault: RowFault) => void = () => {},
): Generator<string[]> {
  const options: Options = {
    delimiter,
    quote,
    escape: quote || null,
    record_delimiter: ['\r\n', '\n', '\r'],
    relax_column_count: true,
    relax_quotes: true,
    trim: true,
  };
  let [at, size] = [0, BATCH_BYTES];
  while (at < bytes.length) {
    const end = endOfLine(bytes, at + size);
    const { rows, length, fault } = parseBatch(bytes.subarray(at, end), options);
    yield* rows;
    at += length;
    size = length > 0 ? BATCH_BYTES : size * 2;
    const unclosed = fault === 'CSV_QUOTE_NOT_CLOSED';
    // A batch may end inside a multi-line field. The next batch starts at that row, and doubles in size until
    // the row fits.
    if (fault === undefined || (unclosed && end < bytes.length)) continue;
    const lineEnd = endOfLine(bytes, at);
    // An unclosed quote is a stray one if more rows follow. Otherwise the file was truncated there.
    if (unclosed && bytes.at(-1) !== LF && bytes.at(-1) !== CR && !bytes.includes(delimiter, lineEnd)) {
      return onFault('cut off');
    }
    onFault('stray quote');
    yield splitLoosely(bytes.toString('utf8', at, lineEnd), delimiter, quote as string);
    [at, size] = [lineEnd, BATCH_BYTES];
  }
}

/**
 * How the text of one row ends, for a reader that gets it line by line: `open` inside a quoted cell, `stray` if a
 * quoted cell goes on after its closing quote, and otherwise `whole`.
 */
export function rowState(row: string, delimiter: string): 'whole' | 'open' | 'stray' {
  const afterSpaces = (from: number): number =>
    row[from] === ' ' ? from + row.slice(from).search(/[^ ]|$/) : from;
  for (let at = afterSpaces(0); ; at = afterSpaces(at + delimiter.length)) {
    if (row[at] === '"') {
      at = row.indexOf('"', at + 1);
      while (at >= 0 && row[at + 1] === '"') at = row.indexOf('"', at + 2);
      if (at < 0) return 'open';
      at = afterSpaces(at + 1);
      if (at < row.length && !row.startsWith(delimiter, at)) return 'stray';
    }
    at = row.indexOf(delimiter, at);
    if (at < 0) return 'whole';
  }
}

/** The cells of one row. */
export function cellsOf(row: string, delimiter: string): string[] {
  if (!row.includes('"') || rowState(row, delimiter) !== 'whole') return splitLoosely(row, delimiter, '"');
  const [cells = []] = csvRows(Buffer.from(row), { delimiter, quote: '"' });
  return cells;
}
