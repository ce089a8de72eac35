import { setImmediate as nextTurn } from 'node:timers/promises';
import { type Chunk, CutShort, chunksOf, Damage, type FileRange } from './chunks.js';

/** The header fields of a record or an HTTP message, with names in lower case. */
export type Fields = ReadonlyMap<string, string>;

/** The header of a WARC record. */
export interface RecordHead {
  readonly fields: Fields;
  readonly type: string | undefined;
  /** The size of its block. */
  readonly length: number;
  /** Its offset in the file. It has none if it shares a gzip member with the record before it. */
  readonly start: number | undefined;
}

const MAX_HEAD_BYTES: number = 1024 * 1024;
/** Most heads end within this many bytes, so no more than these are converted to text at once. */
const HEAD_STEP = 2048;
const VERSION = 'WARC/';
const MAX_BLOCKING_MS = 20;
const CR = 13;
const LF = 10;

/** Parses the lines after the first one. A line that starts with a space continues the line before it. */
export function fieldsOf(head: string): Fields {
  const fields = new Map<string, string>();
  const [, ...lines] = head.replace(/\r?\n[ \t]+/g, ' ').split('\n');
  for (const line of lines) {
    const colon = line.indexOf(':');
    if (colon > 0) fields.set(line.slice(0, colon).toLowerCase(), line.slice(colon + 1).trim());
  }
  return fields;
}

/**
 * Reads the records of an archive in order, and holds one chunk at a time. Call `next`, then read as much of the block
 * as you need, then call `finish`. Each method throws `Damage` if the archive is not valid.
 */
export class RecordReader {
  /** How many bytes of the current block are unread. */
  remaining = 0;
  readonly #chunks: AsyncGenerator<Chunk>;
  #chunk: Chunk = { bytes: Buffer.alloc(0), start: undefined, end: undefined, compressed: false };
  #used = 0;
  readonly #signal: AbortSignal;
  #lastTurn: number = performance.now();

  constructor(range: FileRange, signal: AbortSignal) {
    this.#chunks = chunksOf(range);
    this.#signal = signal;
  }

  /** Resolves to `undefined` at the end of the archive. */
  async next(): Promise<RecordHead | undefined> {
    await this.#skipLineEnds(Infinity);
    if (!this.#hasBytes) return undefined;
    const start = this.#offset;
    this.remaining = Infinity;
    const first = this.#chunk.bytes.toString('latin1', this.#used, this.#used + VERSION.length);
    if (!VERSION.startsWith(first)) throw new Damage('a record does not begin with "WARC/"');
    const fields = fieldsOf(Buffer.from(await this.readHead(), 'latin1').toString());
    const length = fields.get('content-length') ?? '';
    if (!/^\d{1,15}$/.test(length)) throw new Damage('a record has no valid Content-Length');
    this.remaining = Number(length);
    return { fields, type: fields.get('warc-type'), length: this.remaining, start };
  }

  /** Reads through the next empty line, with one character per byte. It stops early at the end of the block. */
  async readHead(): Promise<string> {
    let text = '';
    while (this.remaining > 0 && text.length < MAX_HEAD_BYTES) {
      if (!this.#hasBytes && !(await this.#load())) throw new CutShort();
      const piece = this.#chunk.bytes.toString(
        'latin1',
        this.#used,
        this.#used + Math.min(this.remaining, HEAD_STEP),
      );
      const overlap = text.slice(-2);
      const end = /\n\r?\n/.exec(overlap + piece);
      const length = end ? end.index + end[0].length - overlap.length : piece.length;
      text += piece.slice(0, length);
      this.#take(length);
      if (end) break;
    }
    return text;
  }

  /** The rest of the block. */
  async *block(): AsyncGenerator<Buffer> {
    while (this.remaining > 0) {
      if (!this.#hasBytes && !(await this.#load())) throw new CutShort();
      yield this.#take(this.remaining);
    }
  }

  /**
   * Skips the rest of the record, and resolves to the offset after it. There is none if its gzip member goes on, or if
   * the two line ends after the block are missing.
   */
  async finish(): Promise<number | undefined> {
    for await (const _skipped of this.block());
    const lineEnds = await this.#skipLineEnds(2);
    if (lineEnds === 0 && this.#hasBytes && !this.#chunk.compressed)
      throw new Damage('a record is longer than its Content-Length');
    return lineEnds === 2 ? this.#offset : undefined;
  }

  async close(): Promise<void> {
    await this.#chunks.return(undefined);
  }

  get #hasBytes(): boolean {
    return this.#used < this.#chunk.bytes.length;
  }

  /** The offset in the file from which a reader could continue. */
  get #offset(): number | undefined {
    const { start, end, compressed } = this.#chunk;
    if (!compressed) return (start as number) + this.#used;
    if (this.#used === 0) return start;
    return this.#hasBytes ? undefined : end;
  }

  #take(most: number): Buffer {
    const bytes = this.#chunk.bytes.subarray(this.#used, this.#used + most);
    this.#used += bytes.length;
    this.remaining -= bytes.length;
    return bytes;
  }

  async #skipLineEnds(most: number): Promise<number> {
    let count = 0;
    while (count < most && (this.#hasBytes || (await this.#load()))) {
      const byte = this.#chunk.bytes[this.#used];
      if (byte === LF) count++;
      else if (byte !== CR) break;
      this.#used++;
    }
    return count;
  }

  /** Resolves to false at the end of the archive. */
  async #load(): Promise<boolean> {
    // The reads are synchronous, so timers and signals need a turn of the event loop now and then.
    if (performance.now() - this.#lastTurn > MAX_BLOCKING_MS) {
      await nextTurn();
      this.#signal.throwIfAborted();
      this.#lastTurn = performance.now();
    }
    do {
      const { done, value } = await this.#chunks.next();
      if (done) return false;
      this.#chunk = value;
      this.#used = 0;
    } while (!this.#hasBytes);
    return true;
  }
}
