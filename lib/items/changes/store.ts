import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { SilklineError } from '../../base/error.js';
import { isIntact } from '../../base/lmdb-file.js';
import { version } from '../../base/load.js';
import { type Lock, lockFolder } from '../../jobs/folder/lock.js';
import { RecordFile } from './record-file.js';
import {
  damaged,
  type Figures,
  FORMAT,
  KNOWN_FILE,
  locked,
  type Manifest,
  readManifest,
  removeRecordFile,
  SEEN_FILE,
  writeManifest,
} from './store-folder.js';
import type { StoredItem } from './stored-item.js';

/** A crawl has met an item with this content, or has reported its key as removed. */
export interface Sighting {
  /** How many checkpoints the crawl's job had taken before. */
  checkpoints: number;
  /** Absent for a removal. */
  digest?: string;
  /** Present if the item was passed on as added or changed. */
  item?: StoredItem;
  /** Set if the change did not reach an output. */
  lost?: true;
}

/** Whose items a store holds. */
export type Owner = Pick<Manifest, 'spider' | 'key'>;

/** Where a job has got to in a store. */
export interface Position {
  crawl: string;
  checkpoints: number;
}

function isUsable(path: string): boolean {
  return existsSync(path) && isIntact(path);
}

/** With another spider or key, every known item would be reported as removed. */
function checkOwner(folder: string, earlier: Owner, now: Owner): void {
  const refuse = (difference: string): never => {
    const message = `The changes store in ${folder} ${difference}. Use another folder, or remove this one to start again.`;
    throw new SilklineError('CHANGES_MISMATCH', message);
  };
  if (earlier.spider !== now.spider)
    refuse(`belongs to the spider "${earlier.spider}", not to "${now.spider}"`);
  const [before, after] = [earlier.key.join(', '), now.key.join(', ')];
  if (before && after && before !== after) refuse(`identifies its items by "${before}", not by "${after}"`);
}

/**
 * An open and locked changes store. A crawl only reads `known`, and notes what it meets in `seen`. Once the outputs
 * have the changes, they are copied to `known`. Both files have a list for each key, because items can share a key.
 */
export class ChangeStore {
  readonly known: RecordFile<StoredItem[]>;
  readonly #folder: string;
  readonly #lock: Lock;
  #manifest: Manifest;
  #seen: RecordFile<Sighting[]> | undefined;

  constructor(folder: string, lock: Lock, owner: Owner) {
    this.#folder = folder;
    this.#lock = lock;
    this.#manifest = readManifest(folder) ?? {
      format: FORMAT,
      silkline: version,
      id: randomUUID(),
      ...owner,
    };
    const path = join(folder, KNOWN_FILE);
    if (this.#manifest.crawl === undefined) {
      writeManifest(folder, this.#manifest);
      removeRecordFile(path);
    } else if (!isUsable(path)) throw damaged(folder, `${KNOWN_FILE} is missing, truncated or overwritten`);
    this.known = new RecordFile(path);
  }

  get manifest(): Readonly<Manifest> {
    return this.#manifest;
  }

  /** Read it only after `begin` or `resume`. */
  get seen(): RecordFile<Sighting[]> {
    return this.#seen as RecordFile<Sighting[]>;
  }

  /** Throws unless the store is empty or belongs to `owner`. */
  checkOwner(owner: Owner): void {
    if (!this.known.isEmpty) checkOwner(this.#folder, this.#manifest, owner);
  }

  /** Starts a crawl that has seen nothing, and returns its id. */
  begin(owner: Owner): string {
    const crawl = randomUUID();
    // The id changes first, so that the job of the earlier crawl cannot take the new file for its own.
    this.#update({ ...owner, crawl });
    removeRecordFile(this.#seenPath);
    this.#seen = new RecordFile(this.#seenPath);
    return crawl;
  }

  /** Takes back what was seen after a job's last checkpoint. False if the store no longer has that crawl. */
  async resume({ crawl, checkpoints }: Position): Promise<boolean> {
    if (crawl !== this.#manifest.crawl || !isUsable(this.#seenPath)) return false;
    const seen = new RecordFile<Sighting[]>(this.#seenPath);
    this.#seen = seen;
    for await (const keys of seen.keyGroups()) {
      for (const key of keys) {
        const all = seen.get(key) ?? [];
        const committed = all.filter((sighting) => sighting.checkpoints < checkpoints);
        if (committed.length < all.length) seen.set(key, committed.length > 0 ? committed : undefined);
      }
    }
    return true;
  }

  saveFigures(last: Figures): void {
    this.#update({ last });
  }

  /** `keepSeen` is for a crawl that a job may continue. */
  async close(keepSeen: boolean): Promise<void> {
    try {
      await Promise.all([this.known.close(), this.#seen?.close()]);
      if (this.#seen && !keepSeen) removeRecordFile(this.#seenPath);
    } finally {
      await this.#lock.release();
    }
  }

  get #seenPath(): string {
    return join(this.#folder, SEEN_FILE);
  }

  #update(changes: Partial<Manifest>): void {
    this.#manifest = { ...this.#manifest, ...changes };
    writeManifest(this.#folder, this.#manifest);
  }
}

/** Locks and opens the store in `folder`, and creates it if it does not exist. */
export async function openStore(folder: string, owner: Owner): Promise<ChangeStore> {
  // Check first, so that no lock file is left in a folder that is refused.
  readManifest(folder);
  mkdirSync(folder, { recursive: true });
  const lock = await lockFolder(folder, locked);
  try {
    return new ChangeStore(folder, lock, owner);
  } catch (error) {
    await lock.release();
    throw error;
  }
}
