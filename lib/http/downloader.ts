import type { Downloader, Middleware, Next } from '../model/downloader.js';
import type { Run } from '../model/run.js';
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
export function createDownloader(run: Run): Downloader {
  const transport = new Transport(run);
  const sessions = new Sessions(run);
  const kept = run.options.cache === undefined ? undefined : cache(run, run.options.cache);
  const renderer = renderPolicy(run, (request) =>
    run.optionsFor(request).cookies ? sessions.open(request.session).jar : undefined,
  );
  const own = run.options.middleware.map((middleware) => userMiddleware(run, middleware));

  // Outermost first. What stands after `redirect` sees every hop.
  const policies: Middleware[] = [
    renderer.send,
    retry(run),
    redirect(run),
    ...own,
    ...(run.spider.allowedDomains ? [offsite(run)] : []),
    local(run),
    robots(run, (request) => sendBuiltIn(request)),
    credentials(run),
    cookies(run, sessions),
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
