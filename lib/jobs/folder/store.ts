import type { SilklineError } from '../../base/error.js';
import { Changes } from './changes.js';
import { type Environment, rangeOf } from './environment.js';
import { damaged, toJobError } from './errors.js';
import { Writer } from './writer.js';

/** When uncommitted changes take more memory than this, they are written to disk ahead of their commit. */
const MAX_MEMORY: number = 12 * 1024 * 1024;
const KEYS_PER_READ = 1000;

/** An ordered key-value store. A change can be read at once, but survives the process only after a commit. */
export class Store {
  /** Called with the first error. After it, the store writes nothing more. */
  onError: (error: SilklineError) => void = () => {};
  readonly #db: Environment;
  readonly #folder: string;
  readonly #writer: Writer;
  /** Newest first: the changes since the last commit, then those of each commit in progress. */
  readonly #layers: [Changes, ...Changes[]] = [new Changes()];
  #committing: Promise<void> = Promise.resolve();
  #error: SilklineError | undefined;
  #closed = false;

  constructor(db: Environment, folder: string) {
    this.#db = db;
    this.#folder = folder;
    this.#writer = new Writer(db, folder);
    this.#writer.recover();
  }

  get(space: string, key: string): string | undefined {
    for (const layer of this.#layers) {
      const entries = layer.spaces.get(space);
      if (entries?.has(key)) return entries.get(key);
    }
    try {
      return this.#closed ? undefined : this.#db.get(space + key);
    } catch (error) {
      throw this.#fail(error);
    }
  }

  /** The parsed value of a key that must exist. */
  read<T>(space: string, key: string): T {
    try {
      const text = this.get(space, key);
      if (text === undefined) throw damaged(this.#folder, 'a record is missing');
      return JSON.parse(text) as T;
    } catch (error) {
      throw this.#fail(error);
    }
  }

  /** `undefined` deletes the key. */
  set(space: string, key: string, value: string | undefined): void {
    const layers = this.#layers;
    const [changes] = layers;
    changes.set(space, key, value);
    if (changes.memory < MAX_MEMORY) return;
    // Never write ahead during a commit. It removes all undo records, which would commit these changes too.
    if (layers.length > 1 || this.#error || this.#closed) return;
    try {
      this.#writer.writeAhead(changes);
    } catch (error) {
      throw this.#fail(error);
    }
    layers[0] = new Changes();
  }

  /** The first `limit` keys of a space, starting at `from`. Uncommitted changes are included. */
  keys(space: string, from: string, limit: number): string[] {
    const layers = this.#layers.flatMap((layer) => layer.spaces.get(space) ?? []);
    const found: string[] = [];
    try {
      for (const fullKey of this.#closed ? [] : this.#db.getKeys(rangeOf(space, from))) {
        const key = fullKey.slice(space.length);
        if (!layers.some((layer) => layer.has(key)) && found.push(key) === limit) break;
      }
    } catch (error) {
      throw this.#fail(error);
    }
    const last = found[limit - 1];
    for (const layer of layers) {
      for (const [key, value] of layer) {
        if (value === undefined || key < from || (last !== undefined && key > last)) continue;
        if (layers.find((each) => each.has(key)) === layer) found.push(key);
      }
    }
    return found.sort().slice(0, limit);
  }

  /** Every key of a space, in order. The caller may change the space while it iterates. */
  *allKeys(space: string): Generator<string> {
    for (let from: string | undefined = ''; from !== undefined; ) {
      const keys = this.keys(space, from, KEYS_PER_READ + 1);
      from = keys[KEYS_PER_READ];
      for (const key of keys.slice(0, KEYS_PER_READ)) if (this.get(space, key) !== undefined) yield key;
    }
  }

  /**
   * Takes all changes so far synchronously, and writes them atomically. Resolves when they are durable. Commits run one
   * after another, so the one that finishes always owns the last layer.
   */
  commit(summary: string): Promise<void> {
    const [changes] = this.#layers;
    this.#layers.unshift(new Changes());
    this.#committing = this.#committing.then(async () => {
      if (this.#error) throw this.#error;
      try {
        await this.#writer.commit(changes, summary);
      } catch (error) {
        throw this.#fail(error);
      }
      this.#layers.pop();
    });
    return this.#committing;
  }

  /** Waits for the commits in progress. Later calls, from callbacks that outlive their run, do not touch the disk. */
  async close(): Promise<void> {
    await this.#committing.catch(() => {});
    this.#closed = true;
    this.onError = () => {};
    await this.#db.close();
  }

  #fail(thrown: unknown): SilklineError {
    if (this.#error) return this.#error;
    this.#error = toJobError(this.#folder, thrown);
    this.onError(this.#error);
    return this.#error;
  }
}
