import { accessSync, constants, existsSync, realpathSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { SilklineError } from '../../base/error.js';
import type { JobReport } from '../job-report.js';
import { type Environment, openEnvironment } from './environment.js';
import { hasHeader } from './store-check.js';

/*
 * The lock is an open read transaction on an lmdb file that holds nothing. lmdb ties each reader to a lock of the
 * operating system, which ends with its process however that dies, and so cannot be fooled by a process id.
 */
export const LOCK_FILE = 'lock.mdb';

/** The hold of one run on its folder. */
export interface Lock {
  /** How this process reads the job, since it must not open the files a second time. */
  report?: (maxFailures: number) => JobReport;
  release(): Promise<void>;
}

// The system's locks belong to a process as a whole, so this list does too, over all copies of the package.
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

function locked(folder: string, holder: string): SilklineError {
  const message = `The job in ${folder} is in use by ${holder}. Wait for that to end, or stop it; to share one crawl between processes, use a redis:// job.`;
  return new SilklineError('JOB_LOCKED', message);
}

/** Gives the lock, or the id of the process that has it. */
function tryLock(folder: string): Lock | string {
  const name = realpathSync(folder);
  if (held().has(name)) throw locked(folder, 'another run in this process');
  const path = join(folder, LOCK_FILE);
  if (existsSync(path) && !hasHeader(path)) rmSync(path);
  const db = openEnvironment(path);
  let reader: { done(): void } | undefined;
  // Only one process at a time is inside a write transaction.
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

/** Takes the folder for this run, or throws JOB_LOCKED. */
export async function lockFolder(folder: string): Promise<Lock> {
  for (let tries = 1; ; tries++) {
    const result = tryLock(folder);
    if (typeof result !== 'string') return result;
    // A process that was killed just now keeps its locks until the system has cleared it away.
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
  // Whoever has it has written to the folder, so it is free where that cannot be done.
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
