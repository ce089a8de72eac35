import { encode, requireEncoding } from '../base/encoding.js';
import { SilklineError } from '../base/error.js';
import { plainValue } from '../base/plain-value.js';
import type { Fields } from '../model/item.js';
import type { Row } from './feed.js';
import type { Destination, Format, FormatFactory } from './formats/format.js';
import { jsonFormat, ndjsonFormat } from './formats/json.js';
import { type FormatName, type FormatOptions, isSpooled } from './options.js';

/**
 * The characters that ASCII and Latin-1 cannot encode. Browsers read both labels as windows-1252, but a user who asks
 * for them as an output encoding means the strict character sets.
 */
const UNENCODABLE: ReadonlyMap<string, RegExp> = new Map([
  ['us-ascii', /\P{ASCII}/gu],
  ['iso-8859-1', /[^\p{ASCII}\xa0-\xff]/gu],
]);

function encodingName(label: string): string {
  if (/^(us-)?ascii$/i.test(label)) return 'us-ascii';
  if (/^(iso[-_]?8859-?1|latin-?1)$/i.test(label)) return 'iso-8859-1';
  const name = requireEncoding(label.replace(/^utf-?16-?/i, 'utf-16'));
  if (name !== 'replacement') return name;
  throw new SilklineError('UNKNOWN_ENCODING', `Text cannot be written in ${label}. Use another encoding.`);
}

/** Creates a document. `hasRows` means that it continues an existing document, so its head is not written again. */
export type DocumentFactory = (
  options: FormatOptions,
  destination: Destination,
  hasRows?: boolean,
) => Document;

/** Loads a format's module, and rejects options that conflict. For Parquet and xlsx, the document is the spool. */
export async function loadFormat(name: FormatName, given: FormatOptions): Promise<DocumentFactory> {
  if (isSpooled(name)) {
    const { spoolFormat } = await import('./tables/spool-format.js');
    return (_options, _destination, hasRows = false) => new Document(spoolFormat(), 'utf-8', false, hasRows);
  }
  const unicode = encodingName(given.encoding ?? 'utf-8').startsWith('utf-');
  let createFormat: FormatFactory = name === 'json' ? jsonFormat : ndjsonFormat;
  if (name === 'xml') createFormat = (await import('./formats/xml.js')).xmlFormat;
  if (name === 'csv') {
    if (given.bom && !unicode) {
      throw new SilklineError('INVALID_OPTION', `${given.encoding} has no byte order mark. Leave out "bom".`);
    }
    if (given.header === false && !given.fields) {
      throw new SilklineError(
        'INVALID_OPTION',
        'A CSV without a header needs "fields" to define its columns.',
      );
    }
    createFormat = (await import('./formats/csv.js')).csvFormat;
  }
  return (options, destination, hasRows = false) => {
    const encoding = encodingName(options.encoding ?? 'utf-8');
    const bom = (name === 'csv' ? options.bom : undefined) ?? encoding.startsWith('utf-16');
    return new Document(createFormat({ ...options, encoding }, destination), encoding, bom, hasRows);
  };
}

/** Produces the text of one file or stream, row by row. */
export class Document {
  readonly #format: Format;
  readonly #encoding: string;
  readonly #bom: string;
  #hasRows: boolean;

  constructor(format: Format, encoding: string, bom: boolean, hasRows: boolean) {
    this.#format = format;
    this.#encoding = encoding;
    this.#bom = bom ? '\ufeff' : '';
    this.#hasRows = hasRows;
  }

  /** Returns the text to append for a row. If this throws, the document is unchanged. */
  add(row: Row, fields: Fields | undefined): string {
    // The row must be formatted before the head, because a CSV header takes its columns from the first row.
    const text = this.#format.row(plainValue(row, this.#format.keep), fields);
    if (this.#hasRows) return this.#format.between + text;
    this.#hasRows = true;
    return this.#bom + this.#format.head() + text;
  }

  end(): string {
    return this.#hasRows ? this.#format.tail : this.#bom + this.#format.empty();
  }

  bytes(text: string): Buffer {
    if (this.#encoding === 'utf-8') return Buffer.from(text);
    const escapeChar = this.#format.escape ?? ((codePoint: number) => `&#${codePoint};`);
    const unencodable = UNENCODABLE.get(this.#encoding);
    if (!unencodable) return encode(text, this.#encoding, escapeChar);
    return Buffer.from(
      text.replace(unencodable, (char) => escapeChar(char.codePointAt(0) as number)),
      'latin1',
    );
  }
}
