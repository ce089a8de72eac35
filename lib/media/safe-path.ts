import { describe } from '../base/check.js';
import { SilklineError } from '../base/error.js';

/** Leaves room for a suffix within the 255 bytes of a name, and for a prefix within the 1,024 of an S3 key. */
const LONGEST_NAME = 200;
const LONGEST_PATH = 800;
const FORBIDDEN: RegExp = /[<>:"|?*\p{Cc}\p{Cs}\u2028-\u202e\u2066-\u2069]/gu;
/** The devices of Windows, with any extension, and the store's own files. */
const RESERVED: RegExp =
  /^(?:(?:con|prn|aux|nul|conin\$|conout\$|(?:com|lpt)[\d¹²³]) *(?:\.|$)|\.silkline)/iu;

/** The part before the extension, and the extension. */
export function splitExtension(path: string): [stem: string, extension: string] {
  const extension = /(?<=[^/])(?:\.tar)?\.\w{1,10}$/.exec(path)?.[0] ?? '';
  return [path.slice(0, path.length - extension.length), extension];
}

function trimmed(name: string): string {
  let end = name.length;
  while (end > 0 && /[.\s]/.test(name[end - 1] as string)) end--;
  return name.slice(0, end).trimStart();
}

function shortened(name: string): string {
  if (Buffer.byteLength(name) <= LONGEST_NAME) return name;
  const [stem, extension] = splitExtension(name);
  const { read } = new TextEncoder().encodeInto(stem, new Uint8Array(LONGEST_NAME - extension.length));
  return trimmed(stem.slice(0, read) + extension);
}

/** One file or folder name that Windows, macOS and Linux all take. It is empty for `.` and `..`. */
export function safeName(given: string): string {
  const name = shortened(trimmed(given.normalize('NFC').replace(FORBIDDEN, '_')));
  return RESERVED.test(name) ? shortened(`_${name}`) : name;
}

/** The path inside a store for what a `path` hook gave. */
export function safePath(given: unknown): string {
  const path = typeof given === 'string' ? given.split(/[/\\]/).map(safeName).filter(Boolean).join('/') : '';
  if (path !== '' && Buffer.byteLength(path) <= LONGEST_PATH) return path;
  const wanted = `a file's path of up to ${LONGEST_PATH} bytes`;
  throw new SilklineError(
    'INVALID_PATH',
    `The "path" hook must give ${wanted}, but gave ${describe(given)}.`,
  );
}
