import { describe } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import { isHttp } from '../base/url.js';
import { hrefsOf, linksIn } from '../select/hrefs.js';
import type { Page } from '../select/page.js';
import { Selection } from '../select/selection.js';
import { withQuery } from './query.js';
import { CrawlRequest, fieldsFrom, type RequestInit, requestFrom } from './request.js';

/** What can be followed: a URL, a link, or a selection of an element or an attribute that holds a URL. */
export type FollowTarget = string | URL | { readonly url: string } | Selection;

/** Every address in `targets`, as written. */
export function hrefsIn(targets: unknown): (string | undefined)[] {
  if (targets instanceof Selection) return hrefsOf(linksIn(targets));
  if (typeof targets === 'string') return [targets];
  if (targets instanceof URL) return [targets.href];
  if (typeof targets !== 'object' || targets === null) return [];
  if (Symbol.iterator in targets) return [...(targets as Iterable<unknown>)].flatMap(hrefsIn);
  return 'url' in targets && typeof targets.url === 'string' ? [targets.url] : [];
}

/** The absolute http(s) URL of one target, or an error that says why there is none. */
export function urlToFollow(page: Page, target: FollowTarget): string {
  const [href] = hrefsIn(target);
  const url = href === undefined ? undefined : page.urljoin(href);
  if (url !== undefined && isHttp(url)) return url;
  let fault = `${describe(href)}, which is no http(s) link`;
  if (href === undefined && !(target instanceof Selection)) fault = describe(target);
  else if (href === undefined)
    fault = `a selection that ${(target as Selection).length ? 'has no link' : 'is empty'}`;
  const message = `Cannot follow ${fault}. Where a link may be missing, use followAll(), which skips it.`;
  throw new SilklineError('INVALID_URL', message);
}

/** A callback or its name stands for options that have only that. */
export function toInit(given: RequestInit | RequestInit['callback']): RequestInit {
  return typeof given === 'string' || typeof given === 'function' ? { callback: given } : (given ?? {});
}

/** A request for a link, or a copy of a request, with the changes in `init`. */
export function requestTo(page: Page, target: FollowTarget | CrawlRequest, init: RequestInit): CrawlRequest {
  return target instanceof CrawlRequest ? target.with(init) : requestFrom(urlToFollow(page, target), init);
}

/** A request for each http(s) link in `targets`, each a copy of `base` with the changes in `init`. */
export function requestsForAll(
  page: Page,
  targets: unknown,
  init: RequestInit,
  base: Partial<CrawlRequest>,
): CrawlRequest[] {
  const fields = { ...fieldsFrom(init, base), bulk: 'link' as const };
  const requests: CrawlRequest[] = [];
  for (const href of hrefsIn(targets)) {
    const url = href === undefined ? undefined : page.urljoin(href);
    if (url === undefined || !isHttp(url)) continue;
    requests.push(new CrawlRequest(withQuery(url, init.query), fields));
    // Headers of its own, so that setting one on a request does not set it on all.
    fields.headers = { ...fields.headers };
  }
  return requests;
}
