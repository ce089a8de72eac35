import { domainOf, hostOf } from '../../base/url.js';
import type { Middleware, Next } from '../../model/callback.js';
import type { BasicAuth } from '../../model/download-options.js';
import type { CrawlRequest } from '../../model/request.js';
import type { CrawlResponse } from '../../model/response.js';
import { AuthHost } from '../auth-host.js';
import type { DownloadContext } from '../context.js';
import { basicAuth, credentialsOf, isNamed, withHeaders } from '../hop.js';

/** Whether `scope`, a host with or without a port, covers the URL. */
function covers(scope: string, url: URL, crossedOrigin: boolean): boolean {
  if (domainOf(scope) !== url.hostname) return false;
  const secure = url.protocol === 'https:';
  const port = /:(\d+)(?:\/|$)/.exec(scope)?.[1];
  if (port !== undefined) return port === (url.port || (secure ? '443' : '80'));
  // After a cross-origin redirect, send credentials only to the host's default https port. Another port may be another
  // service.
  return !crossedOrigin || (secure && url.port === '');
}

/**
 * Adds credentials, each only for the hosts that may receive it. The password in the URL overrides `auth`, which
 * overrides the run's `Authorization` header. The request's own headers override all three.
 *
 * The run's `Authorization` and `Cookie` headers go only to hosts that the user named, and never follow a cross-origin
 * redirect.
 */
export function credentials(context: DownloadContext): Middleware {
  const { authorization, cookie } = context.options.headers;
  const authHost = context.options.auth && !context.options.auth.host ? new AuthHost(context) : undefined;

  function authorizationFor(request: CrawlRequest, auth: BasicAuth | undefined): string | undefined {
    const url = new URL(request.url);
    const crossedOrigin = request.overrides?.crossedOrigin ?? false;
    if (url.username || url.password) return basicAuth(...credentialsOf(url));
    if (!auth) return undefined;
    const scope = auth.host ?? (request.overrides?.auth ? undefined : authHost?.host);
    const applies =
      scope === undefined
        ? Boolean(request.overrides?.auth) && !crossedOrigin
        : covers(scope, url, crossedOrigin);
    return applies ? basicAuth(auth.username, auth.password) : undefined;
  }

  function send(request: CrawlRequest, next: Next): Promise<CrawlResponse> {
    const auth = request.overrides?.auth ?? context.options.auth;
    if (!auth && !authorization && !cookie && !request.url.includes('@')) return next(request);
    const trusted = !request.overrides?.crossedOrigin && isNamed(context, hostOf(request.url), request);
    const added: Record<string, string> = {};
    const login = authorizationFor(request, auth) ?? (trusted ? authorization : undefined);
    if (login) added.authorization = login;
    if (cookie && trusted) added.cookie = cookie;
    return next(withHeaders(request, { ...added, ...request.headers }));
  }

  return (request, next) =>
    authHost && authHost.host === undefined
      ? authHost.consider(request).then(() => send(request, next))
      : send(request, next);
}
