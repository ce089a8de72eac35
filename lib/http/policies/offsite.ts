import { redact } from '../../base/terminal-text.js';
import type { Middleware } from '../../model/callback.js';
import { DropRequest } from '../../model/outcomes.js';
import type { DownloadContext } from '../context.js';

/** Holds to `allowedDomains` what the frontier has not judged: side requests, and URLs changed on the way. */
export function offsite(context: DownloadContext): Middleware {
  return (request, next) =>
    context.scope.allows(request.url, request)
      ? next(request)
      : Promise.reject(new DropRequest('offsite', `${redact(request.url)} is outside allowedDomains.`));
}
