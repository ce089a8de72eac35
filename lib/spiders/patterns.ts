import { contextOf } from '../core/context.js';
import type { Callback, CallbackResult, Run } from '../model/callback.js';
import type { Outputs, ResultOf } from '../model/item-of.js';
import type { CrawlRequest } from '../model/request.js';
import type { CrawlResponse } from '../model/response.js';
import type { Selection } from '../select/selection.js';
import { type CategoriesOptions, categoriesCallback } from './categories.js';
import { categoryStoreOf } from './category-store.js';
import { type Category, treeOf } from './category-tree.js';
import { type CsvFeedOptions, csvFeedCallback } from './feeds/csv-feed.js';
import { xmlFeedCallback } from './feeds/xml-feed.js';
import { type PagerOptions, pagerCallback } from './pager.js';
import { type Rule, type RulesOptions, rulesCallback } from './rules.js';
import { type SitemapOptions, sitemapCallback } from './sitemap.js';

/** A callback that yields its own requests, and the items of the functions `Fn`. */
type Pattern<Fn> = Callback<AsyncIterable<Outputs<ResultOf<Fn>> | CrawlRequest>>;

/** The types that `Key` has in any member of `Options`. */
type At<Options, Key extends string> = Options extends { [Name in Key]?: infer Value }
  ? Key extends keyof Options
    ? Value
    : never
  : never;

type Each<List> = List extends readonly (infer Entry)[] ? Entry : never;

/** No value has this type. Unlike `never`, it leaves the types of the other keys alone, so there is only one error. */
interface UnknownOption {
  readonly 'is not an option': never;
}

/** Makes a key that `Known` lacks a compile error, which an inferred type would let through. */
type Only<Known, Given> = Known & {
  [Key in Exclude<Given extends unknown ? keyof Given : never, keyof Known>]?: UnknownOption;
};

/** A callback that follows the links that `list` describes. The first rule that matches a link takes it. */
export function rules<
  const List extends readonly Rule[],
  Options extends RulesOptions = Record<never, never>,
>(
  list: List & NoInfer<readonly Only<Rule, Each<List>>[]>,
  options?: Options & RulesOptions,
): Pattern<At<Each<List>, 'callback'> | At<Options, 'start'>> {
  return rulesCallback(list, options) as Pattern<never>;
}

/** A callback that reads a sitemap, an index or robots.txt, and fetches the pages that it lists. */
export function sitemap<const Options extends SitemapOptions>(
  options: Options & NoInfer<Only<SitemapOptions, Options>>,
): Pattern<At<Options | Each<At<Options, 'rules'>>, 'callback'>> {
  return sitemapCallback(options) as Pattern<never>;
}

/** A callback that gives `onNode` each element named `tag` of an XML feed, one at a time. */
export function xmlFeed<Result extends CallbackResult>(
  tag: string,
  onNode: (node: Selection, response: CrawlResponse, run: Run) => Result,
): Pattern<() => Result> {
  return xmlFeedCallback(tag, onNode) as Pattern<never>;
}

/** A callback that gives `onRow` each row of a CSV file, as an object of strings keyed by the header. */
export function csvFeed<Result extends CallbackResult>(
  onRow: (row: Record<string, string>, response: CrawlResponse, run: Run) => Result,
  options?: CsvFeedOptions,
): Pattern<() => Result> {
  return csvFeedCallback(onRow, options) as Pattern<never>;
}

/** A callback that walks the pages of a listing and follows each item. It stops at a loop. */
export function pager<const Options extends PagerOptions>(
  options: Options & NoInfer<Only<PagerOptions, Options>>,
): Pattern<Options['callback']> {
  return pagerCallback(options) as Pattern<never>;
}

/** A callback that discovers a site's categories and pages through each leaf, with `response.data.categoryPath`. */
export function categories<const Options extends CategoriesOptions>(
  options: Options & NoInfer<Only<CategoriesOptions, Options>>,
): Pattern<Options['pager'] | At<Options['pager'], 'callback'>> {
  return categoriesCallback(options) as Pattern<never>;
}

/** The categories that `categories()` has found so far, with their progress, under a root named for the spider. */
export function categoryTree(run: Run): Category {
  return treeOf(run);
}

/** @internal Goes on counting a resumed job's categories, since a request may fail before any callback has run. */
export function resumeCategories(run: Run): void {
  if (!contextOf(run).job.resumed) return;
  const [any] = contextOf(run).job.table('categories').entries();
  if (any) categoryStoreOf(run);
}
