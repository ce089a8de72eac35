import { accessSync, constants, existsSync, rmSync, statfsSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { RootDatabase, RootDatabaseOptions } from 'lmdb';
import { codeOf } from '../../base/error.js';
import { lazily } from '../../base/load.js';
import { diskFull } from './faults.js';

/** One lmdb file, with strings of bytes for keys and text for values. */
export type Environment = RootDatabase<string, string>;

/** A job holds cookies and credentials. */
export const OWNER_ONLY = 0o600;
const LOCK_TABLE_BYTES = 16_384;
const SPARE_BYTES = 128 * 1024;

const lmdb = lazily<typeof import('lmdb')>('lmdb');

const keyEncoder = {
  writeKey(key: string, target: Buffer, start: number): number {
    // For keys this short, a loop beats the call into `Buffer.write`.
    for (let at = 0; at < key.length; at++) target[start + at] = key.charCodeAt(at);
    return start + key.length;
  },
  readKey: (source: Buffer, start: number, end: number): string => source.toString('latin1', start, end),
};

/** Refuses early what is bound to fail, since lmdb prints its failed writes to stderr. */
export function checkRoom(folder: string, bytes: number): void {
  const { blocks, bfree, bsize } = statfsSync(folder);
  // Some file systems give no figures.
  if (blocks > 0 && bfree * bsize < bytes + SPARE_BYTES) throw diskFull(folder, 'the disk is full');
}

/** lmdb would map a sparse file, and on a full disk the first touch of that kills the process. */
function makeLockTable(path: string): void {
  try {
    writeFileSync(path, Buffer.alloc(LOCK_TABLE_BYTES), { flag: 'wx', mode: OWNER_ONLY });
  } catch (error) {
    // Where nothing may be written, lmdb reads without the table.
    if (['EEXIST', 'EROFS', 'EACCES'].includes(codeOf(error) as string)) return;
    rmSync(path, { force: true });
    throw error;
  }
}

/** Open a file only once in a process: closing a second descriptor would drop the first one's locks. */
export function openEnvironment(path: string, readOnly = false): Environment {
  if (existsSync(path)) accessSync(path, readOnly ? constants.R_OK : constants.R_OK | constants.W_OK);
  else checkRoom(dirname(path), LOCK_TABLE_BYTES);
  makeLockTable(`${path}-lock`);
  const options: RootDatabaseOptions & { permissionsMode: number } = {
    readOnly,
    keyEncoder,
    encoding: 'string',
    noSubdir: true,
    pageSize: 4096,
    permissionsMode: OWNER_ONLY,
    // A commit is then durable when it resolves, and consists of exactly one batch.
    overlappingSync: false,
    eventTurnBatching: false,
  };
  return lmdb().open<string, string>(path, options);
}

/** The range of one space's keys, from `from` on. */
export function rangeOf(space: string, from = ''): { start: string; end: string } {
  // A key may go on with any bytes, but a host's name or a hash ends it long before this.
  return { start: space + from, end: space + '\xff'.repeat(16) };
}
