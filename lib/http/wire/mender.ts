import { badResponse } from '../failures.js';
import { ChunkReader } from './chunks.js';
import { readHead } from './head.js';

export const LARGEST_HEAD: number = 256 * 1024;
const MOST_JUNK = 64;
const CRLF: Buffer = Buffer.from('\r\n');
const LAST_CHUNK: Buffer = Buffer.from('0\r\n\r\n');

/** The index after the empty line that ends a head, or -1. */
function endOfHead(bytes: Buffer, from: number): number {
  for (let feed = bytes.indexOf(10, from); feed >= 0; feed = bytes.indexOf(10, feed + 1)) {
    if (bytes[feed + 1] === 10) return feed + 2;
    if (bytes[feed + 1] === 13 && bytes[feed + 2] === 10) return feed + 3;
  }
  return -1;
}

/** Where "HTTP" begins, after what junk an earlier answer or a careless script has left; -1 while unknown. */
function startOfHead(bytes: Buffer): number {
  if (bytes.length >= 4 && bytes.readUInt32BE(0) === 0x48545450) return 0;
  const start = bytes.toString('latin1', 0, MOST_JUNK).search(/^http|http\/\d|(?<=^[\s\S]{1,4})http/i);
  if (start < 0 && bytes.length >= MOST_JUNK) throw badResponse('it has no status line');
  return start;
}

/**
 * Stands between a socket and undici's strict parser, and rewrites what browsers accept and that parser does not.
 * Mending needs no second request, so it serves a POST too. A strict answer of known length passes untouched.
 */
export class Mender {
  /** Whether a byte has come since the last request. */
  heard = false;
  /** Whether bytes came that belong to no answer, so that the connection cannot be trusted again. */
  spoiled = false;
  /** Why the answer cannot be read on. What came before the fault has been given out. */
  fault: Error | undefined;
  #state: 'idle' | 'head' | 'body' = 'idle';
  #bodiless = false;
  #unread: Buffer | undefined;
  #left = 0;
  #chunks: ChunkReader | undefined;

  /** A request is being written. */
  expect(method: string): void {
    this.heard = false;
    this.#state = 'head';
    this.#bodiless = method === 'HEAD';
    this.#chunks = undefined;
  }

  /** What the parser gets for these bytes from the socket. */
  take(bytes: Buffer): Buffer | undefined {
    const out: Buffer[] = [];
    this.heard = true;
    if (this.fault) return undefined;
    try {
      if (this.#state === 'head') this.#readHeads(bytes, out);
      else this.#readBody(bytes, 0, 0, out);
    } catch (error) {
      this.fault = error as Error;
    }
    return out.length > 1 ? Buffer.concat(out) : out[0];
  }

  /** What the parser gets when the server has closed: the end of an answer that lacks only its last empty line. */
  end(): Buffer | undefined {
    if (this.#state === 'body') return this.#chunks?.complete ? LAST_CHUNK : undefined;
    const text = this.#unread?.toString('latin1') ?? '';
    if (/[^\s]{4}/.test(text) && !/http/i.test(text)) this.fault ??= badResponse('it has no status line');
    // Any other head without its end has more likely been cut short, and is worth another try.
    return /\n(?:location|refresh):[^\n]+\n/i.test(text) ? this.take(Buffer.from('\r\n\r\n')) : undefined;
  }

  #readHeads(fresh: Buffer, out: Buffer[]): void {
    let searched = Math.max((this.#unread?.length ?? 0) - 2, 0);
    let bytes = this.#unread ? Buffer.concat([this.#unread, fresh]) : fresh;
    this.#unread = undefined;
    for (;;) {
      const start = startOfHead(bytes);
      const end = start < 0 ? -1 : endOfHead(bytes, Math.max(start, searched));
      if ((end < 0 ? bytes.length : end) > LARGEST_HEAD)
        throw badResponse('its headers are larger than 256 KiB');
      if (end < 0) break;
      const { status, framing, mended } = readHead(bytes.toString('latin1', start, end));
      if (status >= 200) {
        this.#state = 'body';
        this.#left = this.#bodiless || framing === 'chunked' ? 0 : framing;
        if (framing === 'chunked' && !this.#bodiless) this.#chunks = new ChunkReader();
        if (mended) out.push(Buffer.from(mended, 'latin1'));
        this.#readBody(bytes, mended ? end : start, end, out);
        return;
      }
      bytes = bytes.subarray(end);
      searched = 0;
    }
    this.#unread = bytes;
  }

  /** The bytes from `from` to `start` are a strict head, which goes on with the body in one piece. */
  #readBody(bytes: Buffer, from: number, start: number, out: Buffer[]): void {
    let end = Math.min(start + this.#left, bytes.length);
    this.#left -= end - start;
    if (end > from) out.push(end - from === bytes.length ? bytes : bytes.subarray(from, end));
    const chunks = this.#state === 'body' ? this.#chunks : undefined;
    if (chunks) {
      const data: Buffer[] = [];
      end = chunks.read(bytes, start, data);
      const size = data.reduce((sum, piece) => sum + piece.length, 0);
      if (size > 0) out.push(Buffer.from(`${size.toString(16)}\r\n`), ...data, CRLF);
      if (chunks.ended) out.push(LAST_CHUNK);
    }
    if (chunks ? chunks.ended : this.#left === 0) this.#state = 'idle';
    if (end < bytes.length) this.spoiled = true;
  }
}
