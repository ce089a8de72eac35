import type { Table } from '../../contracts/job.js';
import type { Spider } from '../../model/callback.js';
import { tableText } from '../stored-request.js';
import { type Json, restoreValue } from '../stored-value.js';
import { shortHash, spaces } from './keys.js';
import type { Store } from './store.js';

/** A table's key and value, as they are stored. */
export type Row = [key: string, value: Json];

/** A table on disk. Its keys may have any length, and `entries` gives them in no particular order. */
export class FolderTable<T> implements Table<T> {
  readonly #store: Store;
  readonly #space: string;
  readonly #spider: Spider;
  readonly #description: string;
  /** Objects set since the last commit. They are serialized at the commit, since callers may still change them. */
  readonly #dirty: Map<string, T> = new Map();

  constructor(store: Store, name: string, spider: Spider) {
    this.#store = store;
    this.#space = spaces.table(name);
    this.#spider = spider;
    this.#description = `an entry of its ${name}`;
  }

  get(key: string): T | undefined {
    return this.#dirty.get(key) ?? (this.has(key) ? this.#read(shortHash(key))[1] : undefined);
  }

  has(key: string): boolean {
    return this.#dirty.has(key) || this.#store.get(this.#space, shortHash(key)) !== undefined;
  }

  set(key: string, value: T): void {
    if (typeof value === 'object' && value !== null) this.#dirty.set(key, value);
    else {
      this.#dirty.delete(key);
      this.#write(key, value);
    }
  }

  delete(key: string): void {
    this.#dirty.delete(key);
    this.#store.set(this.#space, shortHash(key), undefined);
  }

  *entries(): Generator<[string, T]> {
    const dirty = new Map(this.#dirty);
    for (const hash of this.#store.allKeys(this.#space)) {
      const entry = this.#read(hash);
      if (!dirty.has(entry[0])) yield entry;
    }
    yield* dirty;
  }

  /** Writes the current contents of those objects to the store. */
  flush(): void {
    for (const [key, value] of this.#dirty) this.#write(key, value);
    this.#dirty.clear();
  }

  #read(hash: string): [string, T] {
    const [key, value] = this.#store.read<Row>(this.#space, hash);
    return [key, restoreValue(value) as T];
  }

  #write(key: string, value: T): void {
    const row = `[${JSON.stringify(key)},${tableText(this.#spider, value, this.#description)}]`;
    this.#store.set(this.#space, shortHash(key), row);
  }
}
