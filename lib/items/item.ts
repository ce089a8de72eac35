import { describe, isRecord } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import { didYouMeanOneOf } from '../base/nearest.js';
import { FIELDS, type Fields, fieldsOf } from '../model/item.js';

export type Values = Record<string, unknown>;

export function checkField(fields: Fields, name: string): void {
  if (Object.hasOwn(fields, name)) return;
  const message = `The item declares no field "${name}".${didYouMeanOneOf(name, Object.keys(fields))}`;
  throw new SilklineError('UNKNOWN_FIELD', message);
}

/** Copies the arrays, plain objects, dates, maps and sets in `value`, at any depth. Other objects are shared. */
export function deepCopy<T>(value: T, copies: Map<unknown, unknown> = new Map()): T {
  if (typeof value !== 'object' || value === null) return value;
  if (copies.has(value)) return copies.get(value) as T;
  if (value instanceof Date) return new Date(value) as T;
  if (value instanceof Set) return new Set(deepCopy([...value], copies)) as T;
  if (value instanceof Map) return new Map(deepCopy([...value], copies)) as T;
  if (!Array.isArray(value) && Object.getPrototypeOf(value) !== Object.prototype) return value;
  const copy = (Array.isArray(value) ? [...value] : { ...value }) as Values;
  const fields = fieldsOf(value);
  // Register the copy before its children are copied, so that a circular reference resolves to it.
  copies.set(value, fields ? withFieldCheck(fields, copy) : copy);
  for (const key of Object.keys(copy)) copy[key] = deepCopy(copy[key], copies);
  return copies.get(value) as T;
}

const handlers: WeakMap<Fields, ProxyHandler<Values>> = new WeakMap();

/**
 * Wraps `values` in a proxy that rejects undeclared fields. Unlike a class instance, a proxy prints and compares like a
 * plain object.
 */
function withFieldCheck(fields: Fields, values: Values): Values {
  let handler = handlers.get(fields);
  handler ??= {
    get: (target, key) => (key === FIELDS ? fields : target[key as string]),
    defineProperty(target, key, descriptor): boolean {
      if (typeof key === 'string') checkField(fields, key);
      return Reflect.defineProperty(target, key, descriptor);
    },
  };
  handlers.set(fields, handler);
  return new Proxy(values, handler);
}

/** Creates an item from `given` and the defaults, with its keys in declaration order. It rejects undeclared fields. */
export function createItem(fields: Fields, given: unknown = {}): Values {
  if (!isRecord(given)) {
    throw new SilklineError(
      'INVALID_ITEM',
      `An item must be made from an object, but got ${describe(given)}.`,
    );
  }
  for (const name of Object.keys(given)) checkField(fields, name);
  const values: Values = {};
  for (const name in fields) {
    let value = Object.hasOwn(given, name) ? given[name] : undefined;
    if (value === undefined) {
      const fallback = fields[name]?.default;
      value = typeof fallback === 'function' ? fallback() : deepCopy(fallback);
    }
    if (value !== undefined) values[name] = value;
  }
  return withFieldCheck(fields, values);
}
