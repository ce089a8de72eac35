import { describe, isRecord } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import { canonicalUrl } from '../base/url.js';
import type { Run } from '../model/callback.js';
import { urlsToFollow } from '../model/follow.js';
import type { CrawlResponse } from '../model/response.js';
import { linksIn } from '../select/hrefs.js';
import { Selection } from '../select/selection.js';

export interface CategoryLink {
  name: string;
  url: string;
}

type Found = Iterable<Selection | { name?: string; text?: string; url: string | undefined }> | undefined;

/**
 * A CSS selector for the links to a level's categories, or a function that returns links or `{ name, url }`
 * objects.
 */
export type CategoryLevel = string | ((response: CrawlResponse, run: Run) => Found | PromiseLike<Found>);

function nameOf(entry: unknown): string {
  if (entry instanceof Selection) {
    return (
      entry.text() || entry.attr('title') || entry.attr('aria-label') || entry.css('img').attr('alt') || ''
    );
  }
  return isRecord(entry) ? String(entry.name ?? entry.text ?? '').trim() : '';
}

function nameFromUrl(url: string): string {
  const { pathname, search } = new URL(url);
  return (pathname.split('/').findLast(Boolean) ?? '/') + search;
}

/** The categories that `level` finds on a page, without duplicates. */
export async function findCategories(
  page: CrawlResponse,
  level: CategoryLevel,
  run: Run,
): Promise<CategoryLink[]> {
  const entries: unknown = typeof level === 'string' ? page.css(level) : ((await level(page, run)) ?? []);
  if (typeof entries === 'string' || !(Symbol.iterator in Object(entries))) {
    const message = `A level of categories() must return a list of links or of { name, url }, but returned ${describe(entries)}.`;
    throw new SilklineError('INVALID_OUTPUT', message);
  }
  const links = new Map<string, CategoryLink>();
  for (const given of entries as Iterable<unknown>) {
    for (const entry of given instanceof Selection ? linksIn(given) : [given]) {
      const [url] = urlsToFollow(page.page, entry);
      if (url && !links.get(canonicalUrl(url))?.name)
        links.set(canonicalUrl(url), { url, name: nameOf(entry) });
    }
  }
  return [...links.values()].map(({ url, name }) => ({ url, name: name || nameFromUrl(url) }));
}
