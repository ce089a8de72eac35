import { SilklineError } from '../../base/error.js';
import { isHttp } from '../../base/url.js';
import type { Middleware } from '../../model/callback.js';
import type { DownloadContext } from '../context.js';

/**
 * Serves `data:` and `file:` URLs. Only start requests may use them, so that a crawled page cannot read local files.
 */
export function local(context: DownloadContext): Middleware {
  return (request, next) => {
    if (isHttp(request.url)) return next(request);
    if (request.lineage?.role === 'start') {
      return import('../local-urls.js').then(({ readLocal }) => readLocal(context, request));
    }
    return Promise.reject(
      new SilklineError('INVALID_URL', 'A data: or file: URL is allowed only in "start".'),
    );
  };
}
