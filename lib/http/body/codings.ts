import type { Transform } from 'node:stream';
import zlib from 'node:zlib';
import { messageOf, SilklineError } from '../../base/error.js';
import { withinFrames } from './zstd-frames.js';

/** One kind of compression. */
export interface Coding {
  /** How many bytes come before the compressed data; `undefined` while `start` is too short to tell. */
  preamble(start: Buffer): number | undefined;
  atOnce(bytes: Buffer, maxOutputLength: number): Buffer;
  stream(): Transform;
  /** Cuts the data into the pieces that `stream` needs. */
  cut?(chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer>;
}

/** What newer versions of Node add to zlib. */
interface Zstd {
  zstdDecompressSync?(bytes: Buffer, options: object): { buffer: Buffer; engine: { bytesWritten: number } };
  createZstdDecompress?(options: object): Transform;
}

const { zstdDecompressSync, createZstdDecompress } = zlib as Zstd;
const MOST_LAYERS = 5;
const NONE: readonly Coding[] = [];
const chunkSize: number = 64 * 1024;

export const ACCEPT_ENCODING: string = zstdDecompressSync ? 'gzip, deflate, br, zstd' : 'gzip, deflate, br';

export function badEncoding(cause: unknown): SilklineError {
  if (cause instanceof SilklineError) return cause;
  return new SilklineError('INVALID_COMPRESSION', `The body cannot be decompressed: ${messageOf(cause)}.`, {
    cause,
  });
}

function gzipPreamble(start: Buffer): number | undefined {
  if (start.length >= 2 && start.readUInt16BE(0) !== 0x1f8b)
    throw badEncoding('it is not gzip, as it claims');
  if (start.length < 12) return undefined;
  const flags = start.readUInt8(3);
  let length = flags & 4 ? 12 + start.readUInt16LE(10) : 10;
  for (const endsInZero of [8, 16]) {
    if (flags & endsInZero) length = start.indexOf(0, length) + 1;
    if (length === 0) return undefined;
  }
  if (flags & 2) length += 2;
  return length <= start.length ? length : undefined;
}

function zlibPreamble(start: Buffer): number | undefined {
  if (start.length < 2) return undefined;
  const header = start.readUInt16BE(0);
  return (header & 0x8f00) === 0x0800 && header % 31 === 0 ? 2 : 0;
}

/** Inflating the bare data, as browsers do, forgives a missing or wrong checksum and junk after it. */
function deflateAfter(preamble: Coding['preamble']): Coding {
  const finishFlush = zlib.constants.Z_SYNC_FLUSH;
  return {
    preamble,
    atOnce: (bytes, maxOutputLength) => zlib.inflateRawSync(bytes, { finishFlush, maxOutputLength }),
    stream: () => zlib.createInflateRaw({ finishFlush, chunkSize }),
  };
}

const finishFlush: number = zlib.constants.BROTLI_OPERATION_FLUSH;

const brotli: Coding = {
  preamble: () => 0,
  atOnce: (bytes, maxOutputLength) => zlib.brotliDecompressSync(bytes, { finishFlush, maxOutputLength }),
  stream: () => zlib.createBrotliDecompress({ finishFlush, chunkSize }),
};

function noZstd(): never {
  throw badEncoding('it is zstd, which needs Node 22.15 or later');
}

/** `ZSTD_e_flush`, with which a body that has no end gives what it has. */
const ZSTD_FLUSH = 1;

const zstd: Coding = {
  preamble: () => 0,
  atOnce(bytes: Buffer, maxOutputLength: number): Buffer {
    const options = { finishFlush: ZSTD_FLUSH, maxOutputLength, info: true };
    const { buffer, engine } = zstdDecompressSync?.(bytes, options) ?? noZstd();
    // The stream takes over.
    if (engine.bytesWritten < bytes.length) throw badEncoding('more follows its first frame');
    return buffer;
  },
  stream: () => createZstdDecompress?.({ finishFlush: ZSTD_FLUSH, chunkSize }) ?? noZstd(),
  cut: withinFrames,
};

const gzip: Coding = deflateAfter(gzipPreamble);

const CODINGS: ReadonlyMap<string, Coding> = new Map([
  ['gzip', gzip],
  ['x-gzip', gzip],
  ['deflate', deflateAfter(zlibPreamble)],
  ['br', brotli],
  ['zstd', zstd],
]);

/** What a Content-Encoding header asks to undo, in that order. Unknown names are passed over. */
export function codingsIn(header: string | undefined): readonly Coding[] {
  if (!header) return NONE;
  const codings = header.split(',').flatMap((name) => CODINGS.get(name.trim().toLowerCase()) ?? []);
  if (codings.length > MOST_LAYERS) throw badEncoding(`it is compressed ${codings.length} times over`);
  return codings.reverse();
}

/** Decompresses without leaving this thread. `undefined` where the result is larger than `limit`, or faulty. */
export function decodeAtOnce(body: Buffer, codings: readonly Coding[], limit: number): Buffer | undefined {
  if (body.length === 0) return body;
  try {
    let bytes = body;
    for (const coding of codings) {
      const start = coding.preamble(bytes);
      if (start === undefined) return undefined;
      bytes = coding.atOnce(bytes.subarray(start), limit);
    }
    return bytes;
  } catch {
    return undefined;
  }
}
