import { decodeEntities } from './entities.js';

/**
 * The text that the fast builder reads. All markup is ASCII, so a UTF-8 page is tokenized as Latin-1, and
 * only the ranges with non-ASCII bytes are decoded. Decoding the whole page would take a fifth of the time.
 *
 * Ranges must be read in ascending order, because the cached offsets only move forward.
 */
export class Source {
  readonly text: string;
  readonly #bytes: Buffer | undefined;
  readonly #words: DataView | undefined;
  /** The offsets of the next `&` and the next non-ASCII byte, cached so that each range need not be searched. */
  #ampersand = -1;
  #nonAscii = -1;

  /**
   * A buffer must be UTF-8 without a BOM. `latin1` is the same bytes as a string, if the caller already has
   * it.
   */
  constructor(input: string | Buffer, latin1?: string) {
    const written = typeof input === 'string' ? input : (latin1 ?? input.toString('latin1'));
    this.text = written.includes('\r') ? written.replace(/\r\n?/g, '\n') : written;
    if (typeof input === 'string') return;
    const bytes = this.text === written ? input : Buffer.from(this.text, 'latin1');
    this.#bytes = bytes;
    this.#words = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  /** Whether `text` has one character for each byte of UTF-8. */
  get isUndecoded(): boolean {
    return this.#bytes !== undefined;
  }

  /** Whether a range of `text` needs no UTF-8 decoding. */
  isPlain(start: number, end: number): boolean {
    if (this.#nonAscii < start) this.#nonAscii = this.#findNonAscii(start);
    return this.#nonAscii >= end;
  }

  #findNonAscii(from: number): number {
    const words = this.#words;
    const { length } = this.text;
    if (words === undefined) return length;
    let at = from;
    while (at + 8 <= length && ((words.getInt32(at, true) | words.getInt32(at + 4, true)) & 0x80808080) === 0)
      at += 8;
    while (at < length && words.getUint8(at) < 0x80) at++;
    return at;
  }

  /** A range as written, with its character references intact. */
  raw(start: number, end: number): string {
    return this.isPlain(start, end)
      ? this.text.slice(start, end)
      : (this.#bytes as Buffer).toString('utf8', start, end);
  }

  /** A range with its character references decoded. */
  decoded(start: number, end: number, inAttribute: boolean): string {
    return this.#ampersand >= end && this.#nonAscii >= end
      ? this.text.slice(start, end)
      : this.#decode(start, end, inAttribute);
  }

  #decode(start: number, end: number, inAttribute: boolean): string {
    if (this.#ampersand < start) {
      const next = this.text.indexOf('&', start);
      this.#ampersand = next < 0 ? this.text.length : next;
    }
    const raw = this.raw(start, end);
    return this.#ampersand < end ? decodeEntities(raw, inAttribute) : raw;
  }
}
