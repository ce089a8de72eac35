/** A whole key with its new value; `undefined` deletes it. */
export type Change = [key: string, value: string | undefined];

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
    this.count += entries.set(key, value).size;
    this.bytes += space.length + key.length + (value?.length ?? 0);
  }

  /** In the order of the keys, so that a run of them touches few pages. */
  *sorted(): Generator<Change> {
    for (const space of [...this.spaces.keys()].sort()) {
      const entries = this.spaces.get(space) as Map<string, string | undefined>;
      for (const key of [...entries.keys()].sort()) yield [space + key, entries.get(key)];
    }
  }
}
