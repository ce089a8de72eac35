import { accessSync, constants, existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { open, type RootDatabase, type RootDatabaseOptions } from 'lmdb';
import { hasRoom, LOCK_TABLE_BYTES, makeLockTable } from '../../base/lmdb-file.js';
import { diskFull } from './errors.js';

/** One lmdb file. Keys are byte strings, and values are text. */
export type Environment = RootDatabase<string, string>;

/** The file mode of a job's files, which contain cookies and credentials. */
export const OWNER_ONLY = 0o600;

const keyEncoder = {
  writeKey(key: string, target: Buffer, start: number): number {
    // For such short keys, a loop is faster than `Buffer.write`.
    for (let at = 0; at < key.length; at++) target[start + at] = key.charCodeAt(at);
    return start + key.length;
  },
  readKey: (source: Buffer, start: number, end: number): string => source.toString('latin1', start, end),
};

/** Throws DISK_FULL before a write that cannot fit. */
export function checkFreeSpace(folder: string, bytes: number): void {
  if (!hasRoom(folder, bytes)) throw diskFull(folder, 'the disk is full');
}

/** Opens an lmdb file. Never open one twice in a process: closing either descriptor drops the locks of both. */
export function openEnvironment(path: string, readOnly = false): Environment {
  if (existsSync(path)) accessSync(path, readOnly ? constants.R_OK : constants.R_OK | constants.W_OK);
  else checkFreeSpace(dirname(path), LOCK_TABLE_BYTES);
  makeLockTable(path);
  const options: RootDatabaseOptions & { permissionsMode: number } = {
    readOnly,
    keyEncoder,
    encoding: 'string',
    noSubdir: true,
    pageSize: 4096,
    permissionsMode: OWNER_ONLY,
    // With these two off, a commit is exactly one batch, and is durable when it resolves.
    overlappingSync: false,
    eventTurnBatching: false,
  };
  return open<string, string>(path, options);
}

/** The range of one space's keys, from `from` on. */
export function rangeOf(space: string, from = ''): { start: string; end: string } {
  // No key has 16 bytes of 0xff right after its space, so this end is above all keys of the space.
  return { start: space + from, end: space + '\xff'.repeat(16) };
}
