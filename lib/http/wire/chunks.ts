import { invalidResponse } from '../failures.js';

const MAX_LINE_BYTES: number = 16 * 1024;
const SIZE = /^[ \t]*0*([\da-f]{1,13})[ \t]*(?:;|\r?$)/i;

/**
 * Parses chunked encoding as leniently as a browser. It accepts padded sizes, bare line feeds, and any extension or
 * trailer.
 */
export class ChunkReader {
  /** Whether the final zero-length chunk has arrived. Only trailers can follow it. */
  complete = false;
  /** Whether the empty line after the trailers has also arrived. */
  ended = false;
  #remaining = 0;
  #line = '';

  /** Parses `bytes` from `start`, and appends the chunk data to `data`. Returns the offset at which it stopped. */
  read(bytes: Buffer, start: number, data: Buffer[]): number {
    let offset = start;
    while (offset < bytes.length && !this.ended) {
      if (this.#remaining > 0) {
        const piece = bytes.subarray(offset, offset + this.#remaining);
        data.push(piece);
        this.#remaining -= piece.length;
        offset += piece.length;
        continue;
      }
      const newline = bytes.indexOf(10, offset);
      this.#line += bytes.toString('latin1', offset, newline < 0 ? bytes.length : newline);
      if (this.#line.length > MAX_LINE_BYTES) throw invalidResponse('a chunk header or trailer is too long');
      if (newline < 0) return bytes.length;
      offset = newline + 1;
      this.#parseLine();
    }
    return offset;
  }

  #parseLine(): void {
    const line = this.#line;
    this.#line = '';
    if (line === '' || line === '\r') this.ended = this.complete;
    else if (!this.complete) {
      const size = SIZE.exec(line)?.[1];
      if (size === undefined) throw invalidResponse('a chunk has no valid size');
      this.#remaining = Number.parseInt(size, 16);
      this.complete = this.#remaining === 0;
    }
  }
}
