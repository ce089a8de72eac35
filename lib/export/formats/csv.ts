import { stringify } from 'csv-stringify/sync';
import { isRecord } from '../../base/check.js';
import { SilklineError } from '../../base/error.js';
import type { Fields } from '../../model/item.js';
import type { FormatOptions } from '../options.js';
import { chosenFields } from '../rows.js';
import type { CsvLayout, Destination, Format } from './format.js';

const FORMULA: RegExp = /^(?:[\t\r]|\s*[=+\-@＝＋－＠])/;
const PLAIN_NUMBER: RegExp = /^ *[+-][.,]?\d[\d.,]*(?:e[+-]?\d+)? *$/i;

/** Formats one record, without its line ending. */
export function csvRecord(cells: string[], delimiter: string): string {
  // A one-cell record has no delimiter. Quote the cell if a reader could take it for a blank line or for several cells.
  const quoted = cells.length === 1 && /^$|[,;\t|]/.test(cells[0] as string);
  const quoted_empty = quoted || undefined;
  return stringify([cells], { delimiter, quoted, quoted_empty, quoted_match: /[\r\n]/, eof: false });
}

function normalizeName(name: string): string {
  return name.trim().toLowerCase();
}

class CsvFormat implements Format {
  readonly between = '';
  readonly tail = '';
  readonly #options: FormatOptions;
  readonly #destination: Destination;
  readonly #layout: CsvLayout;
  /** The column index of each field, or -1 if the field appeared too late to get a column. */
  readonly #columnIndexes: Map<string, number> = new Map();
  readonly #usedColumns: Set<number> = new Set();
  #fields: Fields | undefined;

  constructor(options: FormatOptions, destination: Destination) {
    this.#options = options;
    this.#destination = destination;
    this.#layout = destination.layout ?? { columns: [], width: 0, inherited: 0, lines: 0 };
    this.#assignColumns(chosenFields(options)?.map(([, name]) => name) ?? []);
  }

  row(row: unknown, fields: Fields | undefined): string {
    if (!isRecord(row)) throw new TypeError('a CSV row must be an object');
    if (fields && fields !== this.#fields) this.#assignColumns(Object.keys(fields));
    this.#fields = fields;
    const names = Object.keys(row);
    this.#assignColumns(names);
    const cells: string[] = new Array(this.#layout.columns.length).fill('');
    if (cells.length === 0) throw new TypeError('it has no fields to make the columns from');
    for (const name of names) {
      const position = this.#columnIndexes.get(name) as number;
      if (position >= 0) cells[position] = this.#cell(row[name]);
    }
    return this.#line(cells);
  }

  head(): string {
    const { columns } = this.#layout;
    this.#layout.width = columns.length;
    return this.#options.header === false || columns.length === 0 ? '' : this.#line(columns);
  }

  empty(): string {
    return this.head();
  }

  #line(cells: string[]): string {
    const { delimiter = ',', eol = '\n' } = this.#options;
    this.#layout.lines++;
    return csvRecord(cells, delimiter) + eol;
  }

  #cell(value: unknown): string {
    if (value === undefined || value === null) return '';
    if (typeof value === 'object') return JSON.stringify(value);
    if (typeof value !== 'string') return String(value);
    const isFormula =
      this.#options.escapeFormulas !== false && FORMULA.test(value) && !PLAIN_NUMBER.test(value);
    return isFormula ? `'${value}` : value;
  }

  /**
   * Assigns a column to each new name. Exact matches are assigned first, so that a loose match cannot take their
   * column. Next come columns of an existing file that differ only in case or surrounding spaces. The rest get new
   * columns.
   */
  #assignColumns(names: readonly string[]): void {
    const { columns, inherited } = this.#layout;
    const unassigned = (): string[] => names.filter((name) => !this.#columnIndexes.has(name));
    if (names.every((name) => this.#columnIndexes.has(name))) return;
    for (const name of unassigned()) this.#assignExisting(name, (column, title) => column === title);
    for (const name of unassigned()) {
      this.#assignExisting(
        name,
        (column, title, position) => position < inherited && normalizeName(column) === normalizeName(title),
      );
    }
    if (this.#usedColumns.size === 0 && inherited === columns.length) this.#checkHeader(names);
    for (const name of unassigned()) this.#addColumn(name);
  }

  #assignExisting(name: string, matches: (column: string, title: string, position: number) => boolean): void {
    const title = this.#cell(name);
    const position = this.#layout.columns.findIndex(
      (column, index) => matches(column, title, index) && !this.#usedColumns.has(index),
    );
    if (position < 0) return;
    this.#columnIndexes.set(name, position);
    this.#usedColumns.add(position);
  }

  /**
   * Called when no field matches the existing first row. If that row has a number, a URL, an empty cell or a duplicate,
   * it is data and not a header, so column names must not be added to it.
   */
  #checkHeader(names: readonly string[]): void {
    const { columns } = this.#layout;
    const looksLikeHeader = columns.every((column) => !/^\s*(-?\d[\d.,]*\s*)?$|:\/\//.test(column));
    if (looksLikeHeader && new Set(columns).size === columns.length) return;
    throw new SilklineError(
      'FEED_EXISTS',
      `The CSV file to append to has no header: its first row names none of ${names.join(', ')}. Add one, or give "fields" and header: false.`,
    );
  }

  #addColumn(name: string): void {
    const { columns, width } = this.#layout;
    // A file's header can be rewritten on close. A stream's header cannot change once it has been written.
    const late = width > 0 && !this.#destination.layout;
    if (!late) this.#usedColumns.add(columns.length);
    this.#columnIndexes.set(name, late ? -1 : columns.push(this.#cell(name)) - 1);
    if (!late) return;
    const message = `The field "${name}" first appeared after the CSV header was written, so it is left out. List it in "fields", or write to a file.`;
    this.#destination.report(new SilklineError('LATE_COLUMN', message));
  }
}

export function csvFormat(options: FormatOptions, destination: Destination): Format {
  return new CsvFormat(options, destination);
}
