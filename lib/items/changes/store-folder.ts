import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isRecord } from '../../base/check.js';
import { messageOf, SilklineError } from '../../base/error.js';
import { version } from '../../base/load.js';
import { renameOverSync } from '../../base/rename.js';
import { syncFolder } from '../../base/sync-folder.js';
import { toJobError } from '../../jobs/folder/errors.js';
import { LOCK_FILE } from '../../jobs/folder/lock.js';

/** The version of a changes store's format. Raise it when an older release could misread a store. */
export const FORMAT = 1;

const MANIFEST = 'silkline-changes.json';
/** The items that the outputs have been given. */
export const KNOWN_FILE = 'known.mdb';
/** What the latest crawl has seen. */
export const SEEN_FILE = 'seen.mdb';

/** How many items a crawl gave, and in how many of them each field was filled. */
export interface Figures {
  items: number;
  filled: [name: string, count: number][];
}

/** The file that identifies a changes store. It is plain JSON, so that every release can read the format number. */
export interface Manifest {
  format: number;
  silkline: string;
  /** A job keeps its progress in this store under this id. */
  id: string;
  spider: string;
  /** The fields of the key. Empty if the key is a function. */
  key: readonly string[];
  /** The id of the crawl that `SEEN_FILE` belongs to. It is absent until `KNOWN_FILE` has been created. */
  crawl?: string;
  /** The figures of the last crawl that reached its end. */
  last?: Figures;
}

export function damaged(folder: string, detail: string, cause?: unknown): SilklineError {
  const message = `The changes store in ${folder} is damaged: ${detail}. Restore the folder from a copy, or remove it. If you remove it, the next crawl reports every item as added.`;
  return new SilklineError('CHANGES_DAMAGED', message, { cause });
}

export function locked(folder: string, holder: string): SilklineError {
  const message = `The changes store in ${folder} is in use by ${holder}. Wait for it to end, or stop it.`;
  return new SilklineError('CHANGES_LOCKED', message);
}

/** Converts an error from the file system, from lmdb or from parsing a record to a coded error about the store. */
export function toStoreError(folder: string, thrown: unknown): SilklineError {
  const error = toJobError(folder, thrown);
  if (error.code === 'JOB_DAMAGED') return damaged(folder, 'a record cannot be read', thrown);
  if (error.code === 'DISK_FULL') {
    const message = `There is no room to write the changes store in ${folder}. Free some space and run again: no change is lost.`;
    return new SilklineError('DISK_FULL', message, { cause: error.cause });
  }
  if (error.code !== 'JOB_FOLDER') return error;
  const message = `Cannot use ${folder} as the folder of a changes store: ${messageOf(thrown)}`;
  return new SilklineError('CHANGES_FOLDER', message, { cause: thrown });
}

function checkUnused(folder: string): void {
  const names = existsSync(folder) ? readdirSync(folder) : [];
  if (names.includes(KNOWN_FILE)) throw damaged(folder, `${MANIFEST} is missing`);
  const foreign = names.find(
    (name) => !['.', 'lost+found', MANIFEST, LOCK_FILE].some((allowed) => name.startsWith(allowed)),
  );
  if (foreign === undefined) return;
  const message = `The folder ${folder} is not a changes store, and contains other files, such as "${foreign}". Give the store a folder of its own, such as ${join(folder, 'changes')}.`;
  throw new SilklineError('CHANGES_FOLDER', message);
}

/** The folder's manifest, or undefined if it can become a new store. Changes nothing. */
export function readManifest(folder: string): Manifest | undefined {
  const path = join(folder, MANIFEST);
  if (!existsSync(path)) return void checkUnused(folder);
  let parsed: unknown;
  try {
    parsed = JSON.parse(readFileSync(path, 'utf8'));
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
  }
  const { format, silkline, id, key } = isRecord(parsed) ? parsed : ({} as Record<string, unknown>);
  if (typeof format === 'number' && format > FORMAT) {
    const message = `The changes store in ${folder} has format ${format}, from Silkline ${silkline}, and Silkline ${version} reads formats up to ${FORMAT}. Update Silkline to use it.`;
    throw new SilklineError('CHANGES_FORMAT', message);
  }
  if (format !== FORMAT || typeof id !== 'string' || !Array.isArray(key))
    throw damaged(folder, `${MANIFEST} cannot be read`);
  return parsed as Manifest;
}

/** Replaces the manifest, atomically and durably. */
export function writeManifest(folder: string, manifest: Manifest): void {
  const path = join(folder, MANIFEST);
  writeFileSync(`${path}.new`, `${JSON.stringify(manifest, undefined, 2)}\n`, { flush: true });
  renameOverSync(`${path}.new`, path);
  syncFolder(folder);
}

/** Removes an lmdb file that is not open, with its lock table. */
export function removeRecordFile(path: string): void {
  for (const each of [path, `${path}-lock`]) rmSync(each, { force: true });
}
