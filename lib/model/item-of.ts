// How the type of a spider's items is inferred from its callbacks. This file has only types.
import type { ITEM, NewGroup } from './callback.js';
import type { Loose } from './item.js';
import type { CrawlRequest } from './request.js';

/** What the function `Fn` returns. `unknown` becomes `object`, and `any` stays `any`. */
export type ResultOf<Fn> = Fn extends (...args: Loose[]) => infer Result
  ? unknown extends Result
    ? Result & object
    : Result
  : never;

/** The items, requests and groups in a callback's result, without the promises and iterables around them. */
export type Outputs<Result> = Result extends string
  ? never
  : Result extends AsyncIterable<infer Each> | Iterable<infer Each> | PromiseLike<infer Each>
    ? Outputs<Each>
    : Extract<Result, object>;

type OwnItems<Result> = Exclude<Outputs<Result>, CrawlRequest | NewGroup>;

/** Leaves out `object`, which is the result of a callback about which the compiler knows nothing. */
type Known<Result> = unknown extends Result
  ? Result
  : Result extends unknown
    ? object extends Result
      ? never
      : Result
    : never;

/** The results of the functions that these requests name as their callbacks. */
type NextResults<Output> = Output extends CrawlRequest<infer Fn> ? Known<ResultOf<Fn>> : never;

/** The items in `Result` and on the pages that it leads to. The depth is limited, because a callback may name itself. */
type AllItems<Result, Depth extends 0[] = []> = Depth['length'] extends 6
  ? never
  : OwnItems<Result> | AllItems<NextResults<Outputs<Result>>, [...Depth, 0]>;

type Or<First, Second> = [First] extends [never] ? Second : First;

/**
 * The items of a spider whose callbacks return `Result`. If they yield only requests, these are the items of the
 * functions that they follow with. If the compiler finds none there either, the type is `any`.
 */
export type ItemsFrom<Result> = Or<OwnItems<Result>, Or<AllItems<Result>, Loose>>;

/**
 * The type of a spider's items.
 * @example type Product = ItemOf<typeof shop>;
 */
export type ItemOf<S> = typeof ITEM extends keyof S
  ? Exclude<S[typeof ITEM], undefined>
  : ItemsFrom<
      | (S extends { parse: infer Parse } ? ResultOf<Parse> : never)
      | (S extends { onError: infer Recover } ? ResultOf<Recover> : never)
      | (S extends { callbacks: infer Named } ? ResultOf<Named[keyof Named]> : never)
    >;
