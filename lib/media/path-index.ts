import { SilklineError } from '../base/error.js';
import { readAll } from '../storage/content.js';
import { recordPath, sha1 } from './layout.js';
import type { MediaResponse } from './options.js';
import { foldPath, splitExtension } from './safe-path.js';
import type { StagingStore } from './staging-store.js';

// The paths and contents of the index files are a stored format. Existing stores depend on them, so do not change them.

/** What is stored about a URL whose path a hook chose. With it, the hook can run again without a new download. */
export interface UrlRecord {
  path: string;
  name: string;
  type: string;
  response: MediaResponse;
}

/** Returns the path of the index file that names the owner of `path`. */
function ownerPath(path: string): string {
  return recordPath('paths', sha1(foldPath(path)));
}

/**
 * The index of the paths that a `path` hook chose, kept under `.silkline/` in the store. It maps each URL to its
 * record, and each path to the URL that owns it, so that two URLs never overwrite each other's file.
 */
export class PathIndex {
  readonly #staging: StagingStore;
  readonly #table: string;
  readonly #locks: Map<string, Promise<unknown>> = new Map();

  constructor(staging: StagingStore, table: 'files' | 'images') {
    this.#staging = staging;
    this.#table = table;
  }

  /** Returns the URL's record. A damaged record counts as missing, so the file is downloaded again. */
  async get(id: string): Promise<UrlRecord | undefined> {
    const bytes = await readAll(this.#staging.store, recordPath(this.#table, id));
    try {
      const record: UrlRecord | undefined = bytes && JSON.parse(bytes.toString());
      return record?.path && record.response ? record : undefined;
    } catch {
      return undefined;
    }
  }

  async set(id: string, record: UrlRecord): Promise<void> {
    const text = Buffer.from(`${JSON.stringify(record)}\n`);
    await this.#staging.store.put(recordPath(this.#table, id), text, { contentType: 'application/json' });
  }

  /**
   * Reserves a path for the URL permanently, calls `write` with it, and returns it. If the requested path belongs to
   * another URL, a suffix made from the id is added. The owner is recorded before the file is written, so after a crash
   * between the two steps the same URL gets the same path.
   */
  async claim(
    id: string,
    requestedPath: string,
    checksum: string,
    write: (path: string) => Promise<void>,
  ): Promise<string> {
    const [stem, extension] = splitExtension(requestedPath);
    for (const path of [
      requestedPath,
      `${stem}-${id.slice(0, 8)}${extension}`,
      `${stem}-${id}${extension}`,
    ]) {
      const claimed = await this.#withLock(ownerPath(path), async () => {
        if (!(await this.#acquire(path, `${this.#table}/${id}\n`, checksum))) return false;
        await write(path);
        return true;
      });
      if (claimed) return path;
    }
    throw new SilklineError(
      'INVALID_PATH',
      `The path ${requestedPath} belongs to another file, and so do its variants with a suffix. Return a different path for each file from the "path" hook.`,
    );
  }

  /** Records `owner` as the owner of `path` if the path is free. Returns whether `owner` now owns it. */
  async #acquire(path: string, owner: string, checksum: string): Promise<boolean> {
    const { store } = this.#staging;
    const currentOwner = await readAll(store, ownerPath(path));
    if (currentOwner) return currentOwner.toString() === owner;
    // A file without a recorded owner came from another program. Take it over only if it has the same bytes.
    const stats = await store.stat(path);
    if (stats && (stats.isFolder || (await this.#staging.checksumOf(path, stats)) !== checksum)) return false;
    if (await store.put(ownerPath(path), Buffer.from(owner), { keepExisting: true })) return true;
    // Another process recorded an owner first, possibly for the same URL.
    return (await readAll(store, ownerPath(path)))?.toString() === owner;
  }

  /**
   * Runs the tasks with the same key one at a time. Not every store has an atomic create-if-absent, so this lock is
   * what keeps two claims within one process apart.
   */
  async #withLock<T>(key: string, task: () => Promise<T>): Promise<T> {
    const result = (this.#locks.get(key) ?? Promise.resolve()).then(task, task);
    this.#locks.set(key, result);
    try {
      return await result;
    } finally {
      if (this.#locks.get(key) === result) this.#locks.delete(key);
    }
  }
}
