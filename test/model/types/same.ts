import type { ItemOf } from 'silkline';

export type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

/** Compiles only if the spider's items are exactly `Item`. */
export declare function yields<Item>(): <S>(
  spider: S,
  ...proof: Same<ItemOf<S>, Item> extends true ? [] : [never]
) => void;

// biome-ignore lint/suspicious/noExplicitAny: the tests compare types with it
export type Unchecked = any;

export const base = { name: 'types', start: [] };
