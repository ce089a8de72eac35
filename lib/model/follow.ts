import { describe } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import { isHttp } from '../base/url.js';
import { hrefsOf, linksIn } from '../select/hrefs.js';
import type { Page } from '../select/page.js';
import { Selection } from '../select/selection.js';
import { linksArgument } from './mistakes/follow-arguments.js';

/** What can be followed: a URL, a link, or a selection of an element or an attribute that holds a URL. */
export type FollowTarget = string | URL | { readonly url: string } | Selection;

/** Every address in `targets`, as written. */
export function hrefsIn(targets: unknown): (string | undefined)[] {
  if (targets instanceof Selection) {
    const hrefs = hrefsOf(targets);
    return hrefs.includes(undefined) ? hrefsOf(linksIn(targets)) : hrefs;
  }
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
  const advice =
    typeof target === 'function'
      ? 'Add the missing parentheses.'
      : 'Where a link may be missing, use followAll(), which skips it.';
  throw new SilklineError('INVALID_URL', `Cannot follow ${fault}. ${advice}`);
}

/** The absolute URLs of the http(s) links in `targets`. */
export function urlsToFollow(page: Page, targets: unknown): string[] {
  linksArgument(targets, page);
  const urls: string[] = [];
  for (const href of hrefsIn(targets)) {
    const url = href === undefined ? undefined : page.urljoin(href);
    if (url !== undefined && isHttp(url)) urls.push(url);
  }
  return urls;
}
