import { type Check, check, is, isRecord } from '../base/check.js';
import { fieldsOf, type Loose } from '../model/item.js';

export const FORMATS = ['ndjson', 'json', 'csv', 'xml'] as const;
export type FormatName = (typeof FORMATS)[number];

/** What every format takes. */
export interface ExportOptions {
  /** The fields to write, in order: their names, `{ field: 'New name' }`, or an item declaration. */
  fields?: readonly string[] | Readonly<Record<string, string>> | { readonly fields: object };
  /** Functions by field name that give what is written in place of a value. They beat a declared field's. */
  serializers?: Readonly<Record<string, (value: Loose) => unknown>>;
  /** By default UTF-8. A character that the encoding lacks is escaped. */
  encoding?: string;
}

/** What JSON takes. */
export interface JsonOptions extends ExportOptions {
  /** Spaces for each level. By default an item is one line. */
  indent?: number;
}

/** What CSV takes. */
export interface CsvOptions extends ExportOptions {
  /** One character, by default a comma. */
  delimiter?: string;
  /** Starts with a byte order mark, by which Excel knows UTF-8. */
  bom?: boolean;
  /** `false` leaves out the header, and needs `fields`. */
  header?: boolean;
  /** `false` leaves a string that a spreadsheet would run as a formula as it is. */
  escapeFormulas?: boolean;
}

/** What XML takes. */
export interface XmlOptions extends ExportOptions {
  /** The outermost element, by default `items`. */
  root?: string;
  /** The element of one item, by default `item`. */
  element?: string;
}

export interface FormatOptions extends JsonOptions, CsvOptions, XmlOptions {
  /** The line end of a file that is appended to. */
  eol?: string;
}

function isFieldChoice(value: unknown): boolean {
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
  fields: check('distinct names in an array, { field: "New name" }, or an item declaration', isFieldChoice),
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
};
