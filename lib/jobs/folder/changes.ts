import { mayBeReplaced } from './keys.js';

/** A whole key with its new value; `undefined` deletes it. */
export type Change = [key: string, value: string | undefined];

/** What V8 needs for an entry of a `Map` and its strings, and for a `Map`. */
const ENTRY_BYTES = 100;
const SPACE_BYTES = 400;

/** Changes that are not on disk yet. */
export class Changes {
  count = 0;
  /** About how many bytes they take. */
  bytes = 0;
  readonly spaces: Map<string, Map<string, string | undefined>> = new Map();

  set(space: string, key: string, value: string | undefined): void {
    let entries = this.spaces.get(space);
    if (!entries) {
      entries = new Map();
      this.spaces.set(space, entries);
    }
    this.count -= entries.size;
    // A key that comes and goes between two writes need never reach the disk.
    if (value === undefined && !mayBeReplaced(space) && entries.get(key) !== undefined) entries.delete(key);
    else entries.set(key, value);
    this.count += entries.size;
    this.bytes += space.length + key.length + (value?.length ?? 0);
  }

  /** About how much memory they take. */
  get memory(): number {
    return this.bytes + this.count * ENTRY_BYTES + this.spaces.size * SPACE_BYTES;
  }

  /** In the order of the keys, so that a run of them touches few pages. */
  *sorted(): Generator<Change> {
    for (const space of [...this.spaces.keys()].sort()) {
      const entries = this.spaces.get(space) as Map<string, string | undefined>;
      for (const key of [...entries.keys()].sort()) yield [space + key, entries.get(key)];
    }
  }
}
