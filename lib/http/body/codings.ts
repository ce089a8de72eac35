import { pipeline, Readable, type Transform } from 'node:stream';
import zlib from 'node:zlib';
import { messageOf, SilklineError } from '../../base/error.js';
import { type Container, GZIP, gunzipInPool, inflateChunks, inflateSync, ZLIB } from './deflate.js';
import { splitAtFrames } from './zstd-frames.js';

/** A decoder for one Content-Encoding. */
export interface Coding {
  /** Throws if the body is invalid or too large, or needs `decode` for another reason. */
  decodeSync(bytes: Buffer, maxOutputLength: number): Buffer;
  /**
   * Decodes a whole body on another thread. If it returns undefined, use `decodeSync`. If it resolves with undefined,
   * use `decode`.
   */
  decodeInPool?(bytes: Buffer, maxOutputLength: number): Promise<Buffer | undefined> | undefined;
  decode(chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer>;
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

function deflateIn(container: Container): Coding {
  return {
    decodeSync: (bytes, maxOutputLength) => inflateSync(bytes, container, maxOutputLength),
    decode: (chunks) => inflateChunks(chunks, container, chunkSize),
  };
}

/** `pipeline` destroys the decoder with an error from either stream, so the iteration throws it. */
function through(decoder: Transform, chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  return pipeline(Readable.from(chunks), decoder, () => {});
}

const finishFlush: number = zlib.constants.BROTLI_OPERATION_FLUSH;

const brotli: Coding = {
  decodeSync: (bytes, maxOutputLength) => zlib.brotliDecompressSync(bytes, { finishFlush, maxOutputLength }),
  decode: (chunks) => through(zlib.createBrotliDecompress({ finishFlush, chunkSize }), chunks),
};

function noZstd(): never {
  throw invalidCompression('it is zstd, which needs Node 22.15 or later');
}

/** `ZSTD_e_flush`. With it, a truncated body yields the data decoded so far instead of an error. */
const ZSTD_FLUSH = 1;

const zstd: Coding = {
  decodeSync(bytes: Buffer, maxOutputLength: number): Buffer {
    const options = { finishFlush: ZSTD_FLUSH, maxOutputLength, info: true };
    const { buffer, engine } = zstdDecompressSync?.(bytes, options) ?? noZstd();
    // The synchronous decoder reads only one frame. Throwing makes the caller fall back to the streaming decoder.
    if (engine.bytesWritten < bytes.length) throw invalidCompression('it has more than one frame');
    return buffer;
  },
  decode: (chunks) =>
    through(
      createZstdDecompress?.({ finishFlush: ZSTD_FLUSH, chunkSize }) ?? noZstd(),
      splitAtFrames(chunks),
    ),
};

const gzip: Coding = { ...deflateIn(GZIP), decodeInPool: gunzipInPool };

const CODINGS: ReadonlyMap<string, Coding> = new Map([
  ['gzip', gzip],
  ['x-gzip', gzip],
  ['deflate', deflateIn(ZLIB)],
  ['br', brotli],
  ['zstd', zstd],
]);

/** The codings of a Content-Encoding header, in the order in which to decode them. Unknown names are ignored. */
export function parseCodings(header: string | undefined): readonly Coding[] {
  if (!header) return NONE;
  const codings = header.split(',').flatMap((name) => CODINGS.get(name.trim().toLowerCase()) ?? []);
  if (codings.length > MAX_CODINGS)
    throw invalidCompression(`it has ${codings.length} layers of compression`);
  return codings.reverse();
}

/**
 * Decompresses synchronously. Returns `undefined` if the output exceeds `limit` or the data is invalid. The caller then
 * uses the streaming decoder, which reports the error if there is one.
 */
export function decodeSync(body: Buffer, codings: readonly Coding[], limit: number): Buffer | undefined {
  if (body.length === 0) return body;
  try {
    return codings.reduce((bytes, coding) => coding.decodeSync(bytes, limit), body);
  } catch {
    return undefined;
  }
}
