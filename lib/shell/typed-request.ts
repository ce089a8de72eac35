import { hostOf, parseUrl } from '../base/url.js';
import { requestFromCurl } from '../curl/from-curl.js';
import { CrawlRequest, request } from '../model/request.js';
import type { CrawlResponse } from '../model/response.js';

/** The user has named this host, so it may be a private one and gets the run's credentials. */
function named(given: CrawlRequest): CrawlRequest {
  return new CrawlRequest(given.url, {
    ...given,
    lineage: { role: 'side', depth: 0, root: hostOf(given.url) },
  });
}

/** The request for what a user typed: a URL, a curl command, a request, or a link of `page`. */
export function requestFor(target: unknown, page?: CrawlResponse): CrawlRequest {
  if (target instanceof CrawlRequest) return target;
  if (typeof target === 'string' && /^\s*curl(\.exe)?\s/.test(target)) return named(requestFromCurl(target));
  const isWhole = target instanceof URL || (typeof target === 'string' && parseUrl(target));
  return isWhole || !page ? named(request(target as string)) : page.follow(target as string);
}
