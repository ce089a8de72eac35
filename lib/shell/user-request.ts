import { hostOf, isHttp, parseUrl } from '../base/url.js';
import { requestFromCurl } from '../curl/from-curl.js';
import type { Run } from '../model/callback.js';
import { CrawlRequest, type RequestInit, request } from '../model/request.js';
import type { CrawlResponse } from '../model/response.js';

/**
 * Makes the request its own root. The user typed this host, so it may be a private address and gets the run's
 * credentials.
 */
function asRootRequest(given: CrawlRequest): CrawlRequest {
  return new CrawlRequest(given.url, {
    ...given,
    lineage: { role: 'side', depth: 0, root: hostOf(given.url) },
  });
}

/** Whether the user gave a curl command in place of a URL. */
export function isCurlCommand(text: string): boolean {
  return /^\s*curl(\.exe)?\s/.test(text);
}

/** The request for what a user typed: a URL, a curl command, a request, or a link of `page`. */
export function requestFor(target: unknown, page?: CrawlResponse): CrawlRequest {
  if (target instanceof CrawlRequest) return target;
  if (typeof target === 'string' && isCurlCommand(target)) return asRootRequest(requestFromCurl(target));
  const isAbsolute = target instanceof URL || (typeof target === 'string' && parseUrl(target));
  return isAbsolute || !page ? asRootRequest(request(target as string)) : page.follow(target as string);
}

/** How a page that the user has asked for is fetched: with any status, from any host, and rendered as in a crawl. */
export function initFor({ options }: Run, { url, overrides }: CrawlRequest): RequestInit {
  const render = overrides?.render ?? ((isHttp(url) && options.render) || undefined);
  return { acceptStatus: true, offsite: true, render };
}
