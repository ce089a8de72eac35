// A spider whose items, data and arguments are declared, and checked by the compiler. It runs like any other spider.
import type { FormOptions, FormValues } from '../select/forms/values.js';
import type { Selection } from '../select/selection.js';
import type { NewGroup, OptionsWithArgs, Run, Settings, Spider, StartEntries } from './callback.js';
import type { FollowTarget } from './follow.js';
import type { Loose } from './item.js';
import type { CrawlRequest, RequestInit } from './request.js';
import type { RequestGroup } from './request-group.js';
import type { CrawlResponse, RequestError } from './response.js';
import { defineSpider } from './spider.js';
import type { Stage } from './stage.js';

/** The types that `defineTypedSpider` checks. A part that you leave out is not checked. */
export interface SpiderTypes {
  /** The items that the callbacks yield. */
  item?: object;
  /** The type of `run.args`. Arguments from the command line are strings, and may be missing. */
  args?: object;
  /** The name of each callback, with the type of its `response.data`. Use `undefined` for a callback without data. */
  data?: object;
}

type ItemIn<Types> = Types extends { item: infer Item } ? Item : Loose;
type ArgsIn<Types> = Types extends { args: infer Args extends object } ? Args : Settings['args'];
type NamesIn<Types> = Types extends { data: infer Data } ? keyof Data & string : string;

/** The data that a request for the callback `Name` must have. It is optional for `parse`, because a start URL has none. */
type DataFor<Types, Name> = Types extends { data: infer Data }
  ? (Name extends keyof Data ? Data[Name] : undefined) | (Name extends 'parse' ? undefined : never)
  : Loose;

/** `response.data` is an empty object if the request had no data. */
type Received<Data> = [Data] extends [undefined]
  ? Record<never, never>
  : undefined extends Data
    ? Partial<NonNullable<Data>>
    : Data;

// biome-ignore lint/suspicious/noConfusingVoidType: a callback with no return statement is valid
type Output<Item> = Item | CrawlRequest | NewGroup | undefined | null | void;
type Yielded<Item> = Output<Item> | readonly Output<Item>[] | Promise<Output<Item>>;
type Outputs<Item> = Output<Item> | Iterable<Yielded<Item>> | AsyncIterable<Yielded<Item>>;
type Result<Types> = Outputs<ItemIn<Types>> | Promise<Outputs<ItemIn<Types>>>;

/** The ways to name a callback that gets `Data`. The name alone is enough only if the data is optional. */
type RouteTo<Name, Data, Init> = undefined extends Data
  ? Name | (Init & { callback: Name; data?: Data })
  : Init & { callback: Name; data: Data };

type OtherOptions = Omit<RequestInit, 'callback' | 'data'>;

/** What `follow` accepts: a declared callback with its data, or no callback, which means `parse`. */
type Route<Types, Init = OtherOptions> =
  | { [Name in NamesIn<Types> | 'parse']: RouteTo<Name, DataFor<Types, Name>, Init> }[
      | NamesIn<Types>
      | 'parse']
  | (Init & { callback?: undefined; data?: DataFor<Types, 'parse'> });

/** A response whose `data` has a type, and whose requests must name a declared callback. */
interface TypedResponse<Types, Data> extends CrawlResponse {
  /** The request's `data`, with the type that the spider declares for this callback. */
  readonly data: Data;
  /** Makes a request for one link. The callback's name and its `data` are checked. */
  follow(target: FollowTarget, callbackOrInit?: Route<Types>): CrawlRequest;
  /** Makes a request for each http(s) link. The callback's name and its `data` are checked. */
  followAll(
    targets: FollowTarget | undefined | Iterable<FollowTarget | undefined>,
    callbackOrInit?: Route<Types>,
  ): CrawlRequest[];
  /** Makes the request that a browser would send for a form. The callback's name and its `data` are checked. */
  submit(
    form: string | Selection,
    values?: FormValues,
    callbackOrInit?: Route<Types, OtherOptions & FormOptions>,
  ): CrawlRequest;
}

/**
 * The callback `Name` of a typed spider. Use it for a callback that you write outside the spider.
 * @example const product: TypedCallback<Shop, 'product'> = (response) => ({ ...response.data, url: response.url });
 */
export type TypedCallback<Types extends SpiderTypes, Name extends NamesIn<Types> | 'parse' = 'parse'> = (
  response: TypedResponse<Types, Types extends { data: object } ? Received<DataFor<Types, Name>> : Loose>,
  run: Run<ArgsIn<Types>>,
) => Result<Types>;

/** A callback for `onError` or `onDone` is not declared in `data`. It declares the type of its first parameter itself. */
type OtherCallback<Types> = {
  method(first: CrawlResponse | RequestError | RequestGroup, run: Run<ArgsIn<Types>>): Result<Types>;
}['method'];

type TypedCallbacks<Types extends SpiderTypes> = Types extends { data: object }
  ? { [Name in Exclude<NamesIn<Types>, 'parse'>]: TypedCallback<Types, Name> } & Record<
      string,
      OtherCallback<Types>
    >
  : Record<string, TypedCallback<Types>>;

/** The keys of a spider that depend on the declared types. */
interface TypedKeys<Types extends SpiderTypes> {
  /** Where the crawl begins: a URL, a request, an iterable of them, or a function that returns one of these. */
  start: StartEntries | ((run: Run<ArgsIn<Types>>) => StartEntries | Promise<StartEntries>);
  /**
   * Options for every run of this spider. Put the defaults of its arguments in `args`.
   * @default {}
   */
  options?: OptionsWithArgs<ArgsIn<Types>>;
  /**
   * Returns the streams that the items pass through, in order.
   * @default undefined
   */
  stages?: (run: Run<ArgsIn<Types>>) => readonly Stage[];
  /**
   * Handles the responses to requests that name no callback.
   * @default undefined
   */
  parse?: TypedCallback<Types>;
  /**
   * The callbacks that a request can name. Each name that is declared in `data` must be here.
   * @default {}
   */
  callbacks?: TypedCallbacks<Types>;
  /**
   * Handles the failures of requests that have no `onError` of their own.
   * @default undefined
   */
  onError?: (error: RequestError, run: Run<ArgsIn<Types>>) => Result<Types>;
  /**
   * Runs before the first request.
   * @default undefined
   */
  open?: (run: Run<ArgsIn<Types>>) => unknown;
  /**
   * Runs after the last item, also if the run fails or is stopped.
   * @default undefined
   */
  close?: (reason: string, run: Run<ArgsIn<Types>>) => unknown;
}

/**
 * Like `defineSpider`, but the compiler checks the items, each callback's `data` and the arguments against `Types`.
 * Nothing more is checked while the spider runs.
 *
 * @example
 * interface Shop {
 *   item: { name: string; category: string };
 *   args: { category?: string };
 *   data: { product: { category: string } };
 * }
 *
 * export default defineTypedSpider<Shop>({
 *   name: 'shop',
 *   start: 'https://example.com/',
 *   parse: (response, run) =>
 *     response.followAll('a.product', { callback: 'product', data: { category: run.args.category ?? 'all' } }),
 *   callbacks: {
 *     product: (response) => ({ ...response.data, name: response.css('h1').text() }),
 *   },
 * });
 */
export function defineTypedSpider<Types extends SpiderTypes>(
  spider: TypedKeys<Types> & Omit<Spider, keyof TypedKeys<Types> | symbol>,
): Spider<ItemIn<Types>, ArgsIn<Types>> {
  return defineSpider(spider as Spider) as Spider<never, never>;
}
