// biome-ignore lint/suspicious/noExplicitAny: an item's author knows what is in it, and may say so
export type Loose = any;

/** What a loader hands to its processors: its `selection`, its `response` and whatever you add. */
export type LoaderContext = Record<string, Loose>;

/** Turns the values of a field into others, or into its final value. */
export type Processor<Result = unknown> = (values: Loose[], context: LoaderContext) => Result;

/** What is known about one field of a declared item. Keys of your own are kept. */
export interface Field<Value = Loose> {
  /**
   * The value that a new item gets if the field is not given. A function is called for each item.
   * @default undefined
   */
  default?: Value | (() => Value);
  /**
   * Gives what exporters write in place of the value. It is not called for `undefined` or `null`.
   * @default undefined
   */
  serializer?: (value: Value) => unknown;
  /**
   * Runs in a loader on the values of each `add`.
   * @default undefined
   */
  input?: Processor;
  /**
   * Runs in a loader on all the values that were added, and gives the field's value.
   * @default undefined
   */
  output?: Processor;
  [metadata: string]: unknown;
}

/** Fields by name, in the order of their declaration. */
export type Fields = Readonly<Record<string, Field>>;

/** @internal A declaration and its items answer to this key with their fields. */
export const FIELDS: unique symbol = Symbol.for('silkline.fields');

/** The declared fields of an item or of its declaration; `undefined` for a plain object. */
export function fieldsOf(item: object): Fields | undefined {
  return (item as { [FIELDS]?: Fields })[FIELDS];
}
