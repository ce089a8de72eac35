import { isAscii, isUtf8 } from 'node:buffer';
import { detectUtf16 } from '../../base/csv/utf16.js';
import { bomEncoding, decode, NOT_ASCII, requireEncoding, utf8Share } from '../../base/encoding.js';
import { declaredEncoding } from '../../select/charset.js';
import { parseMediaType } from '../../select/kind.js';

/** Decodes UTF-8 that has some windows-1252 bytes mixed in. */
function decodeMixed(bytes: Buffer): string {
  const toUtf8 = (found: string): string =>
    found.length > 1
      ? found
      : Buffer.from(decode(Buffer.from(found, 'latin1'), 'windows-1252')).toString('latin1');
  return decode(Buffer.from(bytes.toString('latin1').replace(NOT_ASCII, toUtf8), 'latin1'), 'utf-8');
}

/**
 * Decodes a feed. Its bytes take precedence over the declared encoding, which is often just a server's
 * default.
 */
export function decodeFeed(
  bytes: Buffer,
  contentType: string | undefined,
  forced: string | undefined,
  warn: (problem: string) => void,
): string {
  const bom = bomEncoding(bytes);
  const certain = bom ?? (forced ? requireEncoding(forced) : detectUtf16(bytes));
  if (certain && bom !== 'utf-8') return decode(bytes, certain);
  const declared = [undefined, contentType]
    .map((header) => declaredEncoding(bytes, parseMediaType(header), 'xml'))
    .find((name) => name !== undefined && !name.startsWith('utf-'));
  if (isAscii(bytes)) return decode(bytes, declared ?? 'utf-8');
  if (isUtf8(bytes)) return decode(bytes, 'utf-8');
  if (bom || utf8Share(bytes) >= (declared ? 0.8 : 0.5)) {
    warn('is UTF-8 except for some bytes, which are read as windows-1252.');
    return decodeMixed(bytes);
  }
  if (!declared) {
    warn(
      'is not UTF-8 and names no other encoding, so it is read as windows-1252. Set "encoding" if that is wrong.',
    );
  }
  return decode(bytes, declared ?? 'windows-1252');
}
