import { isAscii } from 'node:buffer';
import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream';
import { constants, createGunzip } from 'node:zlib';
import { TextDecoder } from '@exodus/bytes/encoding.js';
import { bomEncoding, requireEncoding } from '../../base/encoding.js';
import type { FileDialect } from './state.js';

const SAMPLE_BYTES = 1_048_576;

/** An existing file that is read before it is appended to or rewritten. */
export interface ExistingFile {
  path: string;
  gzip: boolean;
  form: FileDialect;
  /** Whether a kill may have cut the file off in the middle of a character or a gzip member. */
  truncated?: boolean;
}

export function bytesOf({ path, gzip, truncated }: ExistingFile): AsyncIterable<Buffer> {
  const file = createReadStream(path);
  if (!gzip) return file;
  return pipeline(file, createGunzip(truncated ? { finishFlush: constants.Z_SYNC_FLUSH } : {}), () => {});
}

/** Returns the encoding in which an existing file can be decoded and encoded again without changing its bytes. */
export function readingEncoding({ encoding = 'utf-8' }: FileDialect): string {
  return requireEncoding(encoding.replace(/^utf-?16-?/i, 'utf-16').replace(/^latin-/i, 'latin'));
}

/** Yields the file's text, including its byte order mark. Throws on invalid bytes, unless the file is `truncated`. */
export async function* textOf(source: ExistingFile): AsyncGenerator<string> {
  const decoder = new TextDecoder(readingEncoding(source.form), {
    fatal: !source.truncated,
    ignoreBOM: true,
  });
  for await (const bytes of bytesOf(source)) yield decoder.decode(bytes, { stream: true });
  yield decoder.decode();
}

function decodeStart(bytes: Buffer, encoding: string): string | undefined {
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes, { stream: bytes.length >= SAMPLE_BYTES });
  } catch {
    return undefined;
  }
}

/**
 * Returns the start of the file as text, and its encoding. An encoding detected from the bytes overrides the configured
 * one.
 */
export async function sampleOf(
  source: ExistingFile,
): Promise<{ text: string; encoding: string | undefined }> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of bytesOf(source)) {
    length += chunk.length;
    chunks.push(chunk);
    if (length >= SAMPLE_BYTES) break;
  }
  const bytes = Buffer.concat(chunks);
  const utf8 = !bytes.includes(0) && !isAscii(bytes) && decodeStart(bytes, 'utf-8') !== undefined;
  const notUtf16 = readingEncoding(source.form).startsWith('utf-16') && !bytes.includes(0);
  const encoding = bomEncoding(bytes) ?? (utf8 || notUtf16 ? 'utf-8' : source.form.encoding);
  const text = decodeStart(bytes, readingEncoding({ encoding }));
  // UTF-16 without a byte order mark decodes as UTF-8 with a NUL after every letter.
  if (text === undefined || /^.?\0/s.test(text))
    throw new TypeError('the bytes are not valid in this encoding');
  return { text, encoding };
}
