/** A queue that gives from either end in constant time; `Array.shift` moves a large array on every call. */
export class Deque<T> {
  #entries: (T | undefined)[] = [];
  #head = 0;

  get size(): number {
    return this.#entries.length - this.#head;
  }

  get first(): T | undefined {
    return this.#entries[this.#head];
  }

  get last(): T | undefined {
    return this.#entries.at(-1);
  }

  push(entry: T): void {
    this.#entries.push(entry);
  }

  pop(): T | undefined {
    return this.size > 0 ? this.#entries.pop() : undefined;
  }

  shift(): T | undefined {
    if (this.size === 0) return undefined;
    const entry = this.#entries[this.#head];
    this.#entries[this.#head++] = undefined;
    if (this.#head >= 1024 && this.#head * 2 >= this.#entries.length) {
      this.#entries = this.#entries.slice(this.#head);
      this.#head = 0;
    }
    return entry;
  }
}
