import { types } from 'node:util';
import { plainValue } from '../../base/plain-value.js';

/** The type of a value, independent of the database. The first three are numeric, from the narrowest to the widest. */
export type Kind = 'integer' | 'number' | 'bigint' | 'boolean' | 'date' | 'json' | 'bytes' | 'text';

/**
 * A snapshot of a value, safe from later changes to its item. `text` is its form in a text column, with bytes in
 * base64.
 */
export interface Cell {
  kind: Kind;
  text: string;
}

const NUMERIC_KINDS: readonly Kind[] = ['integer', 'number', 'bigint'];

export function isNumeric(kind: Kind): boolean {
  return NUMERIC_KINDS.includes(kind);
}

function commonKind(a: Kind | undefined, b: Kind | undefined): Kind | undefined {
  if (a === undefined || b === undefined || a === b) return a ?? b;
  return isNumeric(a) && isNumeric(b)
    ? NUMERIC_KINDS[Math.max(NUMERIC_KINDS.indexOf(a), NUMERIC_KINDS.indexOf(b))]
    : 'text';
}

/** Returns the narrowest kind that can hold all `cells`, and also values of the kind `existing`. */
export function kindFor(cells: readonly Cell[], existing?: Kind): Kind | undefined {
  return cells.reduce((kind, cell) => commonKind(kind, cell.kind), existing);
}

/** Converts a value to a cell. Returns `null` for SQL's NULL, and `undefined` for a value to leave out. */
export function cellOf(value: unknown): Cell | null | undefined {
  if (typeof value === 'string') return { kind: 'text', text: value };
  if (typeof value === 'boolean') return { kind: 'boolean', text: String(value) };
  if (typeof value === 'bigint') return { kind: 'bigint', text: String(value) };
  if (typeof value === 'number') {
    if (!Number.isFinite(value)) return null;
    return { kind: Number.isSafeInteger(value) ? 'integer' : 'number', text: String(value) };
  }
  if (typeof value !== 'object') return undefined;
  if (value === null) return null;
  if (types.isDate(value))
    return Number.isNaN(value.getTime()) ? null : { kind: 'date', text: value.toISOString() };
  if (types.isUint8Array(value)) return { kind: 'bytes', text: Buffer.from(value).toString('base64') };
  // An object with `toJSON`, such as a URL, may convert to a string.
  const plain = plainValue(value);
  return typeof plain === 'object' && plain !== null
    ? { kind: 'json', text: JSON.stringify(plain) }
    : cellOf(plain);
}
