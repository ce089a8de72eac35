import type { Row } from '../feed.js';

/** The most nested fields in one column. Beyond that the keys are data, such as ids, and the column becomes JSON. */
const MAX_NESTED_FIELDS = 1000;
/** The most levels of lists and objects. What lies deeper becomes JSON, because readers limit a schema's depth. */
const MAX_DEPTH = 20;
const MAX_EXACT_DOUBLE: bigint = 2n ** 53n;
const MAX_INT64: bigint = 2n ** 63n - 1n;
export const DECIMAL_DIGITS = 38;
const DECIMAL_LIMIT: bigint = 10n ** BigInt(DECIMAL_DIGITS);

/**
 * The type of a value. An `integer` fits a double exactly, a `long` needs 64 bits, and a `decimal` up to 38 digits.
 */
export type Kind =
  'integer' | 'long' | 'decimal' | 'double' | 'boolean' | 'date' | 'bytes' | 'list' | 'object' | 'text';

/** From the narrowest to the widest. */
const WHOLE_NUMBERS: readonly Kind[] = ['integer', 'long', 'decimal'];

function bigintKind(value: bigint): Kind {
  const size = value < 0n ? -value : value;
  if (size <= MAX_EXACT_DOUBLE) return 'integer';
  if (value <= MAX_INT64 && size <= MAX_INT64 + 1n) return 'long';
  return size < DECIMAL_LIMIT ? 'decimal' : 'text';
}

function kindOf(value: unknown): Kind {
  if (typeof value === 'string') return 'text';
  if (typeof value === 'number') return Number.isSafeInteger(value) ? 'integer' : 'double';
  if (typeof value === 'boolean') return 'boolean';
  if (typeof value === 'bigint') return bigintKind(value);
  if (Array.isArray(value)) return 'list';
  if (value instanceof Date) return 'date';
  return value instanceof Uint8Array ? 'bytes' : 'object';
}

/** Returns the narrowest kind that holds the values of both kinds without rounding. */
function widen(a: Kind, b: Kind): Kind {
  if (a === b) return a;
  if ((a === 'integer' && b === 'double') || (a === 'double' && b === 'integer')) return 'double';
  const [rankA, rankB] = [WHOLE_NUMBERS.indexOf(a), WHOLE_NUMBERS.indexOf(b)];
  if (rankA < 0 || rankB < 0) return 'text';
  return rankA > rankB ? a : b;
}

/** The type that holds every value of a column, or of one place inside a column's lists and objects. */
export class ValueType {
  /** Undefined while there have been only nulls. */
  kind: Kind | undefined;
  /** The type of a list's elements. */
  element: ValueType | undefined;
  /** The types of an object's fields. */
  readonly fields: Map<string, ValueType> = new Map();
  readonly #column: ValueType;
  readonly #depth: number;
  #nestedFields = 0;

  constructor(parent?: ValueType) {
    this.#column = parent ? parent.#column : this;
    this.#depth = parent ? parent.#depth + 1 : 0;
  }

  /** Widens the type so that it holds `value` too. */
  add(value: unknown): void {
    if (value === null || value === undefined || this.kind === 'text') return;
    const kind = kindOf(value);
    this.kind = widen(this.kind ?? kind, kind);
    if (this.kind !== 'list' && this.kind !== 'object') return;
    if (this.#depth === MAX_DEPTH) this.kind = 'text';
    else if (this.kind === 'object') this.#addFields(value as Row);
    else {
      this.element ??= new ValueType(this);
      for (const each of value as unknown[]) this.element.add(each);
    }
  }

  /** A declared type applies to a column without values, and makes a column of integers a column of doubles. */
  addDeclared(sample: unknown): void {
    if (this.kind === undefined || (this.kind === 'integer' && typeof sample === 'number')) this.add(sample);
  }

  #addFields(value: Row): void {
    for (const name of Object.keys(value)) {
      if (!this.fields.has(name)) {
        if (++this.#column.#nestedFields > MAX_NESTED_FIELDS) {
          this.#column.kind = 'text';
          return;
        }
        this.fields.set(name, new ValueType(this));
      }
      this.fields.get(name)?.add(value[name]);
    }
  }
}
