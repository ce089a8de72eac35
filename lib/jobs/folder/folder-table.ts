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
  readonly #what: string;
  /** Objects that were set since the last commit. Their owners may still change them. */
  readonly #live: Map<string, T> = new Map();

  constructor(store: Store, name: string, spider: Spider) {
    this.#store = store;
    this.#space = spaces.table(name);
    this.#spider = spider;
    this.#what = `an entry of its ${name}`;
  }

  get(key: string): T | undefined {
    return this.#live.get(key) ?? (this.has(key) ? this.#read(shortHash(key))[1] : undefined);
  }

  has(key: string): boolean {
    return this.#live.has(key) || this.#store.get(this.#space, shortHash(key)) !== undefined;
  }

  set(key: string, value: T): void {
    if (typeof value === 'object' && value !== null) this.#live.set(key, value);
    else {
      this.#live.delete(key);
      this.#write(key, value);
    }
  }

  delete(key: string): void {
    this.#live.delete(key);
    this.#store.set(this.#space, shortHash(key), undefined);
  }

  *entries(): Generator<[string, T]> {
    const live = new Map(this.#live);
    for (const hash of this.#store.allKeys(this.#space)) {
      const entry = this.#read(hash);
      if (!live.has(entry[0])) yield entry;
    }
    yield* live;
  }

  /** Hands the store the objects as they are now. */
  flush(): void {
    for (const [key, value] of this.#live) this.#write(key, value);
    this.#live.clear();
  }

  #read(hash: string): [string, T] {
    const [key, value] = this.#store.read<Row>(this.#space, hash);
    return [key, restoreValue(value) as T];
  }

  #write(key: string, value: T): void {
    const row = `[${JSON.stringify(key)},${tableText(this.#spider, value, this.#what)}]`;
    this.#store.set(this.#space, shortHash(key), row);
  }
}
