import type { Middleware, Next } from '../../model/callback.js';
import { isDrop } from '../../model/outcomes.js';
import type { CrawlRequest } from '../../model/request.js';
import type { CrawlResponse } from '../../model/response.js';
import type { DownloadContext } from '../context.js';
import { type ChainEnd, chainEndOf, isTemporary } from '../redirects/chain-end.js';
import type { RedirectDeduplicator } from '../redirects/deduplicator.js';
import { WallProbe } from '../redirects/wall-probe.js';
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
  const probe = new WallProbe(context);

  /** A chain that ends on an error has lost its page, so it fails even if another request got the same error. */
  function isFailure(request: CrawlRequest, { status }: CrawlResponse): boolean {
    const { acceptStatus } = context.optionsFor(request);
    if (status < 400 || status === 404 || status === 410) return false;
    return typeof acceptStatus === 'boolean' ? !acceptStatus : !acceptStatus.includes(status);
  }

  /** A target that was not fetched is either known to be a page, or is forbidden and has the URL of a wall. */
  function hasWallSigns(request: CrawlRequest, response: CrawlResponse, end: ChainEnd | undefined): boolean {
    return end?.fetched === false ? end.drop.reason !== 'duplicate' : looksLikeWall(request.url, response);
  }

  async function judge(request: CrawlRequest, response: CrawlResponse, next: Next): Promise<CrawlResponse> {
    const end = chainEndOf(response);
    const isGone = response.status === 404 || response.status === 410;
    const mayBeWall = expectsItsPage(request) && !isGone;
    if (mayBeWall && hasWallSigns(request, response, end)) {
      deduplicator.forget(request);
      await walls.check(request, response, end);
      // `response.fetch` may have the wall, but not a redirect that was refused.
      if (end) throw end.drop;
      deduplicator.restore(request);
    } else if (isFailure(request, response)) deduplicator.forget(request);
    else if (
      mayBeWall &&
      isTemporary(response) &&
      (await probe.isWall(request, response.url, end !== undefined, next))
    ) {
      deduplicator.forget(request);
      await walls.confirm(request, response);
    } else if (end) throw end.drop;
    return response;
  }

  return (request, next) =>
    next(request).then(
      (response) => {
        if (response.redirects.length > 0) return judge(request, response, next);
        probe.notePage(request, response);
        return response;
      },
      (thrown) => {
        if (!isDrop(thrown)) deduplicator.forget(request);
        throw thrown;
      },
    );
}
