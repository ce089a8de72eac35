import { codeOf } from '../../base/error.js';
import { isHttp } from '../../base/url.js';
import type { Middleware } from '../../model/callback.js';
import type { DownloadContext } from '../context.js';
import { isRepeatable, originOf } from '../hop.js';
import { asksForBrowser } from '../render/policy.js';
import type { Origins } from './origins.js';

const MAX_RENDERS = 10;

/**
 * Renders a page again if its host went down while the browser loaded it. The page's scripts and data were missing, so
 * the result would be incomplete, or a timeout that is not the page's fault.
 */
export function renderAgain(context: DownloadContext, origins: Origins, render: Middleware): Middleware {
  const renderUntilUndisturbed: Middleware = async (request, next) => {
    for (let renders = 1; ; renders++) {
      let origin: string | undefined;
      let outages = 0;
      const rendering = render(request, async (document) => {
        const response = await next(document);
        origin = originOf(response.url);
        outages = origins.get(origin)?.outages ?? 0;
        return response;
      });
      const code = await rendering.then(() => undefined, codeOf);
      const health = origin === undefined ? undefined : origins.get(origin);
      if (!health || renders === MAX_RENDERS || context.signal.aborted) return rendering;
      // The requests to a host that hangs have not failed yet when the page times out, so ask for a probe.
      if (code === 'RENDER_TIMEOUT' && !context.limits.stopped.aborted)
        await health.isOutage(request.url, false);
      if (health.outages === outages) return rendering;
    }
  };
  return (request, next) => {
    if (!asksForBrowser(context, request) || !isHttp(request.url) || !isRepeatable(request))
      return render(request, next);
    return renderUntilUndisturbed(request, next);
  };
}
