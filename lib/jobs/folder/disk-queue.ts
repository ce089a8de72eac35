import { Heap } from '../../base/heap.js';
import type { Store } from './store.js';

const FIRST_READ_SIZE = 8;

function lower(a: string, b: string): boolean {
  return a < b;
}

/** A queue of the keys in one space, lowest first. Only the next few keys are in memory, and no values. */
export class DiskQueue {
  readonly #store: Store;
  readonly #space: string;
  readonly #maxKeys: () => number;
  /** Keys that were taken. They stay in the store until `remove`, so they are queued again after a kill. */
  readonly #taken: Set<string> = new Set();
  #next: Heap<string> = new Heap(lower);
  /** Invariant: `#next` holds every waiting key below this one. `undefined` means that it holds all of them. */
  #loadedBelow: string | undefined = '';
  #readSize: number = FIRST_READ_SIZE;

  /** `maxKeys` returns how many keys the queue may keep in memory. */
  constructor(store: Store, space: string, maxKeys: () => number) {
    this.#store = store;
    this.#space = space;
    this.#maxKeys = maxKeys;
  }

  push(key: string, value: string): void {
    this.#store.set(this.#space, key, value);
    this.#cacheKey(key);
  }

  peek(): string | undefined {
    while (this.#next.size === 0 && this.#loadedBelow !== undefined) {
      const count = Math.min(this.#readSize, this.#maxKeys());
      const keys = this.#store.keys(this.#space, this.#loadedBelow, count + 1);
      this.#readSize = count * 4;
      this.#loadedBelow = keys[count];
      for (const key of keys.slice(0, count)) if (!this.#taken.has(key)) this.#next.push(key);
    }
    return this.#next.peek();
  }

  /** Takes the key that `peek` returned, and returns its parsed value. Call `peek` first: it loads the keys. */
  take<T>(): T {
    const key = this.#next.pop() as string;
    this.#taken.add(key);
    return this.#store.read(this.#space, key);
  }

  putBack(key: string): void {
    this.#taken.delete(key);
    this.#cacheKey(key);
  }

  remove(key: string): void {
    this.#taken.delete(key);
    this.#store.set(this.#space, key, undefined);
  }

  /** Adds a waiting key to `#next` if the invariant requires it. When `#next` is full, keeps its lower half. */
  #cacheKey(key: string): void {
    if (this.#loadedBelow !== undefined && key >= this.#loadedBelow) return;
    const all = this.#next;
    all.push(key);
    if (all.size <= this.#maxKeys()) return;
    this.#next = new Heap(lower);
    for (let kept = this.#maxKeys() >> 1; kept > 0; kept--) this.#next.push(all.pop() as string);
    this.#loadedBelow = all.pop();
  }
}
