import { SilklineError } from '../../base/error.js';
import { redact } from '../../base/terminal-text.js';
import { isHttp, withoutFragment } from '../../base/url.js';
import type { Middleware, Next } from '../../model/callback.js';
import { DropRequest } from '../../model/outcomes.js';
import type { CrawlRequest } from '../../model/request.js';
import type { CrawlResponse } from '../../model/response.js';
import type { DownloadContext } from '../context.js';
import { NetworkError } from '../failures.js';
import { isFollowed } from '../hop.js';
import { RedirectDeduplicator, type Step } from '../redirects/deduplicator.js';
import { locationOf, nextHop } from '../redirects/next-hop.js';
import { refreshTarget } from '../redirects/refresh.js';

/** Follows redirects and refreshes hop by hop, within `allowedDomains`. */
export function redirect(context: DownloadContext): Middleware {
  const deduplicator = new RedirectDeduplicator(context);

  function targetOf(request: CrawlRequest, response: CrawlResponse): string | undefined {
    const options = context.optionsFor(request);
    const { status, headers, partial } = response;
    if (isFollowed(status, headers, options)) return locationOf(response);
    const { metaRefresh, maxRedirects, sink, render } = options;
    if (metaRefresh === false || maxRedirects === 0 || status >= 300 || partial || sink || render)
      return undefined;
    const url = refreshTarget(response, metaRefresh);
    // If a refresh cannot be followed, deliver the page that contains it.
    return url !== undefined && isHttp(url) && context.scope.allows(url, request) ? url : undefined;
  }

  async function follow(request: CrawlRequest, first: Step, next: Next): Promise<CrawlResponse> {
    const { maxRedirects } = context.optionsFor(request);
    const owner = deduplicator.ownerOf(request);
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
    let { response, target } = first;
    while (target !== undefined) {
      if (redirects.push(response.url) > maxRedirects) {
        const message = `Gave up after ${maxRedirects} redirects, at ${response.url}. The limit is "maxRedirects".`;
        throw new SilklineError('TOO_MANY_REDIRECTS', redact(message));
      }
      if (!context.scope.allows(target, request)) {
        throw new DropRequest(
          'offsite',
          `It redirects to ${redact(target)}, which is outside allowedDomains.`,
        );
      }
      hop = nextHop(hop, response, target, redirects.includes(withoutFragment(target)));
      ({ response, target } = await (owner
        ? deduplicator.follow(owner, hop, response, sendHop)
        : sendHop(hop)));
    }
    return response.with({ redirects });
  }

  return (request, next) =>
    next(request).then((response) => {
      const target = targetOf(request, response);
      return target === undefined ? response : follow(request, { response, target }, next);
    });
}
