import {
  closeSync,
  existsSync,
  fsyncSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join, resolve } from 'node:path';
import { isRecord } from '../../base/check.js';
import { SilklineError } from '../../base/error.js';
import { version } from '../../base/load.js';
import { OWNER_ONLY, openEnvironment } from './environment.js';
import { damaged } from './faults.js';
import { LOCK_FILE } from './lock.js';

/** The version of everything that a folder holds. Raise it when an older release could misread a job. */
export const FORMAT = 1;

/** The file that says what a folder is. It is plain JSON, so that any release can refuse any format by name. */
export interface Manifest {
  format: number;
  spider: string;
  /** The release that made the job. */
  silkline: string;
}

const MANIFEST = 'silkline-job.json';
const STORE = 'store.mdb';
const DRAFT = '.new';
const OWN_FILES: readonly string[] = [MANIFEST, STORE, LOCK_FILE];

export function storePath(folder: string): string {
  return join(folder, STORE);
}

function parseManifest(folder: string): Manifest {
  let manifest: unknown;
  try {
    manifest = JSON.parse(readFileSync(join(folder, MANIFEST), 'utf8'));
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
  }
  const { format, spider, silkline } = isRecord(manifest) ? manifest : ({} as Record<string, unknown>);
  if (typeof format === 'number' && format > FORMAT) {
    const message = `The job in ${folder} has format ${format}, from Silkline ${silkline}, and Silkline ${version} reads formats up to ${FORMAT}. Update Silkline to use it.`;
    throw new SilklineError('JOB_FORMAT', message);
  }
  if (format !== FORMAT || typeof spider !== 'string') throw damaged(folder, `${MANIFEST} cannot be read`);
  return manifest as Manifest;
}

/** The folder's manifest; `undefined` if it holds no job yet. Changes nothing. */
export function readManifest(folder: string): Manifest | undefined {
  const stats = statSync(folder, { throwIfNoEntry: false });
  if (stats && !stats.isDirectory())
    throw new SilklineError(
      'JOB_FOLDER',
      `A job needs a folder, but ${folder} is a file. Choose another path.`,
    );
  // Looked at first, since a run that is making the job just now adds the store last.
  const hasStore = existsSync(storePath(folder));
  if (existsSync(join(folder, MANIFEST))) return parseManifest(folder);
  if (hasStore && existsSync(join(folder, LOCK_FILE))) throw damaged(folder, `${MANIFEST} is missing`);
  return undefined;
}

/** Whether the job's making was finished. Throws if it was, and the store has gone since. */
export function hasStore(folder: string): boolean {
  if (existsSync(storePath(folder) + DRAFT)) return false;
  if (existsSync(storePath(folder))) return true;
  throw damaged(folder, `${STORE} is missing`);
}

/** Refuses to make a job among other things. Hidden files, and the run's own log, do not count. */
export function checkEmpty(folder: string, log: unknown): void {
  const isForeign = (name: string): boolean =>
    name === STORE
      ? !existsSync(join(folder, MANIFEST))
      : !name.startsWith('.') &&
        name !== 'lost+found' &&
        !OWN_FILES.some((own) => name.startsWith(own)) &&
        !(typeof log === 'string' && resolve(log) === resolve(folder, name));
  const foreign = existsSync(folder) ? readdirSync(folder).find(isForeign) : undefined;
  if (foreign === undefined) return;
  const message = `The folder ${folder} is no job, and holds other things, such as "${foreign}". Give the job a folder of its own, such as ${join(folder, 'job')}.`;
  throw new SilklineError('JOB_FOLDER', message);
}

function syncFolder(folder: string): void {
  if (process.platform === 'win32') return;
  const handle = openSync(folder, 'r');
  try {
    fsyncSync(handle);
  } finally {
    closeSync(handle);
  }
}

/** Makes an empty job. The store gets its name last, so a kill on the way leaves a folder that is simply made again. */
export async function createJob(folder: string, spider: string): Promise<void> {
  const [store, manifest] = [storePath(folder), join(folder, MANIFEST)];
  writeFileSync(store + DRAFT, '', { mode: OWNER_ONLY });
  await openEnvironment(store + DRAFT).close();
  rmSync(`${store}${DRAFT}-lock`);
  writeFileSync(store + DRAFT, '', { flag: 'a', flush: true });
  const content: Manifest = { format: FORMAT, spider, silkline: version };
  writeFileSync(manifest + DRAFT, `${JSON.stringify(content, undefined, 2)}\n`, { flush: true });
  renameSync(manifest + DRAFT, manifest);
  renameSync(store + DRAFT, store);
  syncFolder(folder);
}
