import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { pipeline } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { createGunzip, type Gunzip } from 'node:zlib';
import { messageOf } from '../../base/error.js';
import { GZIP, inflateChunks } from '../../http/body/deflate.js';
import type { ArchiveLimits } from './limits.js';

const CHUNK_BYTES: number = 64 * 1024;

/** Decompresses a file up to the byte `end`, and verifies each member. */
function verified(file: string, end = Infinity): Gunzip {
  return pipeline(createReadStream(file, { end }), createGunzip({ chunkSize: CHUNK_BYTES }), () => {});
}

/** Verifies nothing, and ignores what follows the last member. */
async function* unverified(file: string): AsyncGenerator<Buffer> {
  const input = createReadStream(file);
  try {
    yield* inflateChunks(input, GZIP, CHUNK_BYTES);
  } finally {
    input.destroy();
  }
}

/**
 * Reads a file again that zlib may have refused only for a few bytes after its last member, such as a download script's
 * line end. zlib discards its last output with such an error. Any other error is thrown again.
 */
async function withoutStrayBytes(
  file: string,
  error: unknown,
  consumed: number,
): Promise<AsyncIterable<Buffer>> {
  const { size } = await stat(file);
  if (size - consumed > 2 * CHUNK_BYTES) throw error;
  // zlib has verified the members before it looks for another header.
  if (messageOf(error) === 'incorrect header check') return unverified(file);
  // zlib takes a single byte for the start of a header.
  const last = await buffer(createReadStream(file, { start: size - 1 }));
  if (messageOf(error) === 'unexpected end of file' && String(last) === '\n') return verified(file, size - 2);
  throw error;
}

/** Yields the content of a gzip file, within the limits. */
export async function* gunzip(
  file: string,
  limits: ArchiveLimits,
  signal: AbortSignal,
): AsyncGenerator<Buffer> {
  const stream = verified(file);
  let yielded = 0;
  async function* newBytes(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    let size = 0;
    for await (const chunk of chunks) {
      signal.throwIfAborted();
      size += chunk.length;
      limits.checkSize(size, stream.bytesWritten);
      if (size <= yielded) continue;
      yield chunk.subarray(yielded - size);
      yielded = size;
    }
  }
  try {
    yield* newBytes(stream);
  } catch (error) {
    yield* newBytes(await withoutStrayBytes(file, error, stream.bytesWritten));
  }
}
