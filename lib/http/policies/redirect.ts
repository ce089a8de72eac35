import { SilklineError } from '../../base/error.js';
import { redact } from '../../base/terminal-text.js';
import { isHttp, withoutFragment } from '../../base/url.js';
import type { Middleware, Next } from '../../model/callback.js';
import { DropRequest, isDrop } from '../../model/outcomes.js';
import { isDenied } from '../../model/redirect-rules.js';
import { renderOptionsOf } from '../../model/render-options.js';
import type { CrawlRequest } from '../../model/request.js';
import type { CrawlResponse } from '../../model/response.js';
import type { DownloadContext } from '../context.js';
import { NetworkError } from '../failures.js';
import { isFollowed } from '../hop.js';
import { dropLater, markTemporary } from '../redirects/chain-end.js';
import type { RedirectDeduplicator, Step } from '../redirects/deduplicator.js';
import { locationOf, nextHop } from '../redirects/next-hop.js';
import { refreshTarget } from '../redirects/refresh.js';
import { urlSuggestsWall } from '../redirects/wall-signs.js';

/** Follows redirects and refreshes hop by hop, within `allowedDomains`. The policy `redirectEnd` judges the result. */
export function redirect(context: DownloadContext, deduplicator: RedirectDeduplicator): Middleware {
  function targetOf(request: CrawlRequest, response: CrawlResponse): string | undefined {
    const options = context.optionsFor(request);
    const { status, headers, partial } = response;
    if (isFollowed(status, headers, options)) {
      const location = locationOf(response);
      // As in a browser, a target without a fragment inherits the one before it.
      return options.render && !location.includes('#') ? location + new URL(request.url).hash : location;
    }
    const { metaRefresh, maxRedirects, sink, render } = options;
    if (metaRefresh === false || maxRedirects === 0 || status >= 300 || partial || sink) return undefined;
    // The browser follows a refresh itself, but `auto` may never start it.
    if (render && !renderOptionsOf(render).auto) return undefined;
    const url = refreshTarget(response, metaRefresh);
    if (url === undefined || !isHttp(url)) return undefined;
    // If a refresh cannot be followed, deliver the page that contains it, unless that only leads to a wall.
    return context.scope.allows(url, request) || urlSuggestsWall(request.url, url) ? url : undefined;
  }

  function checkTarget(request: CrawlRequest, url: string): void {
    if (!context.scope.allows(url, request))
      throw new DropRequest('offsite', `It redirects to ${redact(url)}, which is outside allowedDomains.`);
    if (isDenied(context.spider, request, url))
      throw new DropRequest('denied', `It redirects to ${redact(url)}, which its rule denies.`);
  }

  async function follow(request: CrawlRequest, first: Step, next: Next): Promise<CrawlResponse> {
    const { maxRedirects, render } = context.optionsFor(request);
    const chain = deduplicator.begin(request);
    const redirects: string[] = [];
    const sendHop = async (hop: CrawlRequest): Promise<Step> => {
      const response = await next(hop).catch((error) => {
        // The server has already processed the first hop. A retry would repeat that hop, so mark the request as sent.
        if (error instanceof NetworkError) error.sent = true;
        throw error;
      });
      return { response, target: targetOf(hop, response) };
    };
    let hop = request;
    let { response, target, duplicate } = first;
    while (target !== undefined) {
      if (redirects.push(response.url) > maxRedirects) {
        const message = `Gave up after ${maxRedirects} redirects, at ${response.url}. If this is not a redirect loop, raise "maxRedirects".`;
        throw new SilklineError('TOO_MANY_REDIRECTS', redact(message));
      }
      if (response.status !== 301 && response.status !== 308) markTemporary(redirects);
      try {
        checkTarget(request, target);
        hop = nextHop(hop, response, target, redirects.includes(withoutFragment(target)));
        ({ response, target, duplicate } = await (chain
          ? deduplicator.follow(chain, hop, response, sendHop)
          : sendHop(hop)));
      } catch (thrown) {
        // A login page is often on another host, or forbidden by robots.txt. That must not hide the lost page.
        const url = target as string;
        if (!isDrop(thrown) || (thrown.reason !== 'duplicate' && !urlSuggestsWall(request.url, url)))
          throw thrown;
        return dropLater(response.with({ url, redirects }), { drop: thrown, fetched: false });
      }
    }
    const last = response.with({ redirects, fragment: render ? new URL(hop.url).hash : undefined });
    return duplicate ? dropLater(last, { drop: duplicate, fetched: true }) : last;
  }

  return (request, next) =>
    next(request).then((response) => {
      const target = targetOf(request, response);
      if (target !== undefined) return follow(request, { response, target }, next);
      deduplicator.notePage(response);
      return response;
    });
}
