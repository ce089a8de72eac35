import { type Check, check, checkOptions, is } from '../base/check.js';
import { canonicalUrl } from '../base/url.js';
import type { Callback } from '../model/callback.js';
import { isNewGroup } from '../model/group.js';
import { CrawlRequest } from '../model/request.js';
import type { CrawlResponse } from '../model/response.js';
import { requireOptions } from './arguments.js';
import { type CategoryLevel, type CategoryLink, findCategories } from './category-links.js';
import { RedirectedPages } from './category-redirects.js';
import { type CategoryStep, type CategoryStore, categoryId, categoryStoreOf } from './category-store.js';
import { shortHash } from './following.js';
import { type PagerOptions, pagerCallback } from './pager.js';
import { type CallbackRef, callbackRef, mergeData, PatternContext } from './pattern-context.js';

/** Options for `categories()`, which crawls a tree of categories. */
export interface CategoriesOptions {
  /** One entry for each level, from the top. It finds that level's categories on a page of the level above. */
  levels: readonly CategoryLevel[];
  /** Handles each category that has no sub-categories: a `pager()`, the options for one, or any callback. */
  pager: PagerOptions | string | Callback;
}

const levelList: Check = is.arrayOf(is.either(is.name, is.function));

const checks: Record<keyof CategoriesOptions, Check> = {
  levels: check(
    'a list of CSS selectors or functions, one for each level',
    (value) => levelList.test(value) && (value as []).length > 0,
  ),
  pager: is.either(callbackRef, is.object),
};

/**
 * A hash of a menu's links. The current page's URL is included, so it does not matter whether the menu links
 * to it.
 */
function menuHash(links: readonly CategoryLink[], pageUrl: string | undefined): string {
  const urls = new Set([...links.map(({ url }) => url), ...(pageUrl ? [pageUrl] : [])].map(canonicalUrl));
  return shortHash([...urls].sort().join());
}

/** Requests for the categories that are new on this page. */
function discover(
  context: PatternContext<CategoryStep>,
  store: CategoryStore,
  step: CategoryStep,
  links: readonly CategoryLink[],
): CrawlRequest[] {
  const { url, request } = context.response;
  const menu = menuHash(links, step.path.length > 0 ? request.url : undefined);
  // The page only repeats its parent's menu, so it has no sub-categories. The store cannot tell this if
  // another worker has read the parent's page.
  if (menu === step.menu) return [];
  return links.flatMap((link) => {
    const id = categoryId(link.url);
    if (store.get(id) || id === categoryId(url)) return [];
    const parent = store.ownerOf(link.url, step.path.length) ?? step;
    const path = [...parent.path, link.name];
    // Another thread may have added it since the check above.
    if (!store.add({ id, path }, link.url, parent.id)) return [];
    const child = context
      .continuation(link.url)
      .with({ data: mergeData(context.data, { categoryPath: path }) });
    const admitted = new RedirectedPages(context.run).admit(child, 'item');
    return [context.routeBack(admitted, { pattern: 'categories', id, path, menu })];
  });
}

/**
 * If a redirect has led to the page of another category, that category's own request was dropped as a duplicate. This
 * makes it again.
 */
function displacedCategory(
  context: PatternContext<CategoryStep>,
  store: CategoryStore,
  step: CategoryStep,
): CrawlRequest | undefined {
  const id = categoryId(context.response.url);
  const record = store.get(id);
  if (!record || id === step.id || !context.response.request.dedupe) return undefined;
  const { url, path } = record;
  const data = mergeData(context.data, { categoryPath: path });
  return context.routeBack(context.continuation(url).with({ data, dedupe: false }), {
    pattern: 'categories',
    id,
    path,
  });
}

function startStep({ request }: CrawlResponse): CategoryStep {
  return { pattern: 'categories', id: categoryId(request.url), path: [] };
}

export function categoriesCallback(options: CategoriesOptions): Callback {
  checkOptions('categories()', options, checks);
  requireOptions('categories()', options, 'levels', 'pager');
  const listing: CallbackRef =
    typeof options.pager === 'object' ? pagerCallback(options.pager) : options.pager;

  return async function* (response, run): AsyncGenerator<object> {
    const context = new PatternContext<CategoryStep>('categories', response, run);
    const store = categoryStoreOf(run);
    const step = context.step ?? startStep(response);
    const { id, path } = step;
    const leafStep: CategoryStep = { pattern: 'categories', id, path, leaf: true };
    store.add(step, response.request.url);
    context.data = mergeData(context.data, { categoryPath: [...path] });

    const redirected = new RedirectedPages(run);
    const wasRedirected = response.redirects.length > 0;
    const displaced = wasRedirected ? displacedCategory(context, store, step) : undefined;
    if (displaced) {
      yield displaced;
      return;
    }
    if (wasRedirected && step.leaf) redirected.note(response.url, 'item');

    const level = step.leaf ? undefined : options.levels[path.length];
    if (level !== undefined) {
      yield* discover(context, store, step, await findCategories(context.userResponse(leafStep), level, run));
      if (store.hasChildren(id)) return;
      if (path.length === 0) {
        run.log.warn(
          `The first entry of "levels" finds no categories on ${response.url}, so that page is read as a listing.`,
        );
      }
    }
    const mayBeMisread = redirected.has('empty category');
    let isEmpty = true;
    for await (const output of context.call(listing, leafStep)) {
      isEmpty = false;
      if (!(output instanceof CrawlRequest || isNewGroup(output))) store.count(id, 'items');
      yield mayBeMisread && output instanceof CrawlRequest
        ? redirected.admit(output, 'empty category')
        : output;
    }
    if (wasRedirected && isEmpty && !step.leaf) redirected.note(response.url, 'empty category');
  };
}
