import { domainOf, hostOf } from '../../base/url.js';
import type { Middleware } from '../../model/callback.js';
import type { BasicAuth } from '../../model/download-options.js';
import type { CrawlRequest } from '../../model/request.js';
import type { DownloadContext } from '../context.js';
import { basic, credentialsIn, isNamed, withHeaders } from '../hop.js';

/** Whether `scope`, a host with or without a port, covers the URL. */
function covers(scope: string, url: URL, crossed: boolean): boolean {
  if (domainOf(scope) !== url.hostname) return false;
  const secure = url.protocol === 'https:';
  const port = /:(\d+)(?:\/|$)/.exec(scope)?.[1];
  if (port !== undefined) return port === (url.port || (secure ? '443' : '80'));
  // A redirect may lead to the host's https site, but to no other of its services.
  return !crossed || (secure && url.port === '');
}

/** Adds what proves who is asking, each only where it belongs: `auth`, a URL's own password, the run's headers. */
export function credentials(context: DownloadContext): Middleware {
  const { authorization, cookie } = context.options.headers;
  let firstHost: string | undefined;

  function authorizationFor(request: CrawlRequest, auth: BasicAuth | undefined): string | undefined {
    const url = new URL(request.url);
    const crossed = request.overrides?.crossedOrigin ?? false;
    firstHost ??= url.host;
    if (url.username || url.password) return basic(...credentialsIn(url));
    if (!auth) return undefined;
    const scope = auth.host ?? (request.overrides?.auth ? undefined : firstHost);
    const applies = scope === undefined ? !crossed : covers(scope, url, crossed);
    return applies ? basic(auth.username, auth.password) : undefined;
  }

  return (request, next) => {
    const auth = request.overrides?.auth ?? context.options.auth;
    if (!auth && !authorization && !cookie && !request.url.includes('@')) return next(request);
    const trusted = !request.overrides?.crossedOrigin && isNamed(context, hostOf(request.url), request);
    const added: Record<string, string> = {};
    const login = authorizationFor(request, auth) ?? (trusted ? authorization : undefined);
    if (login) added.authorization = login;
    if (cookie && trusted) added.cookie = cookie;
    return next(withHeaders(request, { ...added, ...request.headers }));
  };
}
