import { redact } from '../../base/terminal-text.js';
import type { Middleware } from '../../model/downloader.js';
import { DropRequest } from '../../model/outcomes.js';
import type { Run } from '../../model/run.js';

/** Holds to `allowedDomains` what the frontier has not judged: side requests, and URLs changed on the way. */
export function offsite(run: Run): Middleware {
  return (request, next) =>
    run.allows(request.url, request)
      ? next(request)
      : Promise.reject(new DropRequest('offsite', `${redact(request.url)} is outside allowedDomains.`));
}
