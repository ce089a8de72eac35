import { isAscii } from 'node:buffer';
import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream';
import { constants, createGunzip } from 'node:zlib';
import { TextDecoder } from '@exodus/bytes/encoding.js';
import { bomEncoding, requireEncoding } from '../../base/encoding.js';
import type { Form } from './state.js';

const SAMPLE = 1_048_576;

/** A file that is there already. */
export interface Source {
  path: string;
  gzip: boolean;
  form: Form;
  /** Whether a kill may have left its end unfinished. */
  torn?: boolean;
}

export function bytesOf({ path, gzip, torn }: Source): AsyncIterable<Buffer> {
  const file = createReadStream(path);
  if (!gzip) return file;
  return pipeline(file, createGunzip(torn ? { finishFlush: constants.Z_SYNC_FLUSH } : {}), () => {});
}

/** The name under which a form's encoding is read, and written back unchanged. */
export function readingEncoding({ encoding = 'utf-8' }: Form): string {
  return requireEncoding(encoding.replace(/^utf-?16-?/i, 'utf-16').replace(/^latin-/i, 'latin'));
}

/** The file's text, with its byte order mark. Bytes that are not of its encoding throw. */
export async function* textOf(source: Source): AsyncGenerator<string> {
  const decoder = new TextDecoder(readingEncoding(source.form), { fatal: !source.torn, ignoreBOM: true });
  for await (const bytes of bytesOf(source)) yield decoder.decode(bytes, { stream: true });
  yield decoder.decode();
}

function decodeStart(bytes: Buffer, encoding: string): string | undefined {
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes, { stream: bytes.length >= SAMPLE });
  } catch {
    return undefined;
  }
}

/** The start of the file as text, with its encoding: the one that it shows, and else the form's. */
export async function sampleOf(source: Source): Promise<{ text: string; encoding: string | undefined }> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of bytesOf(source)) {
    length += chunk.length;
    chunks.push(chunk);
    if (length >= SAMPLE) break;
  }
  const bytes = Buffer.concat(chunks);
  const utf8 = !bytes.includes(0) && !isAscii(bytes) && decodeStart(bytes, 'utf-8') !== undefined;
  const narrow = readingEncoding(source.form).startsWith('utf-16') && !bytes.includes(0);
  const encoding = bomEncoding(bytes) ?? (utf8 || narrow ? 'utf-8' : source.form.encoding);
  const text = decodeStart(bytes, readingEncoding({ encoding }));
  // Without a mark, UTF-16 reads as UTF-8 with a NUL after every letter.
  if (text === undefined || /^.?\0/s.test(text)) throw new TypeError('bad bytes');
  return { text, encoding };
}
