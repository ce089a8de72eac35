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

/** The stated type, or else what the output processor gives, the default is, or the serializer takes. */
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

/** The type of `Base`'s items with the fields `Declared`. Only a field with a default is sure to be there. */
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
