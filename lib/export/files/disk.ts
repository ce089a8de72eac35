import { createHash } from 'node:crypto';
import { closeSync, openSync, readSync, rmSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { syncFolder } from '../../base/sync-folder.js';

/** A file's length; 0 if there is none. */
export function sizeOf(path: string): number {
  return statSync(path, { throwIfNoEntry: false })?.size ?? 0;
}

/** Up to `length` bytes that end at `offset`. */
export function bytesBefore(path: string, offset: number, length: number): Buffer {
  const bytes = Buffer.alloc(Math.min(offset, length));
  const file = openSync(path, 'r');
  try {
    return bytes.subarray(0, readSync(file, bytes, 0, bytes.length, offset - bytes.length));
  } finally {
    closeSync(file);
  }
}

export function checkOf(path: string, offset: number): string {
  if (offset === 0) return '';
  return createHash('sha256')
    .update(bytesBefore(path, offset, 1024))
    .digest('hex')
    .slice(0, 8);
}

/** Where a file's next version is written before it takes the file's place. */
export function draftOf(path: string): string {
  const name = basename(path);
  // A name has at most 255 bytes, and two long ones may end alike.
  const short = name.length > 60 ? createHash('sha256').update(name).digest('hex').slice(0, 32) : name;
  return join(dirname(path), `.${short}.tmp`);
}

/** Makes the name of a new or renamed file durable, if its folder allows that. */
export function syncFileName(path: string): void {
  try {
    syncFolder(dirname(path));
  } catch {
    // A feed's folder may be unreadable, or on a file system that cannot sync folders.
  }
}

/** Throws unless `path` can be written or made, and leaves no trace. Permissions alone do not tell, so this tries. */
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
