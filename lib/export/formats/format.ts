import type { SilklineError } from '../../base/error.js';
import type { Fields } from '../../model/item.js';
import type { FormatOptions } from '../options.js';

/** Turns rows into text. A document consists of `head`, the rows separated by `between`, and `tail`. */
export interface Format {
  /** Formats one row, which has been through `plainValue`. */
  row(row: unknown, fields: Fields | undefined): string;
  /** Called after the first call of `row`, so it may depend on that row. */
  head(): string;
  readonly between: string;
  readonly tail: string;
  /** The whole document when there are no rows. */
  empty(): string;
  /** Picks the values that reach `row` as they are, although JSON has no such type. */
  readonly keep?: (value: unknown) => boolean;
  /** Escapes a character that the encoding lacks. The default is a character reference, such as `&#9829;`. */
  readonly escape?: (codePoint: number) => string;
}

/** The shape of a CSV file so far. Jobs store this object, so its keys must not change. */
export interface CsvLayout {
  /** The header text of every column so far, including columns that appeared after the header was written. */
  columns: string[];
  /** How many columns the header in the file has. */
  width: number;
  /** How many columns the file had before this crawl. */
  inherited: number;
  /** The number of records in the file, including the header and blank lines. */
  lines: number;
}

/** Where a format writes. */
export interface Destination {
  /** Set only for a file, whose header can be rewritten later with more columns. */
  layout?: CsvLayout;
  report(error: SilklineError): void;
}

export type FormatFactory = (options: FormatOptions, destination: Destination) => Format;
