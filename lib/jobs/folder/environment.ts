import { accessSync, constants, existsSync, rmSync, statfsSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { open, type RootDatabase, type RootDatabaseOptions } from 'lmdb';
import { codeOf } from '../../base/error.js';
import { diskFull } from './errors.js';

/** One lmdb file. Keys are byte strings, and values are text. */
export type Environment = RootDatabase<string, string>;

/** The file mode of a job's files, which contain cookies and credentials. */
export const OWNER_ONLY = 0o600;
const LOCK_TABLE_BYTES = 16_384;
const SPARE_BYTES = 128 * 1024;

const keyEncoder = {
  writeKey(key: string, target: Buffer, start: number): number {
    // For such short keys, a loop is faster than `Buffer.write`.
    for (let at = 0; at < key.length; at++) target[start + at] = key.charCodeAt(at);
    return start + key.length;
  },
  readKey: (source: Buffer, start: number, end: number): string => source.toString('latin1', start, end),
};

/** Throws DISK_FULL before a write that cannot fit, because lmdb prints its failed writes to stderr. */
export function checkFreeSpace(folder: string, bytes: number): void {
  const { blocks, bfree, bsize } = statfsSync(folder);
  // Some file systems report zero blocks.
  if (blocks > 0 && bfree * bsize < bytes + SPARE_BYTES) throw diskFull(folder, 'the disk is full');
}

/** Allocates lmdb's lock file. lmdb would map a sparse file, and writing to that on a full disk kills the process. */
function makeLockTable(path: string): void {
  try {
    writeFileSync(path, Buffer.alloc(LOCK_TABLE_BYTES), { flag: 'wx', mode: OWNER_ONLY });
  } catch (error) {
    // In a read-only folder, lmdb reads without a lock file.
    if (['EEXIST', 'EROFS', 'EACCES'].includes(codeOf(error) as string)) return;
    rmSync(path, { force: true });
    throw error;
  }
}

/** Opens an lmdb file. Never open one twice in a process: closing either descriptor drops the locks of both. */
export function openEnvironment(path: string, readOnly = false): Environment {
  if (existsSync(path)) accessSync(path, readOnly ? constants.R_OK : constants.R_OK | constants.W_OK);
  else checkFreeSpace(dirname(path), LOCK_TABLE_BYTES);
  makeLockTable(`${path}-lock`);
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
