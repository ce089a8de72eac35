import { checkOptions, describe, is, isRecord } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import { FIELDS, type Field, type Fields, fieldsOf } from '../model/item.js';
import { copyOf, makeItem } from './item.js';
import type { Extended, Typed } from './item-types.js';

/** A kind of item. Call it to make one; `ReturnType<typeof Product>` is their type. */
export interface ItemDeclaration<Item> {
  (values?: Partial<Item>): Item;
  /** Each field's metadata, in the order of declaration. */
  readonly fields: { readonly [Name in keyof Item]-?: Field };
  /** A declaration with more fields. The metadata of a field that is declared again is merged. */
  extend<More extends Fields>(fields: More): ItemDeclaration<Extended<Item, More>>;
  /** A deep copy, with `changes`. */
  copy(item: Partial<Item>, changes?: Partial<Item>): Item;
  /** Whether this declaration, or one that extends it, made `item`. */
  is(item: unknown): item is Item;
}

/** The fields that a declaration's fields were extended from. */
const parents: WeakMap<Fields, Fields> = new WeakMap();

function checkFields(fields: unknown): asserts fields is Fields {
  if (!isRecord(fields)) {
    const message = `Fields are declared as { name: {}, price: { default: 0 } }, but got ${describe(fields)}.`;
    throw new SilklineError('INVALID_FIELD', message);
  }
  for (const [name, metadata] of Object.entries(fields)) {
    if (!isRecord(metadata) || name === '__proto__') {
      const message = `The field "${name}" needs an object of metadata, such as {}, but has ${describe(metadata)}.`;
      throw new SilklineError('INVALID_FIELD', message);
    }
    const { serializer, input, output } = metadata;
    const checks = { serializer: is.function, input: is.function, output: is.function };
    checkOptions(`the field "${name}"`, { serializer, input, output }, checks);
  }
}

/** The declaration of `base`'s fields with `more`. `members` gives what it and its extensions have besides. */
export function declare(base: Fields, more: unknown, members: object = {}): object {
  checkFields(more);
  const merged = Object.entries(more).map(([name, own]) => [name, Object.freeze({ ...base[name], ...own })]);
  const fields: Fields = Object.freeze({ ...base, ...Object.fromEntries(merged) });
  parents.set(fields, base);
  function declaration(values?: object): object {
    return makeItem(fields, values);
  }
  return Object.assign(declaration, members, {
    [FIELDS]: fields,
    fields,
    extend: (added: unknown) => declare(fields, added, members),
    copy: (item: object, changes?: object) => makeItem(fields, { ...copyOf(item), ...changes }),
    is(item: unknown): boolean {
      let kind = isRecord(item) ? fieldsOf(item) : undefined;
      while (kind && kind !== fields) kind = parents.get(kind);
      return kind !== undefined;
    },
  });
}

/** Declares a kind of item, which refuses a field that is not among `fields`. */
export function defineItem<Declared extends Fields>(
  fields: Declared,
): ItemDeclaration<Extended<object, Declared>> {
  return declare({}, fields) as ItemDeclaration<Extended<object, Declared>>;
}

/** States a field's type: `price: field<number>()`. It gives back its metadata. */
export function field<Value>(
  metadata: Field<Value> & { default: Value | (() => Value) },
): Typed<Value> & { default: unknown };
export function field<Value>(metadata?: Field<Value>): Typed<Value>;
export function field(metadata: Field = {}): Field {
  return metadata;
}
