import { stringify } from 'csv-stringify/sync';
import { isRecord } from '../../base/check.js';
import { SilklineError } from '../../base/error.js';
import type { Fields } from '../../model/item.js';
import type { FormatOptions } from '../options.js';
import { chosenFields } from '../rows.js';
import type { CsvLayout, Destination, Format } from './format.js';

const FORMULA: RegExp = /^(?:[\t\r]|\s*[=+\-@＝＋－＠])/;
const PLAIN_NUMBER: RegExp = /^ *[+-][.,]?\d[\d.,]*(?:e[+-]?\d+)? *$/i;

/** One record, without its line end. */
export function csvRecord(cells: string[], delimiter: string): string {
  // A lone cell shows a reader no delimiter, so it must not look like a blank line or like several cells.
  const quoted = cells.length === 1 && /^$|[,;\t|]/.test(cells[0] as string);
  const quoted_empty = quoted || undefined;
  return stringify([cells], { delimiter, quoted, quoted_empty, quoted_match: /[\r\n]/, eof: false });
}

function loosely(name: string): string {
  return name.trim().toLowerCase();
}

class CsvFormat implements Format {
  readonly between = '';
  readonly tail = '';
  readonly #options: FormatOptions;
  readonly #destination: Destination;
  readonly #layout: CsvLayout;
  /** Each field's column; -1 for one that came too late. */
  readonly #places: Map<string, number> = new Map();
  readonly #taken: Set<number> = new Set();
  #fields: Fields | undefined;

  constructor(options: FormatOptions, destination: Destination) {
    this.#options = options;
    this.#destination = destination;
    this.#layout = destination.layout ?? { columns: [], width: 0, inherited: 0, lines: 0 };
    this.#place(chosenFields(options)?.map(([, name]) => name) ?? []);
  }

  row(row: unknown, fields: Fields | undefined): string {
    if (!isRecord(row)) throw new TypeError('a CSV row is made from an object');
    if (fields && fields !== this.#fields) this.#place(Object.keys(fields));
    this.#fields = fields;
    const names = Object.keys(row);
    this.#place(names);
    const cells: string[] = new Array(this.#layout.columns.length).fill('');
    if (cells.length === 0) throw new TypeError('it has no fields to make the columns from');
    for (const name of names) {
      const place = this.#places.get(name) as number;
      if (place >= 0) cells[place] = this.#cell(row[name]);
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
    const runs = this.#options.escapeFormulas !== false && FORMULA.test(value) && !PLAIN_NUMBER.test(value);
    return runs ? `'${value}` : value;
  }

  /** Gives each new name a column: its own, or one that a person spelled nearly alike, or a new one. */
  #place(names: readonly string[]): void {
    const { columns, inherited } = this.#layout;
    const fresh = (): string[] => names.filter((name) => !this.#places.has(name));
    if (names.every((name) => this.#places.has(name))) return;
    for (const name of fresh()) this.#claim(name, (column, title) => column === title);
    for (const name of fresh()) {
      this.#claim(name, (column, title, place) => place < inherited && loosely(column) === loosely(title));
    }
    if (this.#taken.size === 0 && inherited === columns.length) this.#checkHeader(names);
    for (const name of fresh()) this.#add(name);
  }

  #claim(name: string, fits: (column: string, title: string, place: number) => boolean): void {
    const title = this.#cell(name);
    const place = this.#layout.columns.findIndex(
      (column, at) => fits(column, title, at) && !this.#taken.has(at),
    );
    if (place < 0) return;
    this.#places.set(name, place);
    this.#taken.add(place);
  }

  /** A first row that names no field and holds a number, a URL, a gap or a repeat is no header, and must not get new names. */
  #checkHeader(names: readonly string[]): void {
    const { columns } = this.#layout;
    const named = columns.every((column) => !/^\s*(-?\d[\d.,]*\s*)?$|:\/\//.test(column));
    if (named && new Set(columns).size === columns.length) return;
    throw new SilklineError(
      'FEED_EXISTS',
      `The CSV file to append to has no header: its first row names none of ${names.join(', ')}. Add one, or give "fields" and header: false.`,
    );
  }

  #add(name: string): void {
    const { columns, width } = this.#layout;
    const late = width > 0 && !this.#destination.layout;
    if (!late) this.#taken.add(columns.length);
    this.#places.set(name, late ? -1 : columns.push(this.#cell(name)) - 1);
    if (!late) return;
    const message = `The field "${name}" first appeared after the CSV header had gone out, so it is left out. List it in "fields", or write to a file.`;
    this.#destination.report(new SilklineError('LATE_COLUMN', message));
  }
}

export function csvFormat(options: FormatOptions, destination: Destination): Format {
  return new CsvFormat(options, destination);
}
