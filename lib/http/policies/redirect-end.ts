import type { Middleware } from '../../model/callback.js';
import { isDrop } from '../../model/outcomes.js';
import type { CrawlRequest } from '../../model/request.js';
import type { CrawlResponse } from '../../model/response.js';
import type { DownloadContext } from '../context.js';
import { chainEndOf } from '../redirects/chain-end.js';
import type { RedirectDeduplicator } from '../redirects/deduplicator.js';
import { looksLikeWall } from '../redirects/wall-signs.js';
import { Walls } from '../redirects/walls.js';

/** False for the requests that a spider signs in with: a POST, `dedupe: false` and `run.fetch`. */
function expectsItsPage({ method, dedupe, lineage, overrides }: CrawlRequest): boolean {
  if (method !== 'GET' || !dedupe || overrides?.skipsLogin) return false;
  return lineage?.role !== 'side' || lineage.referrer !== undefined || overrides?.sink !== undefined;
}

/**
 * Judges the page on which a redirect chain has ended, after `retryIf` and the login check have accepted it. A wall
 * fails the request, and a page that another request delivers is dropped as a duplicate.
 */
export function redirectEnd(context: DownloadContext, deduplicator: RedirectDeduplicator): Middleware {
  const walls = new Walls(context);

  /** A chain that ends on an error has lost its page, so it fails even if another request got the same error. */
  function isFailure(request: CrawlRequest, { status }: CrawlResponse): boolean {
    const { acceptStatus } = context.optionsFor(request);
    if (status < 400 || status === 404 || status === 410) return false;
    return typeof acceptStatus === 'boolean' ? !acceptStatus : !acceptStatus.includes(status);
  }

  async function judge(request: CrawlRequest, response: CrawlResponse): Promise<CrawlResponse> {
    const end = chainEndOf(response);
    const isGone = response.status === 404 || response.status === 410;
    if (
      expectsItsPage(request) &&
      !isGone &&
      (end?.fetched === false || looksLikeWall(request.url, response))
    ) {
      deduplicator.forget(request);
      await walls.check(request, response, end);
      // `response.fetch` may have the wall, but not a redirect that was refused.
      if (end) throw end.drop;
      deduplicator.restore(request);
    } else if (isFailure(request, response)) deduplicator.forget(request);
    else if (end) throw end.drop;
    return response;
  }

  return (request, next) =>
    next(request).then(
      (response) => (response.redirects.length === 0 ? response : judge(request, response)),
      (thrown) => {
        if (!isDrop(thrown)) deduplicator.forget(request);
        throw thrown;
      },
    );
}
