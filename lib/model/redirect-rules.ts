import type { Spider } from './callback.js';
import type { CrawlRequest } from './request.js';
import type { CrawlResponse } from './response.js';

/** The key under which a `rules()` callback keeps its `RedirectRules`. Two copies of the package agree on it. */
export const REDIRECT_RULES: unique symbol = Symbol.for('silkline.redirect-rules');

/** What a `rules()` callback says about the redirects of the requests that it has made. */
export interface RedirectRules {
  /** Whether the request's rule forbids `url`. `isOwn` is true if the request's callback is the `rules()` itself. */
  denies(request: CrawlRequest, url: string, isOwn: boolean): boolean;
  /**
   * A rule sends its requests straight to a named callback. If such a request was redirected to `url`, and another
   * rule is due for that, this returns a copy for the `rules()` callback, whose key is `name`.
   */
  takeBack(request: CrawlRequest, url: string, name: string): CrawlRequest | undefined;
}

function* rulesOf(spider: Spider): Generator<[name: string, callback: unknown, rules: RedirectRules]> {
  for (const [name, callback] of Object.entries({ parse: spider.parse, ...spider.callbacks })) {
    if (callback && REDIRECT_RULES in callback)
      yield [name, callback, callback[REDIRECT_RULES] as RedirectRules];
  }
}

/** Whether a redirect of `request` to `url` is forbidden by the `deny` of the rule that made the request. */
export function isDenied(spider: Spider, request: CrawlRequest, url: string): boolean {
  if (request.lineage?.role !== 'followed') return false;
  const reference = request.callback ?? 'parse';
  for (const [name, callback, rules] of rulesOf(spider)) {
    if (rules.denies(request, url, reference === name || reference === callback)) return true;
  }
  return false;
}

/** The response, with the callback that the spider's rules give to the URL where its redirects have ended. */
export function rerouted(spider: Spider, response: CrawlResponse): CrawlResponse {
  if (response.redirects.length === 0) return response;
  for (const [name, , rules] of rulesOf(spider)) {
    const request = rules.takeBack(response.request, response.url, name);
    if (request) return response.with({ request });
  }
  return response;
}
