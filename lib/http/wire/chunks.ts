import { badResponse } from '../failures.js';

const LONGEST_LINE: number = 16 * 1024;
const SIZE = /^[ \t]*0*([\da-f]{1,13})[ \t]*(?:;|\r?$)/i;

/** Reads chunked framing as forgivingly as a browser: padded sizes, bare line feeds, any extension or trailer. */
export class ChunkReader {
  /** Whether the last chunk has come, so that at most trailers are missing. */
  complete = false;
  /** Whether the empty line after the trailers has come too. */
  ended = false;
  #left = 0;
  #line = '';

  /** Adds the data in `bytes`, from `start` on, to `data`. Returns where it stopped. */
  read(bytes: Buffer, start: number, data: Buffer[]): number {
    let at = start;
    while (at < bytes.length && !this.ended) {
      if (this.#left > 0) {
        const piece = bytes.subarray(at, at + this.#left);
        data.push(piece);
        this.#left -= piece.length;
        at += piece.length;
        continue;
      }
      const feed = bytes.indexOf(10, at);
      this.#line += bytes.toString('latin1', at, feed < 0 ? bytes.length : feed);
      if (this.#line.length > LONGEST_LINE) throw badResponse('a line between its chunks has no end');
      if (feed < 0) return bytes.length;
      at = feed + 1;
      this.#takeLine();
    }
    return at;
  }

  #takeLine(): void {
    const line = this.#line;
    this.#line = '';
    if (line === '' || line === '\r') this.ended = this.complete;
    else if (!this.complete) {
      const size = SIZE.exec(line)?.[1];
      if (size === undefined) throw badResponse('a chunk has no valid size');
      this.#left = Number.parseInt(size, 16);
      this.complete = this.#left === 0;
    }
  }
}
