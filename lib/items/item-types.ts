import type { Field, Loose } from '../model/item.js';

declare const VALUE: unique symbol;

/** A field whose type was stated with `field<Value>()`. */
export type Typed<Value> = Field<Value> & { readonly [VALUE]: Value };

type Widened<Value> = [Value] extends [never[]]
  ? unknown[]
  : [Value] extends [null]
    ? unknown
    : Value extends boolean
      ? boolean
      : Value;

/**
 * A field's value type. In order of precedence: the type given to `field<Value>()`, the output processor's result, the
 * type of the default, and the serializer's parameter.
 */
type ValueOf<F, Otherwise> = F extends { readonly [VALUE]: infer Value }
  ? Value
  : F extends { output: (...args: Loose[]) => infer Value }
    ? Exclude<Value, undefined> | (F extends { default: null } ? null : never)
    : F extends { default: infer Default }
      ? Widened<Default extends () => infer Value ? Value : Default>
      : F extends { serializer: (value: infer Value) => unknown }
        ? Value
        : Otherwise;

type Inherited<Base, Name> = Name extends keyof Base ? Exclude<Base[Name], undefined> : unknown;

type AlwaysThere<Base, Declared> = {
  [Name in keyof Declared]: Declared[Name] extends { default: unknown }
    ? Name
    : Name extends keyof Base
      ? undefined extends Base[Name]
        ? never
        : Name
      : never;
}[keyof Declared];

type Flat<T> = { [Name in keyof T]: T[Name] } & {};

/** The item type `Base`, extended with the fields `Declared`. A field is optional unless it has a default. */
export type Extended<Base, Declared> = Flat<
  Omit<Base, keyof Declared> & {
    -readonly [Name in AlwaysThere<Base, Declared>]: ValueOf<Declared[Name], Inherited<Base, Name>>;
  } & {
    -readonly [Name in Exclude<keyof Declared, AlwaysThere<Base, Declared>>]?: ValueOf<
      Declared[Name],
      Inherited<Base, Name>
    >;
  }
>;
