import type { CsvLayout } from '../formats/format.js';
import type { Recorded } from '../job-targets.js';
import type { FormatName, FormatOptions } from '../options.js';
import type { Plan } from '../targets.js';
import { timeNow } from './names.js';

// A job stores these shapes, so they may gain optional keys and must not otherwise change.

/** The options that every row of one file must share, and that therefore beat those of a later run. */
export type Form = Pick<FormatOptions, 'encoding' | 'delimiter' | 'eol' | 'root'>;

/** How far one file has been written. */
export interface FileState {
  /** Its length, without the end of a JSON or XML document. */
  offset: number;
  /** A hash of the bytes just before `offset`, by which a file that was edited is told. */
  check?: string;
  /** The line end that the file lacked when it was found. */
  lead?: string;
  form: Form;
  csv?: CsvLayout;
}

/** How far one target has been written. */
export interface FeedState extends Required<Recorded> {
  format: FormatName;
  /** What `{time}` and `{worker}` stand for. */
  time: string;
  worker: string;
  /** The number of the current file, and the rows that this crawl has put in it. */
  batch: number;
  rows: number;
  /** Whether an earlier batch is complete. */
  rotated?: boolean;
  file: FileState;
}

export function newFile(format: FormatName, { encoding, delimiter, root }: FormatOptions): FileState {
  const form: Form = { encoding: encoding ?? 'utf-8' };
  if (format === 'xml') form.root = root ?? 'items';
  if (format !== 'csv') return { offset: 0, form };
  form.delimiter = delimiter ?? ',';
  return { offset: 0, form, csv: { columns: [], width: 0, inherited: 0, lines: 0 } };
}

export function newFeed({ format, options }: Plan, base: string, worker: string): FeedState {
  return { format, base, time: timeNow(), worker, batch: 1, rows: 0, file: newFile(format, options) };
}
