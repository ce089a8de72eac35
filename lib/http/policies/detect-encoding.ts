import type { Middleware } from '../../model/callback.js';
import { loadDetector, needsDetector } from '../../select/charset.js';
import type { DownloadContext } from '../context.js';

/** Loads the encoding detector for the first response that needs it, because `response.text` cannot wait for it. */
export function detectEncoding(context: DownloadContext): Middleware {
  return (request, next) =>
    next(request).then((response) => {
      const forced = request.overrides?.encoding ?? context.options.encoding;
      if (forced || !needsDetector(response.body, response.headers['content-type'])) return response;
      return loadDetector().then(() => response);
    });
}
