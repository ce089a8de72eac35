import type { CsvLayout } from '../formats/format.js';
import type { TargetRecord } from '../job-targets.js';
import type { FormatName, FormatOptions } from '../options.js';
import type { FeedTarget } from '../targets.js';
import { timestamp } from './names.js';

// Jobs store these objects. Optional keys may be added, but existing keys must not be renamed or changed.

/** The options that must be the same for all rows of a file. The saved values override those of a later run. */
export type FileDialect = Pick<FormatOptions, 'encoding' | 'delimiter' | 'eol' | 'root'>;

/** How far one file has been written. For Parquet and xlsx, `offset` and `check` describe the file's spool. */
export interface FileState {
  /** The file's size in bytes, without the closing text of a JSON or XML document. */
  offset: number;
  /** A hash of the bytes just before `offset`, used to detect that the file was edited. */
  check?: string;
  /** A line ending to write before the first new row, because the existing file did not end with one. */
  lead?: string;
  form: FileDialect;
  csv?: CsvLayout;
  /** The size and hash of the Parquet or xlsx file that a clean stop left, used to detect that it was edited. */
  converted?: string;
  /** How many of this xlsx file's cut cells the stats have counted. */
  cellsCut?: number;
}

/** How far one target has been written. */
export interface FeedState extends Required<TargetRecord> {
  format: FormatName;
  /** The values of `{time}` and `{worker}`. */
  time: string;
  worker: string;
  /** The number of the current file, and how many rows this crawl has written to it. */
  batch: number;
  rows: number;
  /** Whether an earlier batch is complete. */
  rotated?: boolean;
  file: FileState;
}

export function newFileState(format: FormatName, { encoding, delimiter, root }: FormatOptions): FileState {
  const form: FileDialect = { encoding: encoding ?? 'utf-8' };
  if (format === 'xml') form.root = root ?? 'items';
  if (format !== 'csv') return { offset: 0, form };
  form.delimiter = delimiter ?? ',';
  return { offset: 0, form, csv: { columns: [], width: 0, inherited: 0, lines: 0 } };
}

export function newFeedState({ format, options }: FeedTarget, base: string, worker: string): FeedState {
  return { format, base, time: timestamp(), worker, batch: 1, rows: 0, file: newFileState(format, options) };
}
