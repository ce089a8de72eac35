import { redact } from '../../base/terminal-text.js';
import type { Middleware } from '../../model/callback.js';
import { DropRequest } from '../../model/outcomes.js';
import type { DownloadContext } from '../context.js';

/**
 * Enforces `allowedDomains` on URLs that the frontier has not checked: side requests, and URLs that middleware changed.
 */
export function offsite(context: DownloadContext): Middleware {
  return (request, next) =>
    context.scope.allows(request.url, request)
      ? next(request)
      : Promise.reject(new DropRequest('offsite', `${redact(request.url)} is outside allowedDomains.`));
}
