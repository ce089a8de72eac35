import type { Transform } from 'node:stream';
import zlib from 'node:zlib';
import { messageOf, SilklineError } from '../../base/error.js';
import { splitAtFrames } from './zstd-frames.js';

/** A decoder for one Content-Encoding. */
export interface Coding {
  /** The length of the header before the compressed data, or `undefined` if `start` is too short to tell. */
  headerLength(start: Buffer): number | undefined;
  decodeSync(bytes: Buffer, maxOutputLength: number): Buffer;
  stream(): Transform;
  /** Splits the input at the boundaries that `stream` requires. */
  split?(chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer>;
}

/** The zstd functions that Node 22.15 added to zlib. */
interface Zstd {
  zstdDecompressSync?(bytes: Buffer, options: object): { buffer: Buffer; engine: { bytesWritten: number } };
  createZstdDecompress?(options: object): Transform;
}

const { zstdDecompressSync, createZstdDecompress } = zlib as Zstd;
const MAX_CODINGS = 5;
const NONE: readonly Coding[] = [];
const chunkSize: number = 64 * 1024;

export const ACCEPT_ENCODING: string = zstdDecompressSync ? 'gzip, deflate, br, zstd' : 'gzip, deflate, br';

export function invalidCompression(cause: unknown): SilklineError {
  if (cause instanceof SilklineError) return cause;
  return new SilklineError('INVALID_COMPRESSION', `The body cannot be decompressed: ${messageOf(cause)}.`, {
    cause,
  });
}

function gzipHeaderLength(start: Buffer): number | undefined {
  if (start.length >= 2 && start.readUInt16BE(0) !== 0x1f8b)
    throw invalidCompression('it is labelled gzip but has no gzip header');
  if (start.length < 12) return undefined;
  const flags = start.readUInt8(3);
  let length = flags & 4 ? 12 + start.readUInt16LE(10) : 10;
  for (const zeroTerminatedField of [8, 16]) {
    if (flags & zeroTerminatedField) length = start.indexOf(0, length) + 1;
    if (length === 0) return undefined;
  }
  if (flags & 2) length += 2;
  return length <= start.length ? length : undefined;
}

function zlibHeaderLength(start: Buffer): number | undefined {
  if (start.length < 2) return undefined;
  const header = start.readUInt16BE(0);
  return (header & 0x8f00) === 0x0800 && header % 31 === 0 ? 2 : 0;
}

/** Skips the header and inflates the raw data, as browsers do. This tolerates a bad checksum and trailing bytes. */
function rawDeflate(headerLength: Coding['headerLength']): Coding {
  const finishFlush = zlib.constants.Z_SYNC_FLUSH;
  return {
    headerLength,
    decodeSync: (bytes, maxOutputLength) => zlib.inflateRawSync(bytes, { finishFlush, maxOutputLength }),
    stream: () => zlib.createInflateRaw({ finishFlush, chunkSize }),
  };
}

const finishFlush: number = zlib.constants.BROTLI_OPERATION_FLUSH;

const brotli: Coding = {
  headerLength: () => 0,
  decodeSync: (bytes, maxOutputLength) => zlib.brotliDecompressSync(bytes, { finishFlush, maxOutputLength }),
  stream: () => zlib.createBrotliDecompress({ finishFlush, chunkSize }),
};

function noZstd(): never {
  throw invalidCompression('it is zstd, which needs Node 22.15 or later');
}

/** `ZSTD_e_flush`. With it, a truncated body yields the data decoded so far instead of an error. */
const ZSTD_FLUSH = 1;

const zstd: Coding = {
  headerLength: () => 0,
  decodeSync(bytes: Buffer, maxOutputLength: number): Buffer {
    const options = { finishFlush: ZSTD_FLUSH, maxOutputLength, info: true };
    const { buffer, engine } = zstdDecompressSync?.(bytes, options) ?? noZstd();
    // The synchronous decoder reads only one frame. Throwing makes the caller fall back to the streaming decoder.
    if (engine.bytesWritten < bytes.length) throw invalidCompression('it has more than one frame');
    return buffer;
  },
  stream: () => createZstdDecompress?.({ finishFlush: ZSTD_FLUSH, chunkSize }) ?? noZstd(),
  split: splitAtFrames,
};

const gzip: Coding = rawDeflate(gzipHeaderLength);

const CODINGS: ReadonlyMap<string, Coding> = new Map([
  ['gzip', gzip],
  ['x-gzip', gzip],
  ['deflate', rawDeflate(zlibHeaderLength)],
  ['br', brotli],
  ['zstd', zstd],
]);

/** The codings of a Content-Encoding header, in the order in which to decode them. Unknown names are ignored. */
export function parseCodings(header: string | undefined): readonly Coding[] {
  if (!header) return NONE;
  const codings = header.split(',').flatMap((name) => CODINGS.get(name.trim().toLowerCase()) ?? []);
  if (codings.length > MAX_CODINGS) throw invalidCompression(`it is compressed ${codings.length} times over`);
  return codings.reverse();
}

/**
 * Decompresses synchronously. Returns `undefined` if the output exceeds `limit` or the data is invalid. The caller then
 * uses the streaming decoder, which reports the error if there is one.
 */
export function decodeSync(body: Buffer, codings: readonly Coding[], limit: number): Buffer | undefined {
  if (body.length === 0) return body;
  try {
    let bytes = body;
    for (const coding of codings) {
      const start = coding.headerLength(bytes);
      if (start === undefined) return undefined;
      bytes = coding.decodeSync(bytes.subarray(start), limit);
    }
    return bytes;
  } catch {
    return undefined;
  }
}
