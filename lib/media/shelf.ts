import { createHash } from 'node:crypto';
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf, messageOf, SilklineError } from '../base/error.js';
import { storageError } from '../storage/failure.js';
import { LocalStore } from '../storage/local.js';
import { partialName } from '../storage/partial-files.js';
import type { Content, FileFacts, PutOptions, Store } from '../storage/store.js';

/** A store, with the local folder in which its files wait until they are whole. */
export class Shelf {
  readonly store: Store;
  readonly workFolder: string;
  readonly #signal: AbortSignal;

  constructor(store: Store, workFolder: string, signal: AbortSignal) {
    this.store = store;
    this.workFolder = workFolder;
    this.#signal = signal;
  }

  /** Lends a path for a temporary file, and removes what is left there. */
  async withFile<T>(use: (file: string) => Promise<T>): Promise<T> {
    const file = join(this.workFolder, partialName());
    try {
      return await use(file);
    } finally {
      await rm(file, { force: true });
    }
  }

  /** Stores a file. If its upload fails, the file stays on this machine. */
  async put(path: string, content: Content, options: PutOptions): Promise<void> {
    try {
      await this.store.put(path, content, options);
    } catch (cause) {
      if (this.store.folder || this.#signal.aborted || codeOf(cause) !== 'STORAGE_FAILED') throw cause;
      const kept = new LocalStore(await mkdtemp(join(this.workFolder, 'silkline-unsent-')));
      await kept.put(path, content);
      throw new SilklineError(
        'STORAGE_FAILED',
        `${messageOf(cause)} The file is kept at ${kept.locate(path)}`,
        { cause },
      );
    }
  }

  copy(from: string, to: string, options: PutOptions): Promise<void> {
    return this.withFile(async (file) => {
      try {
        const handle = openSync(file, 'w');
        const found = await this.store
          .read(from, (chunk) => writeFileSync(handle, chunk))
          .finally(() => closeSync(handle));
        if (!found)
          throw storageError(new Error('it has been removed'), `copy ${this.store.locate(from)}`, true);
      } catch (error) {
        throw storageError(error, `write ${file}`);
      }
      await this.put(to, { file, move: true }, options);
    });
  }

  async checksumOf(path: string, facts: FileFacts): Promise<string | undefined> {
    if (facts.md5) return facts.md5;
    const hash = createHash('md5');
    return (await this.store.read(path, (chunk) => hash.update(chunk))) ? hash.digest('hex') : undefined;
  }
}
