import { checkOptions, describe, is, isRecord } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import { rememberDeclaration } from '../model/declarations.js';
import { FIELDS, type Field, type Fields, fieldsOf } from '../model/item.js';
import { createItem, deepCopy } from './item.js';
import type { Extended, Typed } from './item-types.js';

/** An item type. Call it to create an item. `ReturnType<typeof Product>` is the TypeScript type of its items. */
export interface ItemDeclaration<Item> {
  (values?: Partial<Item>): Item;
  /** Each field's metadata, in the order of declaration. */
  readonly fields: { readonly [Name in keyof Item]-?: Field };
  /** Returns a declaration with more fields. If a field is declared again, its metadata is merged. */
  extend<More extends Fields>(fields: More): ItemDeclaration<Extended<Item, More>>;
  /** Returns a deep copy of `item`, with `changes` applied. */
  copy(item: Partial<Item>, changes?: Partial<Item>): Item;
  /** Returns whether `item` was created by this declaration, or by one that extends it. */
  is(item: unknown): item is Item;
}

/** Maps the fields of each declaration to the fields that it extends. `is` follows this chain. */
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

/**
 * Creates a declaration with the fields of `base` and `more`. `members` are extra methods, which extensions inherit.
 */
export function declare(base: Fields, more: unknown, members: object = {}): object {
  checkFields(more);
  const merged = Object.entries(more).map(([name, own]) => [name, Object.freeze({ ...base[name], ...own })]);
  const fields: Fields = Object.freeze({ ...base, ...Object.fromEntries(merged) });
  parents.set(fields, base);
  function declaration(values?: object): object {
    return createItem(fields, values);
  }
  rememberDeclaration(fields, declaration);
  return Object.assign(declaration, members, {
    [FIELDS]: fields,
    fields,
    extend: (added: unknown) => declare(fields, added, members),
    copy: (item: object, changes?: object) => createItem(fields, { ...deepCopy(item), ...changes }),
    is(item: unknown): boolean {
      let ancestor = isRecord(item) ? fieldsOf(item) : undefined;
      while (ancestor && ancestor !== fields) ancestor = parents.get(ancestor);
      return ancestor !== undefined;
    },
  });
}

/** Declares an item type. Its items throw when a field that is not in `fields` is set. */
export function defineItem<Declared extends Fields>(
  fields: Declared,
): ItemDeclaration<Extended<object, Declared>> {
  return declare({}, fields) as ItemDeclaration<Extended<object, Declared>>;
}

/** Sets a field's TypeScript type: `price: field<number>()`. At run time it only returns `metadata`. */
export function field<Value>(
  metadata: Field<Value> & { default: Value | (() => Value) },
): Typed<Value> & { default: unknown };
export function field<Value>(metadata?: Field<Value>): Typed<Value>;
export function field(metadata: Field = {}): Field {
  return metadata;
}
