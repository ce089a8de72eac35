// A yielded object is not copied, because programs may rely on its identity. So if a callback changes it and yields it
// again, the earlier output changes too. This file notices that.
import type { Warn } from '../../base/warn.js';

/** Such a mistake repeats on every page, so only the first calls of each callback are inspected. */
const CALLS_PER_CALLBACK = 20;
const OUTPUTS_PER_CALL = 50;
const MAX_CALLBACKS = 200;
/** Limits for the inspection of one output. */
const MAX_OBJECTS = 40;
const MAX_ENTRIES = 100;

/** How an object was yielded: as an item or a part of one, or in the `data` of a request or a group. */
export type Use = 'item' | 'data';

interface Snapshot {
  use: Use;
  entries: unknown[];
}

function isContainer(value: unknown): value is object {
  if (typeof value !== 'object' || value === null) return false;
  return Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype;
}

/** The size of an object, and its first keys and values. */
function entriesOf(object: object): unknown[] {
  if (Array.isArray(object)) return [object.length, ...object.slice(0, MAX_ENTRIES)];
  const keys = Object.keys(object);
  const first = keys.slice(0, MAX_ENTRIES);
  // Descriptors, so that no getter of the user's runs an extra time.
  return [keys.length, ...first, ...first.map((key) => Object.getOwnPropertyDescriptor(object, key)?.value)];
}

/** `root`, and the arrays and plain objects in it, breadth first. */
function objectsIn(root: unknown, limit: number): Map<object, unknown[]> {
  const found = new Map<object, unknown[]>();
  if (typeof root === 'object' && root !== null && !ArrayBuffer.isView(root))
    found.set(root, entriesOf(root));
  for (const entries of found.values()) {
    for (const value of entries) {
      if (found.size < limit && isContainer(value) && !found.has(value)) found.set(value, entriesOf(value));
    }
  }
  return found;
}

/** Watches the outputs of one call. */
export type ReuseWatch = (value: unknown, use: Use) => void;

export class ReusedObjects {
  readonly #warn: Warn;
  readonly #snapshots: WeakMap<object, Snapshot> = new WeakMap();
  readonly #calls: Map<string, number> = new Map();

  constructor(warn: Warn) {
    this.#warn = warn;
  }

  /**
   * Begins a call of the callback `label`, and returns undefined if that call is not inspected. `received` is the
   * data that has arrived with the call. The callback may change that and pass it on.
   */
  watch(label: string, received: readonly unknown[] = []): ReuseWatch | undefined {
    const calls = this.#calls.get(label) ?? 0;
    if (calls >= CALLS_PER_CALLBACK || this.#calls.size >= MAX_CALLBACKS) return undefined;
    this.#calls.set(label, calls + 1);
    for (const object of objectsIn(received, MAX_OBJECTS * 4).keys()) {
      if (this.#snapshots.get(object)?.use === 'data') this.#snapshots.delete(object);
    }
    let left = OUTPUTS_PER_CALL;
    return (value, use) => {
      if (left-- > 0) this.#compare(label, value, use);
    };
  }

  /** `label` has used the same object twice, and may have changed it in between. */
  warnAbout(label: string, use: Use): void {
    const [what, line] =
      use === 'item' ? ['as an item', 'yield { ...item }'] : ['in "data"', 'data: { ...data }'];
    this.#warn(
      `reused object ${label}`,
      `${label} used the same object again ${what}. It is not copied, so a change to it also changes the earlier ` +
        `results. Make a new object each time: ${line}. Copy the objects and arrays inside it too, if you change them.`,
    );
  }

  #compare(label: string, value: unknown, use: Use): void {
    for (const [object, entries] of objectsIn(value, MAX_OBJECTS)) {
      const earlier = this.#snapshots.get(object)?.entries;
      if (earlier?.some((entry, at) => !Object.is(entry, entries[at]))) this.warnAbout(label, use);
      this.#snapshots.set(object, { use, entries });
    }
  }
}
