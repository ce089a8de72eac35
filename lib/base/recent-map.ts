/** A map that forgets what has not been used for long. It holds at least `size` entries, and at most twice that. */
export class RecentMap<Value> {
  readonly #size: number;
  // Two generations make a hit one look-up, where reordering one map would cost a delete and a set.
  #young: Map<string, Value> = new Map();
  #old: Map<string, Value> = new Map();

  constructor(size: number) {
    this.#size = size;
  }

  get(key: string): Value | undefined {
    const young = this.#young.get(key);
    if (young !== undefined) return young;
    const old = this.#old.get(key);
    if (old !== undefined) this.set(key, old);
    return old;
  }

  set(key: string, value: Value): void {
    if (this.#young.size >= this.#size && !this.#young.has(key)) {
      this.#old = this.#young;
      this.#young = new Map();
    }
    this.#young.set(key, value);
  }

  delete(key: string): void {
    this.#young.delete(key);
    this.#old.delete(key);
  }
}
