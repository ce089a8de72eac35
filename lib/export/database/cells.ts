import { types } from 'node:util';
import { plainValue } from '../../base/plain-value.js';

/** What a value is to a database. The first three are numbers, each able to hold the one before. */
export type Kind = 'integer' | 'number' | 'bigint' | 'boolean' | 'date' | 'json' | 'bytes' | 'text';

/** A value as it was when its item passed: `text` is its form in a text column, with bytes in base64. */
export interface Cell {
  kind: Kind;
  text: string;
}

const NUMBERS: readonly Kind[] = ['integer', 'number', 'bigint'];

export function isNumeric(kind: Kind): boolean {
  return NUMBERS.includes(kind);
}

function wider(a: Kind | undefined, b: Kind | undefined): Kind | undefined {
  if (a === undefined || b === undefined || a === b) return a ?? b;
  return isNumeric(a) && isNumeric(b) ? NUMBERS[Math.max(NUMBERS.indexOf(a), NUMBERS.indexOf(b))] : 'text';
}

/** The narrowest kind that holds all of `cells`, and the values of kind `held`. */
export function kindFor(cells: readonly Cell[], held?: Kind): Kind | undefined {
  return cells.reduce((kind, cell) => wider(kind, cell.kind), held);
}

/** `null` is SQL's NULL, and `undefined` a value that is not there. */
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
  // An object with `toJSON`, such as a URL, may stand for a string.
  const plain = plainValue(value);
  return typeof plain === 'object' && plain !== null
    ? { kind: 'json', text: JSON.stringify(plain) }
    : cellOf(plain);
}
