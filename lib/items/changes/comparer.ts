import { hash } from 'node:crypto';
import { isRecord, isThenable } from '../../base/check.js';
import { plainValue } from '../../base/plain-value.js';
import { fieldValue, isFilled } from '../../core/field-shares.js';
import type { Loose } from '../../model/item.js';
import type { Values } from '../item.js';
import type { OnlyChangedOptions } from './options.js';

/** A longer key is stored as its beginning and its hash. */
const MAX_KEY_BYTES = 200;

/** The paths that go on below the field `name`. */
function pathsBelow(paths: readonly string[], name: string): readonly string[] {
  if (paths.length === 0) return paths;
  return paths.filter((path) => path.startsWith(`${name}.`)).map((path) => path.slice(name.length + 1));
}

/** The JSON of a plain value, with sorted fields and without the ignored paths. A path applies to each entry of a list. */
function sortedJson(value: unknown, ignore: readonly string[] = []): string {
  if (Array.isArray(value)) return `[${value.map((each) => sortedJson(each, ignore)).join(',')}]`;
  if (!isRecord(value)) return JSON.stringify(value) ?? 'null';
  const fields = Object.keys(value)
    .filter((name) => value[name] !== undefined && !ignore.includes(name))
    .sort()
    .map((name) => `${JSON.stringify(name)}:${sortedJson(value[name], pathsBelow(ignore, name))}`);
  return `{${fields.join(',')}}`;
}

/** A copy of the fields that an output would write. */
export function valuesOf(item: object): Values {
  const values =
    typeof (item as Values).toJSON === 'function' || item instanceof Map ? plainValue(item) : item;
  if (!isRecord(values)) throw new TypeError('only an object with fields can be compared');
  return { ...values };
}

/** Decides which items are the same item, and whether their content is equal. */
export class Comparer {
  /** The fields of the key. Empty if the key is a function. */
  readonly keyNames: readonly string[];
  readonly #key: OnlyChangedOptions<Loose>['key'];
  readonly #ignore: readonly string[];

  constructor({ key, ignore = [] }: OnlyChangedOptions<Loose>) {
    this.#key = key;
    this.keyNames = typeof key === 'function' ? [] : [key].flat();
    this.#ignore = [ignore].flat();
  }

  /**
   * The item's key as a string of bytes, or undefined if it has none. Stores keep it, so its form must not change. It
   * is not a hash, so that keys which a crawl meets together are also close on the disk.
   */
  keyOf(item: object): string | undefined {
    const key = this.#key;
    const parts =
      typeof key === 'function' ? [key(item)].flat() : this.keyNames.map((name) => fieldValue(item, name));
    if (parts.some(isThenable))
      throw new TypeError('the key function returned a promise, but it cannot be async');
    if (!parts.some((part) => isFilled(part))) return undefined;
    const bytes = Buffer.from(sortedJson(plainValue(parts)));
    const start = bytes.toString('latin1', 0, MAX_KEY_BYTES);
    return bytes.length > MAX_KEY_BYTES ? start + hash('sha256', bytes, 'base64url') : start;
  }

  /** Equal for two items exactly if nothing has changed between them. */
  digestOf(values: Values): string {
    return hash('sha256', sortedJson(plainValue(values), this.#ignore), 'base64url').slice(0, 22);
  }

  /** The earlier value of each field that differs. It is null for a field that is new. */
  previousOf(earlier: Values, now: Values): Values {
    const [before, after] = [new Map(Object.entries(earlier)), new Map(Object.entries(now))];
    const textOf = (values: Map<string, unknown>, name: string): string =>
      sortedJson(plainValue({ [name]: values.get(name) }), this.#ignore);
    const names = [...new Set([...after.keys(), ...before.keys()])];
    const changed = names.filter((name) => textOf(before, name) !== textOf(after, name));
    return Object.fromEntries(changed.map((name) => [name, before.get(name) ?? null]));
  }
}
