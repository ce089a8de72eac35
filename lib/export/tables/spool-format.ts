import { isRecord } from '../../base/check.js';
import { plainValue } from '../../base/plain-value.js';
import { storeValue } from '../../jobs/stored-value.js';
import type { Field, Fields } from '../../model/item.js';
import type { Format } from '../formats/format.js';

// Parquet and xlsx files cannot be appended to. Their rows go to a spool, which is converted when the file is closed.
// Jobs keep spools, so this is a stored format. It is UTF-8, with one JSON value on each line:
//
//   {"spool":"silkline","version":1}       the first line
//   [["name",null],["price",0.5]]          declared columns, each with a sample of its type or null
//   {"name":"Lamp","id":{"$":["bigint","7"]}}     a row, in the form of `storeValue`
//
// A spool without rows is empty.

export const SPOOL_VERSION = 1;

/** A column that `fields` or an item declaration names, and a value of its type if the declaration tells the type. */
export type DeclaredColumn = [name: string, sample: unknown];

/** A value for each `dataType` of a Drizzle column. */
const SAMPLES: ReadonlyMap<unknown, unknown> = new Map<unknown, unknown>([
  ['number', 0.5],
  ['bigint', 0n],
  ['boolean', false],
  ['date', new Date(0)],
  ['buffer', Buffer.alloc(0)],
]);

/** Returns whether a value has a type that JSON lacks and a spool keeps. */
function isTyped(value: unknown): boolean {
  if (typeof value === 'bigint') return true;
  return value instanceof Date ? !Number.isNaN(value.getTime()) : value instanceof Uint8Array;
}

function sampleOf({ column, default: fallback, serializer }: Field): unknown {
  if (serializer) return undefined;
  if (!isRecord(column)) return plainValue(fallback, isTyped);
  const isInteger = column.dataType === 'number' && /Int|Serial/.test(String(column.columnType));
  return isInteger ? 0 : SAMPLES.get(column.dataType);
}

export function declaredColumns(fields: Fields): DeclaredColumn[] {
  return Object.entries(fields).map(([name, field]) => [name, sampleOf(field) ?? null]);
}

function line(value: unknown): string {
  return `${JSON.stringify(storeValue(value, 'an item'))}\n`;
}

export function spoolFormat(): Format {
  const written = new WeakSet<Fields>();
  return {
    keep: isTyped,
    row(row, fields): string {
      if (!isRecord(row) || isTyped(row)) throw new TypeError('a row must be an object');
      const text = line({ ...row });
      if (!fields || written.has(fields)) return text;
      const columns = line(declaredColumns(fields));
      written.add(fields);
      return columns + text;
    },
    head: () => line({ spool: 'silkline', version: SPOOL_VERSION }),
    between: '',
    tail: '',
    empty: () => '',
  };
}
