import { type Check, check, is, isRecord } from '../base/check.js';
import { fieldsOf, type Loose } from '../model/item.js';

export const FORMATS = ['ndjson', 'json', 'csv', 'xml', 'parquet', 'xlsx'] as const;
export type FormatName = (typeof FORMATS)[number];

/** Returns whether a format's files are converted from a spool when they are closed, instead of written row by row. */
export function isSpooled(format: FormatName): boolean {
  return format === 'parquet' || format === 'xlsx';
}

/** The options of every format. */
export interface ExportOptions {
  /**
   * The fields to write, in order: their names, `{ field: 'New name' }`, or an item declaration.
   * @default all fields
   */
  fields?: readonly string[] | Readonly<Record<string, string>> | { readonly fields: object };
  /**
   * Functions, by field name, that convert a value before it is written. They override a declared field's
   * serializer.
   * @default {}
   */
  serializers?: Readonly<Record<string, (value: Loose) => unknown>>;
  /**
   * The text encoding. A character that the encoding lacks is escaped.
   * @default 'utf-8'
   */
  encoding?: string;
}

/** The options of the JSON format. */
export interface JsonOptions extends ExportOptions {
  /**
   * The number of spaces per indentation level. With 0, each item is one line.
   * @default 0
   */
  indent?: number;
}

/** The options of the CSV format. */
export interface CsvOptions extends ExportOptions {
  /**
   * The character between cells.
   * @default ',' (a tab for a .tsv file)
   */
  delimiter?: string;
  /**
   * Starts the file with a byte order mark, which Excel needs to recognize UTF-8.
   * @default false (true for UTF-16)
   */
  bom?: boolean;
  /**
   * Writes a header row. `false` requires `fields`.
   * @default true
   */
  header?: boolean;
  /**
   * Puts `'` before a string that a spreadsheet would run as a formula.
   * @default true
   */
  escapeFormulas?: boolean;
}

/** The options of the XML format. */
export interface XmlOptions extends ExportOptions {
  /**
   * The name of the root element.
   * @default 'items'
   */
  root?: string;
  /**
   * The name of each item's element.
   * @default 'item'
   */
  element?: string;
}

export interface FormatOptions extends JsonOptions, CsvOptions, XmlOptions {
  /** The line ending of the existing file, when appending. */
  eol?: string;
}

function isFieldSelection(value: unknown): boolean {
  if (typeof value === 'function') return fieldsOf(value) !== undefined;
  const names = isRecord(value) ? Object.values(value) : value;
  if (!Array.isArray(names) || names.length === 0) return false;
  return names.every(is.name.test) && new Set(names).size === names.length;
}

const xmlName: Check = check(
  'an XML name of ASCII letters, digits, "_", "-" and "."',
  (value) => typeof value === 'string' && /^[a-z_][\w.-]*$/i.test(value),
);

const common: Record<string, Check> = {
  fields: check(
    'distinct names in an array, { field: "New name" }, or an item declaration',
    isFieldSelection,
  ),
  serializers: is.recordOf(is.function),
  encoding: is.name,
};

export const formatChecks: Record<FormatName, Record<string, Check>> = {
  ndjson: common,
  json: {
    ...common,
    indent: check('a whole number from 0 to 10', (value) => is.count.test(value) && (value as number) <= 10),
  },
  csv: {
    ...common,
    delimiter: check(
      'one character other than a quote or a line break',
      (value) => typeof value === 'string' && /^[^"\r\n]$/.test(value),
    ),
    bom: is.boolean,
    header: is.boolean,
    escapeFormulas: is.boolean,
  },
  xml: { ...common, root: xmlName, element: xmlName },
  parquet: common,
  xlsx: common,
};
