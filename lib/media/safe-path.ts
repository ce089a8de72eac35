import { describe } from '../base/check.js';
import { SilklineError } from '../base/error.js';

/** These limits leave room for a suffix in a file name (255 bytes), and for a prefix in an S3 key (1,024 bytes). */
const MAX_NAME_BYTES = 200;
export const MAX_PATH_BYTES = 800;
const FORBIDDEN: RegExp = /[<>:"|?*\p{Cc}\p{Cs}\u2028-\u202e\u2066-\u2069]/gu;
/** Windows device names, with any extension, and the names of the store's internal files. */
const RESERVED: RegExp =
  /^(?:(?:con|prn|aux|nul|conin\$|conout\$|(?:com|lpt)[\d¹²³]) *(?:\.|$)|\.silkline)/iu;

/** Splits a path into the part before its extension, and the extension. `.tar.gz` counts as one extension. */
export function splitExtension(path: string): [stem: string, extension: string] {
  const extension = /(?<=[^/])(?:\.tar)?\.\w{1,10}$/.exec(path)?.[0] ?? '';
  return [path.slice(0, path.length - extension.length), extension];
}

/** Normalizes letter case and Unicode form. Windows or macOS treat paths that differ only in those as the same file. */
export function foldPath(path: string): string {
  return path.toUpperCase().toLowerCase().normalize('NFC');
}

/** Removes leading whitespace, and trailing dots and whitespace, which Windows does not keep in a name. */
function trimName(name: string): string {
  let end = name.length;
  while (end > 0 && /[.\s]/.test(name[end - 1] as string)) end--;
  return name.slice(0, end).trimStart();
}

function truncateName(name: string): string {
  if (Buffer.byteLength(name) <= MAX_NAME_BYTES) return name;
  const [stem, extension] = splitExtension(name);
  const { read } = new TextEncoder().encodeInto(stem, new Uint8Array(MAX_NAME_BYTES - extension.length));
  return trimName(stem.slice(0, read) + extension);
}

/** Returns a file or folder name that is valid on Windows, macOS and Linux. `.` and `..` become an empty string. */
export function safeName(given: string): string {
  const name = truncateName(trimName(given.normalize('NFC').replace(FORBIDDEN, '_')));
  return RESERVED.test(name) ? truncateName(`_${name}`) : name;
}

/** Turns the result of a `path` hook into a relative path that cannot leave the store. */
export function safePath(given: unknown): string {
  const path = typeof given === 'string' ? given.split(/[/\\]/).map(safeName).filter(Boolean).join('/') : '';
  if (path !== '' && Buffer.byteLength(path) <= MAX_PATH_BYTES) return path;
  const expected = `a file path of at most ${MAX_PATH_BYTES} bytes`;
  throw new SilklineError(
    'INVALID_PATH',
    `The "path" hook must return ${expected}, but returned ${describe(given)}.`,
  );
}
