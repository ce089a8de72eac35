import { isHttp } from '../../base/url.js';
import type { Middleware } from '../../model/callback.js';
import type { CrawlRequest } from '../../model/request.js';
import type { DownloadContext } from '../context.js';
import { BrowserLogin } from '../login/browser-login.js';
import { SessionLogin } from '../login/session-login.js';
import type { RedirectDeduplicator } from '../redirects/deduplicator.js';
import { asksForBrowser } from '../render/policy.js';

interface Logins {
  plain: SessionLogin;
  browser: BrowserLogin;
}

function needsLogin({ overrides, url }: CrawlRequest): boolean {
  return !overrides?.skipsLogin && isHttp(url);
}

/**
 * The policy behind the spider's `login`. Each session signs in before its first request, and when it has expired.
 * `around` wraps the render policy, so that a page that is signed out only in the browser is rendered again.
 */
export function login(
  context: DownloadContext,
  deduplicator: RedirectDeduplicator,
): { send: Middleware; around(render: Middleware): Middleware } {
  const sessions = new Map<string, Logins>();

  function loginsOf({ session: name = 'default' }: CrawlRequest): Logins {
    let logins = sessions.get(name);
    if (!logins) {
      const plain = new SessionLogin(context, deduplicator, name);
      logins = { plain, browser: new BrowserLogin(plain, deduplicator) };
      sessions.set(name, logins);
    }
    return logins;
  }

  return {
    send: (request, next) =>
      needsLogin(request) ? loginsOf(request).plain.send(request, next) : next(request),
    around: (render) => (request, next) =>
      needsLogin(request) && asksForBrowser(context, request)
        ? loginsOf(request).browser.send(request, render, next)
        : render(request, next),
  };
}
