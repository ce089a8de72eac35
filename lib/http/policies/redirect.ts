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
import { Claims, type Step } from '../redirects/claims.js';
import { locationOf, nextHop } from '../redirects/next-hop.js';
import { refreshTarget } from '../redirects/refresh.js';

/** Follows redirects and refreshes hop by hop, within `allowedDomains`. */
export function redirect(context: DownloadContext): Middleware {
  const claims = new Claims(context);

  function targetOf(request: CrawlRequest, response: CrawlResponse): string | undefined {
    const options = context.optionsFor(request);
    const { status, headers, partial } = response;
    if (isFollowed(status, headers, options)) return locationOf(response);
    const { metaRefresh, maxRedirects, sink, render } = options;
    if (metaRefresh === false || maxRedirects === 0 || status >= 300 || partial || sink || render)
      return undefined;
    const url = refreshTarget(response, metaRefresh);
    // A refresh that cannot be followed leaves a page that can be read.
    return url !== undefined && isHttp(url) && context.scope.allows(url, request) ? url : undefined;
  }

  async function follow(request: CrawlRequest, first: Step, next: Next): Promise<CrawlResponse> {
    const { maxRedirects } = context.optionsFor(request);
    const owner = claims.ownerOf(request);
    const redirects: string[] = [];
    const take = async (hop: CrawlRequest): Promise<Step> => {
      const response = await next(hop).catch((error) => {
        // The first hop has been answered, so its request has had its effect.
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
      ({ response, target } = await (owner ? claims.pass(owner, hop, response, take) : take(hop)));
    }
    return response.with({ redirects });
  }

  return (request, next) =>
    next(request).then((response) => {
      const target = targetOf(request, response);
      return target === undefined ? response : follow(request, { response, target }, next);
    });
}
