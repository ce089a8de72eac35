import { accessSync, constants, existsSync, realpathSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { SilklineError } from '../../base/error.js';
import { hasHeader } from '../../base/lmdb-file.js';
import type { JobReport } from '../job-report.js';
import { type Environment, openEnvironment } from './environment.js';

/*
 * The lock is an open read transaction on an empty lmdb file. lmdb backs each reader with an operating system lock,
 * which is released however the process ends. A reused process id therefore cannot keep a job locked.
 *
 * Feeds use a different lock (export/files/lock.ts), which stores a process id. That one must work without lmdb and
 * between machines that share a disk, and it must keep a feed's offsets after its owner has died.
 */
export const LOCK_FILE = 'lock.mdb';

/** A run's exclusive lock on its job folder. */
export interface Lock {
  /** Reads the job through the run's open store, because a process must not open an lmdb file twice. */
  report?: (maxFailures: number) => JobReport;
  release(): Promise<void>;
}

// Operating system locks belong to the whole process, so all copies of this package must share one list of them.
const HELD: unique symbol = Symbol.for('silkline.job-locks');

function held(): Map<string, Lock> {
  const shared = globalThis as { [HELD]?: Map<string, Lock> };
  shared[HELD] ??= new Map();
  return shared[HELD];
}

/** The id of the live process that holds the lock. */
function holderOf(db: Environment): string | undefined {
  db.readerCheck();
  return /^ *(\d+) +[0-9a-f]+ +\d+$/m.exec(db.readerList())?.[1];
}

/** Makes the error for a folder that `holder` has locked. */
type LockedError = (folder: string, holder: string) => SilklineError;

function jobLocked(folder: string, holder: string): SilklineError {
  const message = `The job in ${folder} is in use by ${holder}. Wait for it to end, or stop it. To share one crawl between processes, use a redis:// job.`;
  return new SilklineError('JOB_LOCKED', message);
}

/** Returns the lock, or the id of the process that holds it. */
function tryLock(folder: string, locked: LockedError): Lock | string {
  const name = realpathSync(folder);
  if (held().has(name)) throw locked(folder, 'another run in this process');
  const path = join(folder, LOCK_FILE);
  if (existsSync(path) && !hasHeader(path)) rmSync(path);
  const db = openEnvironment(path);
  let reader: { done(): void } | undefined;
  // Only one process at a time can be in a write transaction, which makes checking and locking atomic.
  const holder = db.transactionSync(() => {
    const found = holderOf(db);
    if (found === undefined) reader = db.useReadTransaction();
    return found;
  });
  if (holder !== undefined) {
    db.close();
    return holder;
  }
  const lock = {
    async release(): Promise<void> {
      held().delete(name);
      reader?.done();
      await db.close();
    },
  };
  held().set(name, lock);
  return lock;
}

/** Locks the folder for this run, or throws the error of `locked`. */
export async function lockFolder(folder: string, locked: LockedError = jobLocked): Promise<Lock> {
  for (let tries = 1; ; tries++) {
    const result = tryLock(folder, locked);
    if (typeof result !== 'string') return result;
    // Retry briefly: a killed process keeps its locks until the operating system has cleaned it up.
    if (tries === 5) throw locked(folder, `process ${result}`);
    await sleep(100);
  }
}

/** The lock, if a run in this process has it. */
export function ownLock(folder: string): Lock | undefined {
  return held().get(realpathSync(folder));
}

/** Whether another process has the lock. */
export function isLocked(folder: string): boolean {
  const path = join(folder, LOCK_FILE);
  // Taking the lock needs write access, so a read-only folder counts as unlocked.
  if (!existsSync(`${path}-lock`) || !isWritable(path) || !hasHeader(path)) return false;
  const db = openEnvironment(path);
  try {
    return holderOf(db) !== undefined;
  } finally {
    db.close();
  }
}

function isWritable(path: string): boolean {
  try {
    accessSync(path, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}
