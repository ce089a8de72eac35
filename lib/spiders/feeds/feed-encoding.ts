import { isAscii, isUtf8 } from 'node:buffer';
import { bomEncoding, decode, requireEncoding } from '../../base/encoding.js';
import { declaredEncoding } from '../../select/charset.js';
import { parseMediaType } from '../../select/kind.js';

/** In bytes read as Latin-1: one character of UTF-8, or else a single byte that is none. */
const NOT_ASCII = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g;

/** UTF-16 without a BOM shows by the zero half of each delimiter, digit and Latin letter. */
function wideEncoding(bytes: Buffer): string | undefined {
  const head = bytes.subarray(0, 2048);
  const zeros = (parity: number): number => head.filter((byte, at) => byte === 0 && at % 2 === parity).length;
  const [even, odd] = [zeros(0), zeros(1)];
  if (Math.max(even, odd) * 32 < head.length) return undefined;
  return odd > even * 4 ? 'utf-16le' : even > odd * 4 ? 'utf-16be' : undefined;
}

/** The share of the characters outside ASCII that are UTF-8. Text in a legacy encoding has few by chance. */
function utf8Share(bytes: Buffer): number {
  let [all, whole] = [0, 0];
  for (const [found] of bytes.toString('latin1').matchAll(NOT_ASCII)) {
    if (found.length > 1) whole++;
    if (++all === 100_000) break;
  }
  return whole / all;
}

/** UTF-8 into which someone has pasted windows-1252. */
function decodeMixed(bytes: Buffer): string {
  const mend = (found: string): string =>
    found.length > 1
      ? found
      : Buffer.from(decode(Buffer.from(found, 'latin1'), 'windows-1252')).toString('latin1');
  return decode(Buffer.from(bytes.toString('latin1').replace(NOT_ASCII, mend), 'latin1'), 'utf-8');
}

/** A file's text. Its bytes count for more than what is declared, since servers and exporters declare by habit. */
export function decodeFeed(
  bytes: Buffer,
  contentType: string | undefined,
  forced: string | undefined,
  warn: (fault: string) => void,
): string {
  const bom = bomEncoding(bytes);
  const certain = bom ?? (forced ? requireEncoding(forced) : wideEncoding(bytes));
  if (certain && bom !== 'utf-8') return decode(bytes, certain);
  const declared = [undefined, contentType]
    .map((header) => declaredEncoding(bytes, parseMediaType(header), 'xml'))
    .find((name) => name !== undefined && !name.startsWith('utf-'));
  if (isAscii(bytes)) return decode(bytes, declared ?? 'utf-8');
  if (isUtf8(bytes)) return decode(bytes, 'utf-8');
  if (bom || utf8Share(bytes) >= (declared ? 0.8 : 0.5)) {
    warn('is UTF-8 but for some bytes, which are read as windows-1252.');
    return decodeMixed(bytes);
  }
  if (!declared) {
    warn(
      'is not UTF-8 and names no other encoding, so it is read as windows-1252. Set "encoding" if that is wrong.',
    );
  }
  return decode(bytes, declared ?? 'windows-1252');
}
