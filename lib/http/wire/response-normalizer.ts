import { invalidResponse } from '../failures.js';
import { ChunkReader } from './chunks.js';
import { readHead } from './head.js';

export const MAX_HEAD_BYTES: number = 256 * 1024;
const MAX_LEADING_JUNK = 64;
const CRLF: Buffer = Buffer.from('\r\n');
const LAST_CHUNK: Buffer = Buffer.from('0\r\n\r\n');

/** The index after the empty line that ends a head, or -1. */
function endOfHead(bytes: Buffer, from: number): number {
  for (let newline = bytes.indexOf(10, from); newline >= 0; newline = bytes.indexOf(10, newline + 1)) {
    if (bytes[newline + 1] === 10) return newline + 2;
    if (bytes[newline + 1] === 13 && bytes[newline + 2] === 10) return newline + 3;
  }
  return -1;
}

/**
 * The offset of "HTTP", after any stray bytes from an earlier response or a server script. Returns -1 if it needs more
 * bytes.
 */
function startOfHead(bytes: Buffer): number {
  if (bytes.length >= 4 && bytes.readUInt32BE(0) === 0x48545450) return 0;
  const start = bytes.toString('latin1', 0, MAX_LEADING_JUNK).search(/^http|http\/\d|(?<=^[\s\S]{1,4})http/i);
  if (start < 0 && bytes.length >= MAX_LEADING_JUNK) throw invalidResponse('it has no status line');
  return start;
}

/**
 * Sits between a socket and undici's strict parser, and rewrites the HTTP/1 responses that browsers accept but undici
 * rejects. This needs no second request, so it also works for a POST. A valid response with a Content-Length passes
 * through unchanged.
 *
 * It handles one response at a time: `expect` must be called before each request, and requests must not be pipelined.
 */
export class ResponseNormalizer {
  /** Whether any byte has arrived since the last request. */
  receivedBytes = false;
  /** Whether bytes arrived that belong to no response. The connection must not be reused after that. */
  hasStrayBytes = false;
  /** Why the rest of the response cannot be parsed. The valid bytes before the error have already been returned. */
  error: Error | undefined;
  #state: 'idle' | 'head' | 'body' = 'idle';
  #isHeadRequest = false;
  #partialHead: Buffer | undefined;
  #remaining = 0;
  #chunks: ChunkReader | undefined;

  /** Whether the last byte of the response has arrived. */
  get isComplete(): boolean {
    return this.#state === 'idle';
  }

  /** Prepares for the response to a request that is about to be sent. */
  expect(method: string): void {
    this.receivedBytes = false;
    this.#state = 'head';
    this.#isHeadRequest = method === 'HEAD';
    this.#chunks = undefined;
  }

  /** Takes bytes from the socket, and returns the bytes to pass to the parser. */
  write(bytes: Buffer): Buffer | undefined {
    const out: Buffer[] = [];
    this.receivedBytes = true;
    if (this.error) return undefined;
    try {
      if (this.#state === 'head') this.#readHeads(bytes, out);
      else this.#readBody(bytes, 0, 0, out);
    } catch (thrown) {
      this.error = thrown as Error;
    }
    return out.length > 1 ? Buffer.concat(out) : out[0];
  }

  /**
   * Called when the server closes the connection. If the response lacks only its final empty line, returns the bytes
   * that complete it.
   */
  end(): Buffer | undefined {
    if (this.#state === 'body') return this.#chunks?.complete ? LAST_CHUNK : undefined;
    const text = this.#partialHead?.toString('latin1') ?? '';
    if (/[^\s]{4}/.test(text) && !/http/i.test(text)) this.error ??= invalidResponse('it has no status line');
    // Complete an unterminated head only if it redirects. Any other was probably truncated, and should be retried.
    return /\n(?:location|refresh):[^\n]+\n/i.test(text) ? this.write(Buffer.from('\r\n\r\n')) : undefined;
  }

  #readHeads(chunk: Buffer, out: Buffer[]): void {
    let searched = Math.max((this.#partialHead?.length ?? 0) - 2, 0);
    let bytes = this.#partialHead ? Buffer.concat([this.#partialHead, chunk]) : chunk;
    this.#partialHead = undefined;
    for (;;) {
      const start = startOfHead(bytes);
      const end = start < 0 ? -1 : endOfHead(bytes, Math.max(start, searched));
      if ((end < 0 ? bytes.length : end) > MAX_HEAD_BYTES)
        throw invalidResponse('its headers are larger than 256 KiB');
      if (end < 0) break;
      const { status, framing, normalized } = readHead(bytes.toString('latin1', start, end));
      if (status >= 200) {
        this.#state = 'body';
        this.#remaining = this.#isHeadRequest || framing === 'chunked' ? 0 : framing;
        if (framing === 'chunked' && !this.#isHeadRequest) this.#chunks = new ChunkReader();
        if (normalized) out.push(Buffer.from(normalized, 'latin1'));
        this.#readBody(bytes, normalized ? end : start, end, out);
        return;
      }
      bytes = bytes.subarray(end);
      searched = 0;
    }
    this.#partialHead = bytes;
  }

  /**
   * The body begins at `start`. The bytes from `from` to `start` are a valid head, which is passed on in the same
   * buffer to avoid a copy.
   */
  #readBody(bytes: Buffer, from: number, start: number, out: Buffer[]): void {
    let end = Math.min(start + this.#remaining, bytes.length);
    this.#remaining -= end - start;
    if (end > from) out.push(end - from === bytes.length ? bytes : bytes.subarray(from, end));
    const chunks = this.#state === 'body' ? this.#chunks : undefined;
    if (chunks) {
      const data: Buffer[] = [];
      end = chunks.read(bytes, start, data);
      const size = data.reduce((sum, piece) => sum + piece.length, 0);
      if (size > 0) out.push(Buffer.from(`${size.toString(16)}\r\n`), ...data, CRLF);
      if (chunks.ended) out.push(LAST_CHUNK);
    }
    if (chunks ? chunks.ended : this.#remaining === 0) this.#state = 'idle';
    if (end < bytes.length) this.hasStrayBytes = true;
  }
}
