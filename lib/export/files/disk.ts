import { createHash } from 'node:crypto';
import { closeSync, openSync, readSync, rmSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { syncFolder } from '../../base/sync-folder.js';

/** Returns a file's size, or 0 if it does not exist. */
export function sizeOf(path: string): number {
  return statSync(path, { throwIfNoEntry: false })?.size ?? 0;
}

/** Reads up to `length` bytes that end at `offset`. */
export function bytesBefore(path: string, offset: number, length: number): Buffer {
  const bytes = Buffer.alloc(Math.min(offset, length));
  const file = openSync(path, 'r');
  try {
    return bytes.subarray(0, readSync(file, bytes, 0, bytes.length, offset - bytes.length));
  } finally {
    closeSync(file);
  }
}

/** Hashes the last 1,024 bytes before `offset`. Jobs store the result, so the way it is computed must not change. */
export function tailHash(path: string, offset: number): string {
  if (offset === 0) return '';
  return createHash('sha256')
    .update(bytesBefore(path, offset, 1024))
    .digest('hex')
    .slice(0, 8);
}

/** Returns a hidden path beside a file. By default it is where the file's new version is written before the rename. */
export function tempPathOf(path: string, extension = 'tmp'): string {
  const name = basename(path);
  // A file name has at most 255 bytes. A long name is hashed, because two truncated names could be equal.
  const short = name.length > 60 ? createHash('sha256').update(name).digest('hex').slice(0, 32) : name;
  return join(dirname(path), `.${short}.${extension}`);
}

/** Makes the name of a new or renamed file durable, if its folder allows that. */
export function syncFileName(path: string): void {
  try {
    syncFolder(dirname(path));
  } catch {
    // A feed's folder may be unreadable, or on a file system that cannot sync folders.
  }
}

/**
 * Throws unless `path` can be written or created. Permissions are not a reliable test, so it tries, and then cleans up.
 */
export function checkWritable(path: string): void {
  if (statSync(path, { throwIfNoEntry: false })) {
    closeSync(openSync(path, 'r+'));
    return;
  }
  let missing = path;
  while (missing !== dirname(missing) && !statSync(dirname(missing), { throwIfNoEntry: false })) {
    missing = dirname(missing);
  }
  const probe = join(dirname(missing), `.silkline-${process.pid}.tmp`);
  closeSync(openSync(probe, 'w'));
  rmSync(probe, { force: true });
}
