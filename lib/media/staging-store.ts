import { createHash } from 'node:crypto';
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf, messageOf, SilklineError } from '../base/error.js';
import { storageError } from '../storage/failure.js';
import { LocalStore } from '../storage/local.js';
import { partialName } from '../storage/partial-files.js';
import type { Content, FileStats, PutOptions, Store } from '../storage/store.js';

/** A store, together with the local folder that holds downloads until they are complete. */
export class StagingStore {
  readonly store: Store;
  readonly tempFolder: string;
  readonly #signal: AbortSignal;

  constructor(store: Store, tempFolder: string, signal: AbortSignal) {
    this.store = store;
    this.tempFolder = tempFolder;
    this.#signal = signal;
  }

  /** Calls `use` with the path for a temporary file, and deletes that file afterwards. */
  withTempFile<T>(use: (file: string) => Promise<T>): Promise<T> {
    return this.withTempFiles((newTempFile) => use(newTempFile()));
  }

  /** Calls `use` with a function that returns paths for temporary files, and deletes those files afterwards. */
  async withTempFiles<T>(use: (newTempFile: () => string) => Promise<T>): Promise<T> {
    const files: string[] = [];
    try {
      return await use(() => {
        const file = join(this.tempFolder, partialName());
        files.push(file);
        return file;
      });
    } finally {
      for (const file of files) await rm(file, { force: true });
    }
  }

  /** Calls `use` with a local path at which a stored file can be read. A remote file is copied for this. */
  withLocalFile<T>(path: string, use: (file: string) => Promise<T>): Promise<T> {
    return this.store.folder ? use(this.store.locate(path)) : this.#withTempCopy(path, use);
  }

  /** Stores a file. If an upload to a remote store fails, saves the file locally and names its path in the error. */
  async put(path: string, content: Content, options: PutOptions): Promise<void> {
    try {
      await this.store.put(path, content, options);
    } catch (cause) {
      if (this.store.folder || this.#signal.aborted || codeOf(cause) !== 'STORAGE_FAILED') throw cause;
      const fallback = new LocalStore(await mkdtemp(join(this.tempFolder, 'silkline-unsent-')));
      await fallback.put(path, content);
      throw new SilklineError(
        'STORAGE_FAILED',
        `${messageOf(cause)} The file is kept at ${fallback.locate(path)}`,
        { cause },
      );
    }
  }

  /** Copies a file within the store. Stores have no copy operation, so the bytes pass through a temporary file. */
  copy(from: string, to: string, options: PutOptions): Promise<void> {
    return this.#withTempCopy(from, (file) => this.put(to, { file, move: true }, options));
  }

  #withTempCopy<T>(from: string, use: (file: string) => Promise<T>): Promise<T> {
    return this.withTempFile(async (file) => {
      try {
        const handle = openSync(file, 'w');
        const found = await this.store
          .read(from, (chunk) => writeFileSync(handle, chunk))
          .finally(() => closeSync(handle));
        if (!found)
          throw storageError(new Error('the file no longer exists'), `copy ${this.store.locate(from)}`, true);
      } catch (error) {
        throw storageError(error, `write ${file}`);
      }
      return use(file);
    });
  }

  /** Returns a stored file's MD5, or undefined if the file is gone. Reads the file only if the store has no MD5. */
  async checksumOf(path: string, stats: FileStats): Promise<string | undefined> {
    if (stats.md5) return stats.md5;
    const hash = createHash('md5');
    return (await this.store.read(path, (chunk) => hash.update(chunk))) ? hash.digest('hex') : undefined;
  }
}
