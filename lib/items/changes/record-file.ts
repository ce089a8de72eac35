import { dirname } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { checkFreeSpace, type Environment, openEnvironment, rangeOf } from '../../jobs/folder/environment.js';

/** These limit the memory: lmdb keeps a transaction's pages in memory, and each record may touch a different page. */
const MAX_BUFFERED_RECORDS = 8000;
const MAX_BUFFERED_CHARACTERS: number = 4 * 1024 * 1024;
const KEYS_PER_READ = 1000;

/** An lmdb file of JSON records under byte-string keys. A write can be read at once, and is durable after `flush`. */
export class RecordFile<T> {
  readonly #db: Environment;
  readonly #folder: string;
  /** `undefined` stands for a deletion. */
  readonly #buffer: Map<string, string | undefined> = new Map();
  #bufferedCharacters = 0;

  constructor(path: string) {
    this.#db = openEnvironment(path);
    this.#folder = dirname(path);
  }

  get isEmpty(): boolean {
    return this.#keysFrom('', 1).length === 0;
  }

  get(key: string): T | undefined {
    const text = this.#buffer.has(key) ? this.#buffer.get(key) : this.#db.get(key);
    return text === undefined ? undefined : (JSON.parse(text) as T);
  }

  /** `undefined` deletes the record. */
  set(key: string, record: T | undefined): void {
    const text = record === undefined ? undefined : JSON.stringify(record);
    this.#buffer.set(key, text);
    this.#bufferedCharacters += key.length + (text?.length ?? 0);
    if (this.#buffer.size >= MAX_BUFFERED_RECORDS || this.#bufferedCharacters >= MAX_BUFFERED_CHARACTERS)
      this.flush();
  }

  flush(): void {
    if (this.#buffer.size === 0) return;
    checkFreeSpace(this.#folder, this.#bufferedCharacters);
    this.#db.transactionSync(() => {
      for (const key of [...this.#buffer.keys()].sort()) {
        const text = this.#buffer.get(key);
        if (text === undefined) this.#db.removeSync(key);
        else this.#db.putSync(key, text);
      }
    });
    this.#buffer.clear();
    this.#bufferedCharacters = 0;
  }

  /** All keys in order, some at a time. The event loop gets a turn in between, and the caller may change the records. */
  async *keyGroups(): AsyncGenerator<string[]> {
    this.flush();
    for (let from: string | undefined = ''; from !== undefined; await nextTurn()) {
      const keys = this.#keysFrom(from, KEYS_PER_READ + 1);
      from = keys[KEYS_PER_READ];
      yield keys.slice(0, KEYS_PER_READ);
    }
  }

  /** What has not been flushed is lost. */
  close(): Promise<void> {
    return this.#db.close();
  }

  /** Every key is a JSON array, so it begins with a bracket. */
  #keysFrom(from: string, limit: number): string[] {
    return [...this.#db.getKeys({ ...rangeOf('[', from.slice(1)), limit })];
  }
}
