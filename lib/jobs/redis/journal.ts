import { Deque } from '../../base/deque.js';

/** Sends a change, and with it its number, which Redis keeps as the last one from this worker. */
export type Write<T = unknown> = (number: number) => Promise<T>;

/** A Redis that crashes forgets its last second or two, even with `appendonly`. This is what it takes to repeat them. */
export class Journal {
  readonly #most: number;
  readonly #kept: Deque<{ number: number; size: number; write: Write }> = new Deque();
  #size = 0;
  #numbered = 0;
  #forgotten = 0;

  /** Keeps the latest writes, up to `most` requests in all. */
  constructor(most: number) {
    this.#most = most;
  }

  async record<T>(size: number, write: Write<T>): Promise<T> {
    const number = ++this.#numbered;
    const result = await write(number);
    this.#kept.push({ number, size, write });
    this.#size += size;
    while (this.#size > this.#most) {
      const oldest = this.#kept.shift();
      this.#size -= oldest?.size ?? 0;
      this.#forgotten = oldest?.number ?? 0;
    }
    return result;
  }

  /** Repeats the writes after `last`. Returns false, and repeats none, if they are not all here any more. */
  async replay(last: number): Promise<boolean> {
    if (last < this.#forgotten) return false;
    const kept = Array.from({ length: this.#kept.size }, () => this.#kept.shift()).filter((each) => !!each);
    for (const each of kept) this.#kept.push(each);
    for (const { number, write } of kept) if (number > last) await write(number);
    return true;
  }
}
