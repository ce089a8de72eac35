import type { SilklineError } from '../../base/error.js';
import type { Fields } from '../../model/item.js';
import type { FormatOptions } from '../options.js';

/** How rows become text. A document is `head`, the rows with `between` them, and `tail`. */
export interface Format {
  /** Takes what `plainValue` gives. */
  row(row: unknown, fields: Fields | undefined): string;
  /** Asked for once the first row has been made. */
  head(): string;
  readonly between: string;
  readonly tail: string;
  /** The whole document when there are no rows. */
  empty(): string;
  /** Spells a character that the encoding lacks; by default as `&#9829;`. */
  readonly escape?: (codePoint: number) => string;
}

/** What a CSV file holds so far. A job stores it. */
export interface CsvLayout {
  /** Every column so far, as the header spells it. */
  columns: string[];
  /** How many of them the header in the file has. */
  width: number;
  /** How many of them the file had before this crawl. */
  inherited: number;
  /** Records in the file, with the header and blank lines. */
  lines: number;
}

/** Where a format writes. */
export interface Destination {
  /** Given for a file, whose header can be widened afterwards. */
  layout?: CsvLayout;
  report(error: SilklineError): void;
}

export type FormatMaker = (options: FormatOptions, destination: Destination) => Format;
