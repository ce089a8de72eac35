import { Heap } from '../../base/heap.js';
import type { Store } from './store.js';

const FIRST_READ = 8;

function lower(a: string, b: string): boolean {
  return a < b;
}

/** Gives out the keys of one space, lowest first. Only the next few are in memory, and no value is. */
export class DiskQueue {
  readonly #store: Store;
  readonly #space: string;
  readonly #room: () => number;
  /** Keys that were taken. They stay in the store until they are removed, so a kill gives them back. */
  readonly #taken: Set<string> = new Set();
  #next: Heap<string> = new Heap(lower);
  /** Every waiting key below this one is in `#next`; `undefined` when all are. */
  #horizon: string | undefined = '';
  #nextRead: number = FIRST_READ;

  /** `room` says how many keys it may keep in memory. */
  constructor(store: Store, space: string, room: () => number) {
    this.#store = store;
    this.#space = space;
    this.#room = room;
  }

  push(key: string, value: string): void {
    this.#store.set(this.#space, key, value);
    this.#note(key);
  }

  peek(): string | undefined {
    while (this.#next.size === 0 && this.#horizon !== undefined) {
      const count = Math.min(this.#nextRead, this.#room());
      const keys = this.#store.keys(this.#space, this.#horizon, count + 1);
      this.#nextRead = count * 4;
      this.#horizon = keys[count];
      for (const key of keys.slice(0, count)) if (!this.#taken.has(key)) this.#next.push(key);
    }
    return this.#next.peek();
  }

  /** Takes the key that `peek` gave, and parses its value. */
  take<T>(): T {
    const key = this.#next.pop() as string;
    this.#taken.add(key);
    return this.#store.read(this.#space, key);
  }

  putBack(key: string): void {
    this.#taken.delete(key);
    this.#note(key);
  }

  remove(key: string): void {
    this.#taken.delete(key);
    this.#store.set(this.#space, key, undefined);
  }

  #note(key: string): void {
    if (this.#horizon !== undefined && key >= this.#horizon) return;
    const all = this.#next;
    all.push(key);
    if (all.size <= this.#room()) return;
    this.#next = new Heap(lower);
    for (let kept = this.#room() >> 1; kept > 0; kept--) this.#next.push(all.pop() as string);
    this.#horizon = all.pop();
  }
}
