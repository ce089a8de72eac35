import { mayBeReplaced } from './keys.js';

/** A full key and its new value. `undefined` deletes the key. */
export type Change = [key: string, value: string | undefined];

/** Estimates of V8's memory overhead for one `Map` entry with its strings, and for one `Map`. */
const ENTRY_BYTES = 100;
const SPACE_BYTES = 400;

/** Changes that are not on disk yet. */
export class Changes {
  count = 0;
  /** The approximate size of the keys and values. */
  bytes = 0;
  readonly spaces: Map<string, Map<string, string | undefined>> = new Map();

  set(space: string, key: string, value: string | undefined): void {
    let entries = this.spaces.get(space);
    if (!entries) {
      entries = new Map();
      this.spaces.set(space, entries);
    }
    this.count -= entries.size;
    // A write-once key that is set and deleted between two writes is not on disk, so it needs no delete.
    if (value === undefined && !mayBeReplaced(space) && entries.get(key) !== undefined) entries.delete(key);
    else entries.set(key, value);
    this.count += entries.size;
    this.bytes += space.length + key.length + (value?.length ?? 0);
  }

  /** The approximate memory use, in bytes. */
  get memory(): number {
    return this.bytes + this.count * ENTRY_BYTES + this.spaces.size * SPACE_BYTES;
  }

  /** Yields the changes in key order, so that consecutive changes touch few pages. */
  *sorted(): Generator<Change> {
    for (const space of [...this.spaces.keys()].sort()) {
      const entries = this.spaces.get(space) as Map<string, string | undefined>;
      for (const key of [...entries.keys()].sort()) yield [space + key, entries.get(key)];
    }
  }
}
