import { isAscii } from 'node:buffer';
import { encodings, multiByte, singleByte } from '#deferred';
import { SilklineError } from './error.js';

// Node's own TextDecoder gets windows-1252 wrong and cannot encode, so the legacy tables come from here.

/** The labels of nearly every page, answered without searching the full table. */
const COMMON: ReadonlyMap<string, string> = new Map([
  ['utf-8', 'utf-8'],
  ['utf8', 'utf-8'],
  ['windows-1252', 'windows-1252'],
  ['iso-8859-1', 'windows-1252'],
  ['us-ascii', 'windows-1252'],
]);
const MULTI_BYTE: ReadonlySet<string> = new Set(
  'big5 euc-jp euc-kr gb18030 gbk iso-2022-jp shift_jis'.split(' '),
);

/** The lower-case WHATWG name for a label such as `Latin1`, or undefined for an unknown label. */
export function encodingFor(label: string): string | undefined {
  return COMMON.get(label.toLowerCase()) ?? encodings.normalizeEncoding(label) ?? undefined;
}

/** Like `encodingFor`, for a label that a user gave: an unknown one is an error. */
export function requireEncoding(label: string): string {
  const encoding = encodingFor(label);
  if (encoding !== undefined) return encoding;
  const advice =
    'Use a label of the WHATWG Encoding Standard, such as "utf-8", "windows-1251" or "shift_jis".';
  throw new SilklineError('UNKNOWN_ENCODING', `Unknown encoding ${JSON.stringify(label)}. ${advice}`);
}

/** The encoding that a byte order mark at the start of `bytes` names. */
export function bomEncoding(bytes: Uint8Array): 'utf-8' | 'utf-16le' | 'utf-16be' | undefined {
  if (bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf) return 'utf-8';
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  return undefined;
}

/** Matches one multi-byte UTF-8 sequence, or else one invalid byte, in bytes that were read as Latin-1. */
export const NOT_ASCII: RegExp =
  /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g;

/** The fraction of non-ASCII sequences that are valid UTF-8. It is low for text in a legacy encoding. */
export function utf8Share(bytes: Buffer): number {
  let [all, valid] = [0, 0];
  for (const [found] of bytes.toString('latin1').matchAll(NOT_ASCII)) {
    if (found.length > 1) valid++;
    if (++all === 100_000) break;
  }
  return valid / all;
}

/** Decodes `bytes` in an encoding named by `encodingFor`, without its BOM. Bad bytes become U+FFFD. */
export function decode(bytes: Uint8Array, encoding: string): string {
  const skip = bomEncoding(bytes) !== encoding ? 0 : encoding === 'utf-8' ? 3 : 2;
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset + skip, bytes.length - skip);
  if (encoding === 'replacement') return buffer.length > 0 ? '\ufffd' : '';
  if (encoding.startsWith('utf-16')) {
    return new encodings.TextDecoder(encoding, { ignoreBOM: true }).decode(buffer);
  }
  if (encoding !== 'iso-2022-jp' && isAscii(buffer)) return buffer.toString('latin1');
  if (encoding === 'utf-8') return buffer.toString('utf8');
  if (MULTI_BYTE.has(encoding)) return multiByte.createMultibyteDecoder(encoding, true)(buffer);
  return singleByte.createSinglebyteDecoder(encoding, true)(buffer);
}

/** Encodes `text`, with no BOM. A character that the encoding lacks becomes `replace(codePoint)`: `&#9829;`. */
export function encode(
  text: string,
  encoding: string,
  replace: (codePoint: number) => string = (codePoint) => `&#${codePoint};`,
): Buffer {
  if (encoding === 'utf-8' || encoding === 'replacement') return Buffer.from(text);
  if (encoding === 'utf-16le') return Buffer.from(text, 'utf16le');
  if (encoding === 'utf-16be') return Buffer.from(text, 'utf16le').swap16();
  const encoder = MULTI_BYTE.has(encoding)
    ? multiByte.createMultibyteEncoder(encoding)
    : singleByte.createSinglebyteEncoder(encoding);
  const attempt = (part: string): Uint8Array | undefined => {
    try {
      return encoder(part);
    } catch {
      return undefined;
    }
  };
  const known = new Map<string, string>();
  const mend = (character: string): string => {
    if (!known.has(character)) {
      known.set(character, attempt(character) ? character : replace(character.codePointAt(0) as number));
    }
    return known.get(character) as string;
  };
  const bytes = attempt(text) ?? encoder(text.replace(/\p{Cs}/gu, '\ufffd').replace(/[^ -~]/gu, mend));
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}
