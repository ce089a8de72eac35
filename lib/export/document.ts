import { encode, requireEncoding } from '../base/encoding.js';
import { SilklineError } from '../base/error.js';
import { plainValue } from '../base/plain-value.js';
import type { Fields } from '../model/item.js';
import type { Row } from './feed.js';
import type { Destination, Format, FormatMaker } from './formats/format.js';
import { jsonFormat, ndjsonFormat } from './formats/json.js';
import type { FormatName, FormatOptions } from './options.js';

/** The web reads these two as windows-1252, but whoever asks to have them written means the narrow sets. */
const BEYOND: ReadonlyMap<string, RegExp> = new Map([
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

/** Makes a document of `options`' form; `begun` says that it continues one that has rows. */
export type DocumentMaker = (options: FormatOptions, destination: Destination, begun?: boolean) => Document;

/** Loads a format's code, and refuses options that do not go together. */
export async function loadFormat(name: FormatName, given: FormatOptions): Promise<DocumentMaker> {
  const unicode = encodingName(given.encoding ?? 'utf-8').startsWith('utf-');
  let make: FormatMaker = name === 'json' ? jsonFormat : ndjsonFormat;
  if (name === 'xml') make = (await import('./formats/xml.js')).xmlFormat;
  if (name === 'csv') {
    if (given.bom && !unicode) {
      throw new SilklineError('INVALID_OPTION', `${given.encoding} has no byte order mark. Leave out "bom".`);
    }
    if (given.header === false && !given.fields) {
      throw new SilklineError('INVALID_OPTION', 'A CSV without a header needs "fields" to fix its columns.');
    }
    make = (await import('./formats/csv.js')).csvFormat;
  }
  return (options, destination, begun = false) => {
    const encoding = encodingName(options.encoding ?? 'utf-8');
    const bom = (name === 'csv' ? options.bom : undefined) ?? encoding.startsWith('utf-16');
    return new Document(make({ ...options, encoding }, destination), encoding, bom, begun);
  };
}

/** The text of one file or stream, row by row. */
export class Document {
  readonly #format: Format;
  readonly #encoding: string;
  readonly #mark: string;
  #begun: boolean;

  constructor(format: Format, encoding: string, bom: boolean, begun: boolean) {
    this.#format = format;
    this.#encoding = encoding;
    this.#mark = bom ? '\ufeff' : '';
    this.#begun = begun;
  }

  /** If this throws, the document is as it was. */
  add(row: Row, fields: Fields | undefined): string {
    const text = this.#format.row(plainValue(row), fields);
    if (this.#begun) return this.#format.between + text;
    this.#begun = true;
    return this.#mark + this.#format.head() + text;
  }

  end(): string {
    return this.#begun ? this.#format.tail : this.#mark + this.#format.empty();
  }

  bytes(text: string): Buffer {
    if (this.#encoding === 'utf-8') return Buffer.from(text);
    const spell = this.#format.escape ?? ((codePoint: number) => `&#${codePoint};`);
    const beyond = BEYOND.get(this.#encoding);
    if (!beyond) return encode(text, this.#encoding, spell);
    return Buffer.from(
      text.replace(beyond, (char) => spell(char.codePointAt(0) as number)),
      'latin1',
    );
  }
}
