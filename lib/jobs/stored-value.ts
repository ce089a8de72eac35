import { SilklineError } from '../base/error.js';
import { type DeclarationId, declarationIdOf, findDeclaration } from '../model/declarations.js';
import { fieldsOf } from '../model/item.js';

/** A value that `JSON.stringify` preserves. */
export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

/** Returns the name under which a function can be stored, if it has one. */
export type FunctionNamer = (fn: unknown) => string | undefined;

interface EncodeOptions {
  nameOf?: FunctionNamer;
  /** Whether a declared item stays one. Only threads ask for this, so its tag is in no job. */
  keepsDeclarations?: boolean;
}

export const STORABLE_TYPES =
  'Use plain objects, arrays, strings, numbers, booleans, Date, BigInt, Map, Set, RegExp, URL or Buffer.';

/** Marks a value that JSON cannot express, as in `{ $: ['bigint', '7'] }`. Tags are stored, so never change one. */
const TAG = '$';
const MAX_DEPTH = 500;

/** Thrown for a value that cannot be stored. The path is built while it propagates, so valid values need no path. */
export class Unstorable {
  path = '';
  readonly kind: string;

  constructor(kind: string) {
    this.kind = kind;
  }
}

function tagged(...parts: Json[]): Json {
  return { [TAG]: parts };
}

class Encoder {
  readonly #ancestors: object[] = [];
  readonly #options: EncodeOptions;

  constructor(options: EncodeOptions) {
    this.#options = options;
  }

  value(value: unknown): Json {
    if (typeof value === 'string' || typeof value === 'boolean' || value === null) return value;
    if (typeof value === 'number') {
      if (Object.is(value, -0)) return tagged('number', '-0');
      return Number.isFinite(value) ? value : tagged('number', String(value));
    }
    if (value === undefined) return tagged('undefined');
    if (typeof value === 'bigint') return tagged('bigint', String(value));
    if (typeof value !== 'object') {
      const name = this.#options.nameOf?.(value);
      if (name === undefined) throw new Unstorable(`is a ${typeof value}`);
      return name;
    }
    if (this.#ancestors.includes(value)) throw new Unstorable('contains itself');
    if (this.#ancestors.push(value) > MAX_DEPTH)
      throw new Unstorable(`is nested more than ${MAX_DEPTH} levels deep`);
    const stored = this.#object(value);
    this.#ancestors.pop();
    return stored;
  }

  #object(value: object): Json {
    const fields = this.#options.keepsDeclarations ? fieldsOf(value) : undefined;
    if (fields) return tagged('declared', this.#record(value, false), declarationIdOf(fields));
    const prototype: unknown = Object.getPrototypeOf(value);
    if (prototype === Object.prototype || prototype === null) return this.#record(value, prototype === null);
    if (Array.isArray(value)) return Array.from(value, (each, index) => this.#at(index, each));
    if (value instanceof Date) return tagged('date', this.value(value.getTime()));
    if (value instanceof RegExp) return tagged('regexp', value.source, value.flags);
    if (value instanceof URL) return tagged('url', value.href);
    if (value instanceof Uint8Array) {
      const base64 = Buffer.from(value.buffer, value.byteOffset, value.length).toString('base64');
      return tagged(Buffer.isBuffer(value) ? 'buffer' : 'bytes', base64);
    }
    if (prototype === Set.prototype) return tagged('set', this.value([...(value as Set<unknown>)]));
    if (prototype === Map.prototype) return tagged('map', this.#pairs(value as Map<unknown, unknown>));
    throw new Unstorable(`is an instance of ${value.constructor?.name || 'a class'}`);
  }

  #record(value: object, bare: boolean): Json {
    if (bare || Object.hasOwn(value, TAG) || Object.hasOwn(value, '__proto__'))
      return tagged(bare ? 'bare' : 'object', this.#pairs(Object.entries(value)));
    const stored: Record<string, Json> = {};
    for (const key in value) stored[key] = this.#at(key, value[key as keyof object]);
    return stored;
  }

  #pairs(pairs: Iterable<[unknown, unknown]>): Json {
    return Array.from(pairs, ([key, each], index) => {
      const step = typeof key === 'string' || typeof key === 'number' ? key : index;
      return [this.#at(step, key), this.#at(step, each)];
    });
  }

  #at(step: string | number, value: unknown): Json {
    try {
      return this.value(value);
    } catch (thrown) {
      if (thrown instanceof Unstorable && thrown.path.length < 200) {
        const plain = typeof step === 'string' && /^[a-z_$][\w$]*$/i.test(step);
        thrown.path = (plain ? `.${step}` : `[${JSON.stringify(step)}]`) + thrown.path;
      }
      throw thrown;
    }
  }
}

/** Converts a value to JSON types, independently of the Node version. Throws `Unstorable`. */
export function encodeValue(value: unknown, options: EncodeOptions): Json {
  return new Encoder(options).value(value);
}

/**
 * Encodes a value for a job. A function that `nameOf` knows becomes its name.
 * Throws NOT_STORABLE with `what` and the path of the part that cannot be stored. The path begins with `root`.
 */
export function storeValue(value: unknown, what: string, root = '', nameOf?: FunctionNamer): Json {
  try {
    return encodeValue(value, { nameOf });
  } catch (thrown) {
    if (!(thrown instanceof Unstorable)) throw thrown;
    const path = `${root}${thrown.path}`.replace(/^\./, '');
    throw new SilklineError(
      'NOT_STORABLE',
      `A job cannot store ${what}: ${path || 'it'} ${thrown.kind}. ${STORABLE_TYPES}`,
    );
  }
}

function declaredItem(values: object, id: DeclarationId): object {
  const item = findDeclaration(id)?.(values);
  if (!item) {
    const message = `The main thread has no declaration with the fields ${id[0]}. Call defineItem() at the top level of a module.`;
    throw new SilklineError('NOT_TRANSFERABLE', message);
  }
  // Making an item adds defaults and sorts the fields, but the callback may have changed both since.
  if (item !== values) for (const name of Object.keys(item)) Reflect.deleteProperty(item, name);
  return Object.assign(item, values);
}

function untagged([tag, first, second]: Json[]): unknown {
  const inner = restoreValue(first ?? null);
  switch (tag) {
    case 'undefined':
      return undefined;
    case 'number':
      return Number(inner);
    case 'bigint':
      return BigInt(inner as string);
    case 'date':
      return new Date(inner as number);
    case 'regexp':
      return new RegExp(inner as string, second as string);
    case 'url':
      return new URL(inner as string);
    case 'buffer':
      return Buffer.from(inner as string, 'base64');
    case 'bytes':
      return new Uint8Array(Buffer.from(inner as string, 'base64'));
    case 'set':
      return new Set(inner as unknown[]);
    case 'map':
      return new Map(inner as [unknown, unknown][]);
    case 'object':
      return Object.fromEntries(inner as [string, unknown][]);
    case 'bare':
      return Object.setPrototypeOf(Object.fromEntries(inner as [string, unknown][]), null);
    case 'declared':
      return declaredItem(inner as object, second as DeclarationId);
    default:
      throw new SilklineError('JOB_DAMAGED', `The job holds a value of the unknown kind "${tag}".`);
  }
}

/** A fresh copy of the value that `storeValue` was given. */
export function restoreValue(stored: Json): unknown {
  if (typeof stored !== 'object' || stored === null) return stored;
  if (Array.isArray(stored)) return stored.map(restoreValue);
  if (TAG in stored) return untagged(stored[TAG] as Json[]);
  const value: Record<string, unknown> = {};
  for (const key in stored) value[key] = restoreValue(stored[key] as Json);
  return value;
}
