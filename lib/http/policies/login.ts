import { isHttp } from '../../base/url.js';
import type { Middleware } from '../../model/callback.js';
import type { DownloadContext } from '../context.js';
import { SessionLogin } from '../login/session-login.js';
import type { RedirectDeduplicator } from '../redirects/deduplicator.js';

/** The policy behind the spider's `login`. Each session signs in before its first request, and when it has expired. */
export function login(context: DownloadContext, deduplicator: RedirectDeduplicator): Middleware {
  const sessions = new Map<string, SessionLogin>();
  return (request, next) => {
    if (request.overrides?.skipsLogin || !isHttp(request.url)) return next(request);
    const name = request.session ?? 'default';
    const session = sessions.get(name) ?? new SessionLogin(context, deduplicator, name);
    sessions.set(name, session);
    return session.send(request, next);
  };
}
