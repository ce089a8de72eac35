import type { Downloader } from '../contracts/downloader.js';
import type { Middleware, Next } from '../model/callback.js';
import type { DownloadContext } from './context.js';
import { Sessions } from './cookies/sessions.js';
import { cache } from './policies/cache.js';
import { cookies } from './policies/cookies.js';
import { credentials } from './policies/credentials.js';
import { local } from './policies/local.js';
import { offsite } from './policies/offsite.js';
import { redirect } from './policies/redirect.js';
import { retry } from './policies/retry.js';
import { robots } from './policies/robots.js';
import { userMiddleware } from './policies/user-middleware.js';
import { renderPolicy } from './render/policy.js';
import { Transport } from './transport.js';

function chain(policies: readonly Middleware[], last: Next): Next {
  return policies.reduceRight<Next>((next, policy) => (request) => policy(request, next), last);
}

/** Sends requests through the policies and the run's middleware, within the host limits. */
export function createDownloader(context: DownloadContext): Downloader {
  const transport = new Transport(context);
  const sessions = new Sessions(context);
  const kept = context.options.cache === undefined ? undefined : cache(context, context.options.cache);
  const renderer = renderPolicy(context, (request) =>
    context.optionsFor(request).cookies ? sessions.open(request.session).jar : undefined,
  );
  const own = context.options.middleware.map((middleware) => userMiddleware(context, middleware));

  // Outermost first. What stands after `redirect` sees every hop.
  const policies: Middleware[] = [
    renderer.send,
    retry(context),
    redirect(context),
    ...own,
    ...(context.spider.allowedDomains ? [offsite(context)] : []),
    local(context),
    robots(context, (request) => sendBuiltIn(request)),
    credentials(context),
    cookies(context, sessions),
    ...(kept ? [kept.send] : []),
  ];
  const sendBuiltIn: Next = chain(
    policies.filter((policy) => !own.includes(policy)),
    (request) => transport.send(request),
  );

  return {
    send: chain(policies, (request) => transport.send(request)),
    session: (name) => sessions.open(name),
    async close(): Promise<void> {
      transport.close();
      await Promise.all([renderer.close(), kept?.close()]);
    },
  };
}
