import { decodeEntities } from './entities.js';

/**
 * The text that the fast builder reads. All markup is ASCII, so a UTF-8 page is tokenized one byte to a
 * character, and only the pieces with other bytes are decoded: decoding it whole takes a fifth of the time.
 */
export class Source {
  readonly text: string;
  readonly #bytes: Buffer | undefined;
  readonly #words: DataView | undefined;
  /** The offsets of the next `&` and the next byte beyond ASCII, so that no piece is searched for them. */
  #ampersand = -1;
  #wide = -1;

  /** Bytes are UTF-8 without a BOM, and `latin1` is their string where one exists. Pieces must be asked for in the order of the text. */
  constructor(input: string | Buffer, latin1?: string) {
    const written = typeof input === 'string' ? input : (latin1 ?? input.toString('latin1'));
    this.text = written.includes('\r') ? written.replace(/\r\n?/g, '\n') : written;
    if (typeof input === 'string') return;
    const bytes = this.text === written ? input : Buffer.from(this.text, 'latin1');
    this.#bytes = bytes;
    this.#words = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  /** Whether a piece reads the same in `text` as decoded. */
  isPlain(start: number, end: number): boolean {
    if (this.#wide < start) this.#wide = this.#findWide(start);
    return this.#wide >= end;
  }

  #findWide(from: number): number {
    const words = this.#words;
    const { length } = this.text;
    if (words === undefined) return length;
    let at = from;
    while (at + 8 <= length && ((words.getInt32(at, true) | words.getInt32(at + 4, true)) & 0x80808080) === 0)
      at += 8;
    while (at < length && words.getUint8(at) < 0x80) at++;
    return at;
  }

  /** A piece as written. */
  raw(start: number, end: number): string {
    return this.isPlain(start, end)
      ? this.text.slice(start, end)
      : (this.#bytes as Buffer).toString('utf8', start, end);
  }

  /** A piece with its character references decoded. */
  decoded(start: number, end: number, inAttribute: boolean): string {
    return this.#ampersand >= end && this.#wide >= end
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
