import type { SilklineError } from '../../base/error.js';
import { Changes } from './changes.js';
import { type Environment, rangeOf } from './environment.js';
import { damaged, explain } from './faults.js';
import { Writer } from './writer.js';

/** More changes than fit in this many bytes are written ahead of their commit. */
const MOST_MEMORY: number = 12 * 1024 * 1024;
const KEYS_A_READ = 1000;

/** Ordered keys and values. A change can be read at once, and outlives the process only from its commit on. */
export class Store {
  /** Hears of the first fault, after which nothing more is written. */
  onFault: (error: SilklineError) => void = () => {};
  readonly #db: Environment;
  readonly #folder: string;
  readonly #writer: Writer;
  /** Newest first: the changes since the last commit, and then those of the commits under way. */
  readonly #layers: [Changes, ...Changes[]] = [new Changes()];
  #committing: Promise<void> = Promise.resolve();
  #fault: SilklineError | undefined;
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

  /** The parsed value of a key that must be there. */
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
    if (changes.memory < MOST_MEMORY) return;
    // A commit under way would make what is written now count.
    if (layers.length > 1 || this.#fault || this.#closed) return;
    try {
      this.#writer.writeAhead(changes);
    } catch (error) {
      throw this.#fail(error);
    }
    layers[0] = new Changes();
  }

  /** The first `limit` keys of a space, from `from` on. */
  keys(space: string, from: string, limit: number): string[] {
    const layers = this.#layers.flatMap((layer) => layer.spaces.get(space) ?? []);
    const found: string[] = [];
    try {
      for (const whole of this.#closed ? [] : this.#db.getKeys(rangeOf(space, from))) {
        const key = whole.slice(space.length);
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

  /** Every key of a space, in order. The space may be changed meanwhile. */
  *allKeys(space: string): Generator<string> {
    for (let from: string | undefined = ''; from !== undefined; ) {
      const keys = this.keys(space, from, KEYS_A_READ + 1);
      from = keys[KEYS_A_READ];
      for (const key of keys.slice(0, KEYS_A_READ)) if (this.get(space, key) !== undefined) yield key;
    }
  }

  /** Takes every change so far before it returns, and resolves when they are durable, all or none. */
  commit(summary: string): Promise<void> {
    const [changes] = this.#layers;
    this.#layers.unshift(new Changes());
    this.#committing = this.#committing.then(async () => {
      if (this.#fault) throw this.#fault;
      try {
        await this.#writer.commit(changes, summary);
      } catch (error) {
        throw this.#fail(error);
      }
      this.#layers.pop();
    });
    return this.#committing;
  }

  /** Waits for the commits under way. Later calls, from callbacks that outlast their run, do not reach the disk. */
  async close(): Promise<void> {
    await this.#committing.catch(() => {});
    this.#closed = true;
    this.onFault = () => {};
    await this.#db.close();
  }

  #fail(thrown: unknown): SilklineError {
    if (this.#fault) return this.#fault;
    this.#fault = explain(this.#folder, thrown);
    this.onFault(this.#fault);
    return this.#fault;
  }
}
