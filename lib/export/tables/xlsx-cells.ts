import { xmlText } from '../formats/xml.js';
import { cellText } from './spool-reader.js';
import { STYLE } from './xlsx-parts.js';

/** Excel's limit, in UTF-16 code units. */
export const MAX_CELL_LENGTH = 32_767;
/** Excel shows and edits 15 digits of a number. */
const EXACT_LIMIT: bigint = 10n ** 15n;
/** From here on the General format shows an integer, such as a barcode, as `4.00638E+12`. */
const SCIENTIFIC_FROM = 1e11;
const DAY = 86_400_000;
/** A date is stored as the days since this one. Programs disagree about the days before March 1900. */
const DAY_ZERO: number = Date.UTC(1899, 11, 30);
const FIRST_DATE: number = Date.UTC(1900, 2, 1);
const END_OF_DATES: number = Date.UTC(10_000, 0, 1);

/** Column widths, in characters. */
const MIN_WIDTH = 8;
const MAX_WIDTH = 60;
const PADDING = 2;
const FILTER_BUTTON_WIDTH = 3;
/** Characters that are about twice as wide as a digit. */
const WIDE: RegExp = /[\u1100-\u115f\u2e80-\ud7a3\uf900-\ufaff\uff01-\uff60]/g;

/** Text that Excel would turn into a formula, a number or a date when someone edits its cell. */
const CONVERTIBLE: RegExp = /^\s*[=+\-@.\d]/;
/** The position after the first `_` of `_x0041_`, which Excel reads as the escape of a character. */
const INSIDE_ESCAPE: RegExp = /(?<=_)(?=x[\da-f]{1,4}_)/i;

type CellValue = string | number | boolean | Date;

/** Returns the value if a typed cell can hold it exactly, and otherwise its text. */
function cellValue(value: unknown): CellValue {
  if (typeof value === 'string' || typeof value === 'boolean') return value;
  if (typeof value === 'number' && Number.isFinite(value)) return value;
  if (typeof value === 'bigint' && value > -EXACT_LIMIT && value < EXACT_LIMIT) return Number(value);
  if (value instanceof Date && value.getTime() >= FIRST_DATE && value.getTime() < END_OF_DATES) return value;
  return cellText(value);
}

function textStyle(text: string): number {
  if (text.includes('\n')) return STYLE.lines;
  return CONVERTIBLE.test(text) ? STYLE.text : STYLE.general;
}

function textWidth(text: string): number {
  const shown = text.slice(0, MAX_WIDTH);
  return shown.length + (shown.match(WIDE)?.length ?? 0);
}

function textElement(text: string): string {
  return `<t${/^\s|\s$|[\t\n\r]/.test(text) ? ' xml:space="preserve"' : ''}>${xmlText(text)}</t>`;
}

/**
 * An escape is split over two runs of text, which every reader joins. The standard's own remedy, `_x005F_`, is not
 * undone by all of them.
 */
function inlineString(text: string): string {
  if (!text.includes('_')) return textElement(text);
  const runs = text.split(INSIDE_ESCAPE);
  return runs.length === 1 ? textElement(text) : runs.map((run) => `<r>${textElement(run)}</r>`).join('');
}

/** Returns `A` for 0, `Z` for 25 and `AA` for 26. */
function columnLetters(index: number): string {
  const last = String.fromCharCode(65 + (index % 26));
  return index < 26 ? last : columnLetters(Math.floor(index / 26) - 1) + last;
}

/** What the values of a column need: a width, and a date format. */
export class ColumnLayout {
  #width = 0;
  /** Whether a date has a time of day other than midnight. */
  hasTimes = false;

  measure(value: unknown): void {
    if (value === null || value === undefined) return;
    const cell = cellValue(value);
    let width: number;
    if (cell instanceof Date) {
      this.hasTimes ||= cell.getTime() % DAY !== 0;
      width = (this.hasTimes ? 'yyyy-mm-dd hh:mm:ss' : 'yyyy-mm-dd').length;
    } else if (typeof cell === 'string') width = this.#width < MAX_WIDTH ? textWidth(cell) : 0;
    // The General format rounds a fraction to fit 11 characters.
    else width = Math.min(String(cell).length, Number.isSafeInteger(cell) ? MAX_WIDTH : 11);
    this.#width = Math.max(this.#width, width);
  }

  widthWith(header: string): number {
    const needed = Math.max(this.#width, textWidth(header) + FILTER_BUTTON_WIDTH) + PADDING;
    return Math.min(Math.max(needed, MIN_WIDTH), MAX_WIDTH);
  }
}

/** Writes the cells of one column. */
export class SheetColumn {
  readonly name: string;
  readonly letters: string;
  readonly width: number;
  /** How many cells were longer than Excel allows. */
  cellsCut = 0;
  readonly #dateStyle: number;

  constructor(name: string, index: number, layout: ColumnLayout = new ColumnLayout()) {
    this.name = name;
    this.letters = columnLetters(index);
    this.width = layout.widthWith(name);
    this.#dateStyle = layout.hasTimes ? STYLE.dateTime : STYLE.date;
  }

  header(): string {
    return this.#text(this.name, 1, STYLE.header);
  }

  cell(value: unknown, row: number): string {
    if (value === null) return '';
    const cell = cellValue(value);
    if (typeof cell === 'string') return this.#text(cell, row, textStyle(cell));
    if (typeof cell === 'boolean')
      return `${this.#start(row, STYLE.boolean)} t="b"><v>${Number(cell)}</v></c>`;
    if (cell instanceof Date) return this.#number((cell.getTime() - DAY_ZERO) / DAY, row, this.#dateStyle);
    const isLongInteger = Number.isSafeInteger(cell) && Math.abs(cell) >= SCIENTIFIC_FROM;
    return this.#number(cell, row, isLongInteger ? STYLE.integer : STYLE.general);
  }

  #start(row: number, style: number): string {
    return `<c r="${this.letters}${row}"${style === STYLE.general ? '' : ` s="${style}"`}`;
  }

  #number(value: number, row: number, style: number): string {
    return `${this.#start(row, style)}><v>${value}</v></c>`;
  }

  #text(whole: string, row: number, style: number): string {
    let text = whole;
    if (text.length > MAX_CELL_LENGTH) {
      this.cellsCut++;
      text = text.slice(0, MAX_CELL_LENGTH).replace(/[\ud800-\udbff]$/, '');
    }
    return `${this.#start(row, style)} t="inlineStr"><is>${inlineString(text)}</is></c>`;
  }
}
