import { SilklineError } from '../../base/error.js';
import { isHttp } from '../../base/url.js';
import type { Middleware } from '../../model/callback.js';
import type { DownloadContext } from '../context.js';

/** Answers `data:` and `file:` URLs, for start requests alone: no page may choose what is read from the disk. */
export function local(context: DownloadContext): Middleware {
  return (request, next) => {
    if (isHttp(request.url)) return next(request);
    if (request.lineage?.role === 'start') {
      return import('../local-urls.js').then(({ readLocal }) => readLocal(context, request));
    }
    return Promise.reject(new SilklineError('INVALID_URL', 'Only "start" may hold a data: or file: URL.'));
  };
}
