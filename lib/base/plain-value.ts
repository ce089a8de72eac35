import { types } from 'node:util';

/** Deeper than this, an item is taken to contain itself. */
const DEEPEST = 500;

/** Picks the BigInts and class instances that stay as they are. */
type Keep = ((value: unknown) => boolean) | undefined;

function plainRecord(record: Record<string, unknown>, keep: Keep, depth: number): object {
  let copy: Record<string, unknown> | undefined;
  for (const key in record) {
    const value = record[key];
    if (typeof value === 'string' || typeof value === 'number' || !Object.hasOwn(record, key)) continue;
    const plain = plainValue(value, keep, depth);
    if (plain === value) continue;
    copy ??= { ...record };
    copy[key] = plain;
  }
  return copy ?? record;
}

function plainInstance(value: object, keep: Keep, depth: number): unknown {
  if (keep?.(value)) return value;
  if (ArrayBuffer.isView(value) && types.isUint8Array(value)) return Buffer.from(value).toString('base64');
  if ('toJSON' in value && typeof value.toJSON === 'function') return plainValue(value.toJSON(), keep, depth);
  if (types.isMap(value)) return plainValue(Object.fromEntries(value), keep, depth);
  if (types.isPromise(value)) throw new TypeError('it contains a promise. Add the missing await');
  if (types.isRegExp(value) || types.isNativeError(value)) return String(value);
  if (Symbol.iterator in value) return plainValue([...(value as Iterable<unknown>)], keep, depth);
  return plainRecord({ ...value }, keep, depth);
}

/** The value in JSON's own types, which every format starts from. What needs no change is not copied. */
export function plainValue(value: unknown, keep?: Keep, depth = 0): unknown {
  if (typeof value === 'bigint') return keep?.(value) ? value : String(value);
  if (typeof value === 'function' || typeof value === 'symbol') return undefined;
  if (typeof value !== 'object' || value === null) return value;
  if (depth > DEEPEST)
    throw new TypeError(`it contains itself, or is nested more than ${DEEPEST} levels deep`);
  if (Array.isArray(value)) return value.map((each) => plainValue(each, keep, depth + 1));
  const record = value as Record<string, unknown>;
  const prototype = Object.getPrototypeOf(value);
  return (prototype === Object.prototype || prototype === null) && record.toJSON === undefined
    ? plainRecord(record, keep, depth + 1)
    : plainInstance(value, keep, depth + 1);
}
