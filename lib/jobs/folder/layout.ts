import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { isRecord } from '../../base/check.js';
import { SilklineError } from '../../base/error.js';
import { version } from '../../base/load.js';
import { renameOverSync } from '../../base/rename.js';
import { syncFolder } from '../../base/sync-folder.js';
import { OWNER_ONLY, openEnvironment } from './environment.js';
import { damaged } from './errors.js';
import { LOCK_FILE } from './lock.js';

/**
 * The version of a job folder's stored format. Raise it when an older release could misread a job.
 * Format 2 added failed items and files, held groups, `stats.missing` and the items that a failed request has yielded.
 */
export const FORMAT = 2;

/** The file that identifies a job folder. It is plain JSON, so that every release can read the format number. */
export interface Manifest {
  format: number;
  spider: string;
  /** The release that created the job, or raised its format. */
  silkline: string;
}

const MANIFEST = 'silkline-job.json';
const STORE = 'store.mdb';
const TEMP_SUFFIX = '.new';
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
  if ((format !== 1 && format !== FORMAT) || typeof spider !== 'string')
    throw damaged(folder, `${MANIFEST} cannot be read`);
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
  // Check the store before the manifest. `createJob` adds them in the opposite order, so a job that is being created
  // right now never looks as if it had lost its manifest.
  const hasStore = existsSync(storePath(folder));
  if (existsSync(join(folder, MANIFEST))) return parseManifest(folder);
  if (hasStore && existsSync(join(folder, LOCK_FILE))) throw damaged(folder, `${MANIFEST} is missing`);
  return undefined;
}

/** Whether `createJob` completed. Throws JOB_DAMAGED if it did and the store is now missing. */
export function hasStore(folder: string): boolean {
  if (existsSync(storePath(folder) + TEMP_SUFFIX)) return false;
  if (existsSync(storePath(folder))) return true;
  throw damaged(folder, `${STORE} is missing`);
}

/** Throws if the folder contains files that are not a job's. Hidden files and the run's own log are allowed. */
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
  const message = `The folder ${folder} is not a job folder, and contains other files, such as "${foreign}". Give the job a folder of its own, such as ${join(folder, 'job')}.`;
  throw new SilklineError('JOB_FOLDER', message);
}

/** Writes a manifest of the current format, atomically. The caller syncs the folder. */
export function writeManifest(folder: string, spider: string): Manifest {
  const path = join(folder, MANIFEST);
  const content: Manifest = { format: FORMAT, spider, silkline: version };
  writeFileSync(path + TEMP_SUFFIX, `${JSON.stringify(content, undefined, 2)}\n`, { flush: true });
  renameOverSync(path + TEMP_SUFFIX, path);
  return content;
}

/** Creates an empty job. The store is renamed into place last, so after a kill the next run creates the job again. */
export async function createJob(folder: string, spider: string): Promise<void> {
  const store = storePath(folder);
  writeFileSync(store + TEMP_SUFFIX, '', { mode: OWNER_ONLY });
  await openEnvironment(store + TEMP_SUFFIX).close();
  rmSync(`${store}${TEMP_SUFFIX}-lock`);
  writeFileSync(store + TEMP_SUFFIX, '', { flag: 'a', flush: true });
  writeManifest(folder, spider);
  renameOverSync(store + TEMP_SUFFIX, store);
  syncFolder(folder);
}
