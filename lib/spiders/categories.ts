import { type Check, check, checkOptions, is } from '../base/check.js';
import { canonicalUrl } from '../base/url.js';
import type { Callback } from '../model/callback.js';
import { isNewGroup } from '../model/group.js';
import { CrawlRequest } from '../model/request.js';
import type { CrawlResponse } from '../model/response.js';
import { requireOptions } from './arguments.js';
import { type CategoryLevel, type CategoryLink, categoriesOn } from './category-links.js';
import { type CategoryStep, idOf, type Register, registerOf } from './category-register.js';
import { type PagerOptions, pagerCallback } from './pager.js';
import { mergeData, type Target, target, Visit } from './route.js';
import { digest } from './walk.js';

/** How to walk a tree of categories. */
export interface CategoriesOptions {
  /** For each level from the top, how to find its categories on the page of the level above. */
  levels: readonly CategoryLevel[];
  /** Gets the page of each category that has no sub-categories: a `pager()`, its options, or any callback. */
  pager: PagerOptions | string | Callback;
}

const levelList: Check = is.arrayOf(is.either(is.name, is.function));

const checks: Record<keyof CategoriesOptions, Check> = {
  levels: check(
    'a list of CSS selectors or functions, one for each level',
    (value) => levelList.test(value) && (value as []).length > 0,
  ),
  pager: is.either(target, is.object),
};

/** Stands for the set of links, whether or not the menu links the page that it is on. */
function menuOf(links: readonly CategoryLink[], own: string | undefined): string {
  const urls = new Set([...links.map(({ url }) => url), ...(own ? [own] : [])].map(canonicalUrl));
  return digest([...urls].sort().join());
}

/** Requests for the categories that are new on this page. */
function discover(
  visit: Visit<CategoryStep>,
  register: Register,
  step: CategoryStep,
  links: readonly CategoryLink[],
): CrawlRequest[] {
  const { url, request } = visit.response;
  const menu = menuOf(links, step.path.length > 0 ? request.url : undefined);
  // The register knows this too, unless another worker has read the page above.
  if (menu === step.menu) return [];
  return links.flatMap((link) => {
    const id = idOf(link.url);
    if (register.has(id) || id === idOf(url)) return [];
    const parent = register.ownerOf(link.url, step.path.length) ?? step;
    const path = [...parent.path, link.name];
    register.add({ id, path }, link.url, parent.id);
    const below = visit.continuation(link.url).with({ data: mergeData(visit.data, { categoryPath: path }) });
    return [visit.back(below, { pattern: 'categories', id, path, menu })];
  });
}

function startStep({ request }: CrawlResponse): CategoryStep {
  return { pattern: 'categories', id: idOf(request.url), path: [] };
}

export function categoriesCallback(options: CategoriesOptions): Callback {
  checkOptions('categories()', options, checks);
  requireOptions('categories()', options, 'levels', 'pager');
  const listing: Target = typeof options.pager === 'object' ? pagerCallback(options.pager) : options.pager;

  return async function* (response, run): AsyncGenerator<object> {
    const visit = new Visit<CategoryStep>('categories', response, run);
    const register = registerOf(run);
    const step = visit.step ?? startStep(response);
    const { id, path } = step;
    const inLeaf: CategoryStep = { pattern: 'categories', id, path, leaf: true };
    register.add(step, response.request.url);
    visit.data = mergeData(visit.data, { categoryPath: [...path] });

    const level = step.leaf ? undefined : options.levels[path.length];
    if (level !== undefined) {
      yield* discover(visit, register, step, await categoriesOn(visit.view(inLeaf), level, run));
      if (register.hasChildren(id)) return;
      if (path.length === 0) {
        run.log.warn(
          `The first of "levels" finds no categories on ${response.url}, so it is read as a listing.`,
        );
      }
    }
    for await (const output of visit.call(listing, inLeaf)) {
      if (!(output instanceof CrawlRequest || isNewGroup(output))) register.count(id, 'items');
      yield output;
    }
  };
}
