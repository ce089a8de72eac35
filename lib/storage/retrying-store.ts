import { createHash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { isRepeatable, streamOf } from './content.js';
import { storageError, troubleOf } from './failure.js';
import type { OutageWaiter, Service } from './outage.js';
import type { Content, FileStats, PutOptions, Store } from './store.js';

/** No such file exists. Any answer about it shows that the server is there. */
const PROBE_PATH = '.silkline-probe';

async function md5Of(content: Content): Promise<string> {
  const hash = createHash('md5');
  for await (const chunk of streamOf(content)) hash.update(chunk);
  return hash.digest('hex');
}

/**
 * Adds retries, and the wait for a server that restarts, to any remote store. The store itself tries each operation
 * once, and marks the errors that may pass with `transientStorageError`.
 */
export class RetryingStore implements Store {
  readonly #store: Store;
  readonly #waiter: OutageWaiter;
  readonly #service: Service;

  constructor(store: Store, waiter: OutageWaiter) {
    this.#store = store;
    this.#waiter = waiter;
    this.#service = {
      label: `The store ${store.locate('')}`,
      troubleOf,
      probe: () => store.stat(PROBE_PATH),
    };
  }

  locate(path: string): string {
    return this.#store.locate(path);
  }

  check(): Promise<void> {
    return this.#retry(() => this.#store.check());
  }

  stat(path: string): Promise<FileStats | undefined> {
    return this.#retry(() => this.#store.stat(path));
  }

  /** A repeated read skips the bytes that `onChunk` already has, and verifies that they are still the same. */
  read(path: string, onChunk: (chunk: Buffer) => void): Promise<boolean> {
    let delivered = { size: 0, crc: 0 };
    const changed = (): Error =>
      storageError(new Error('the file changed while it was read'), `read ${this.locate(path)}`, true);
    return this.#retry(async () => {
      const skipped = { size: 0, crc: 0 };
      const expected = delivered;
      const found = await this.#store.read(path, (chunk) => {
        const repeated = chunk.subarray(0, expected.size - skipped.size);
        if (repeated.length > 0) skipped.crc = crc32(repeated, skipped.crc);
        skipped.size += repeated.length;
        if (skipped.size === expected.size && skipped.crc !== expected.crc) throw changed();
        const fresh = chunk.subarray(repeated.length);
        if (fresh.length === 0) return;
        delivered = { size: delivered.size + fresh.length, crc: crc32(fresh, delivered.crc) };
        onChunk(fresh);
      });
      if (found && skipped.size < expected.size) throw changed();
      return found;
    });
  }

  put(path: string, content: Content, options: PutOptions = {}): Promise<boolean> {
    if (!isRepeatable(content)) return this.#store.put(path, content, options);
    let tries = 0;
    return this.#retry(async () => {
      tries++;
      if (await this.#store.put(path, content, options)) return true;
      return tries > 1 && this.#recognize(path, content, options);
    });
  }

  close(): void {
    this.#store.close();
  }

  /**
   * A write with `keepExisting` was repeated, and found a file. That may be the result of the earlier try, whose answer
   * was lost. Resolves to true if the store now holds `content`.
   */
  async #recognize(path: string, content: Content, options: PutOptions): Promise<boolean> {
    const stats = await this.#store.stat(path);
    // Some servers show an interrupted upload as an empty file. Replacing it loses no data.
    if (!stats?.size) return this.#store.put(path, content, { ...options, keepExisting: !stats });
    const md5 = await md5Of(content);
    if (stats.md5 === md5) return true;
    const hash = createHash('md5');
    await this.#store.read(path, (chunk) => hash.update(chunk));
    return hash.digest('hex') === md5;
  }

  #retry<T>(task: () => Promise<T>): Promise<T> {
    return this.#waiter.retry(this.#service, task);
  }
}
