import { Deque } from '../../base/deque.js';

/** Sends a write with its sequence number. Redis stores the number as this worker's latest. */
export type Write<T = unknown> = (sequence: number) => Promise<T>;

/** Keeps recent writes for replay. A Redis that crashes loses its last second or two, even with `appendonly`. */
export class Journal {
  readonly #maxSize: number;
  readonly #entries: Deque<{ sequence: number; size: number; write: Write }> = new Deque();
  #size = 0;
  #lastSequence = 0;
  #lastDropped = 0;

  /** Keeps the latest writes, up to a total of `maxSize` requests. */
  constructor(maxSize: number) {
    this.#maxSize = maxSize;
  }

  async record<T>(size: number, write: Write<T>): Promise<T> {
    const sequence = ++this.#lastSequence;
    const result = await write(sequence);
    this.#entries.push({ sequence, size, write });
    this.#size += size;
    while (this.#size > this.#maxSize) {
      const oldest = this.#entries.shift();
      this.#size -= oldest?.size ?? 0;
      this.#lastDropped = oldest?.sequence ?? 0;
    }
    return result;
  }

  /** Repeats the writes after number `last`, in order. If some are no longer kept, repeats none and returns false. */
  async replay(last: number): Promise<boolean> {
    if (last < this.#lastDropped) return false;
    const entries = Array.from({ length: this.#entries.size }, () => this.#entries.shift()).filter(
      (each) => !!each,
    );
    for (const each of entries) this.#entries.push(each);
    for (const { sequence, write } of entries) if (sequence > last) await write(sequence);
    return true;
  }
}
