import type { Downloader } from '../contracts/downloader.js';
import type { Middleware, Next } from '../model/callback.js';
import { loadClient } from './connections/connection.js';
import type { DownloadContext } from './context.js';
import { Sessions } from './cookies/sessions.js';
import { HostHealth } from './health/host-health.js';
import { renderAgain } from './health/render-again.js';
import { skipsSignOut } from './login/sign-out-links.js';
import { cache } from './policies/cache.js';
import { cookies } from './policies/cookies.js';
import { credentials } from './policies/credentials.js';
import { detectEncoding } from './policies/detect-encoding.js';
import { local } from './policies/local.js';
import { login } from './policies/login.js';
import { offsite } from './policies/offsite.js';
import { redirect } from './policies/redirect.js';
import { redirectEnd } from './policies/redirect-end.js';
import { retry } from './policies/retry.js';
import { robots } from './policies/robots.js';
import { userMiddleware } from './policies/user-middleware.js';
import { RedirectDeduplicator } from './redirects/deduplicator.js';
import { renderPolicy } from './render/policy.js';
import { Transport } from './transport.js';
import { recordPolicy } from './warc/capture.js';
import { replaySource } from './warc/policy.js';
import { LazyRecording } from './warc/recording.js';

function chain(policies: readonly Middleware[], last: Next): Next {
  return policies.reduceRight<Next>((next, policy) => (request) => policy(request, next), last);
}

/** Sends requests through the policies and the run's middleware, within the host limits. */
export function createDownloader(context: DownloadContext): Downloader {
  const { options } = context;
  const recording = new LazyRecording();
  const replay = options.replay === undefined ? undefined : replaySource(context, options.replay);
  const transport = new Transport(context, recording);
  const health = new HostHealth(context, transport);
  const sessions = new Sessions(context);
  const httpCache = options.cache === undefined || replay ? undefined : cache(context, options.cache);
  const renderer = renderPolicy(context, (request) =>
    context.optionsFor(request).cookies ? sessions.open(request.session).jar : undefined,
  );
  const userPolicies = options.middleware.map((middleware) => userMiddleware(context, middleware));
  const deduplicator = new RedirectDeduplicator(context);
  const logins = context.spider.login && login(context, deduplicator);
  const loginPolicies = logins ? [logins.send] : [];
  const render = renderAgain(context, health.origins, renderer.send);

  // Outermost first. The order matters:
  // - `renderer` is outside `retry` and `redirect`, so it renders only the final response.
  // - `retry` is outside `redirect`, so a retry starts again at the first URL of the chain.
  // - A response meets `login` first, then `retryIf`, and only then does `redirectEnd` drop it as a duplicate.
  // - Every policy after `redirect` runs once for each hop.
  // - User middleware comes before `offsite` and `robots`, so a URL that it rewrites is still checked.
  // - `detectEncoding` is inside user middleware, so that can read the text of a response.
  // - `local` comes before `robots`, so the remaining policies see only http(s) URLs.
  // - The cache is last, so it sees the credentials and cookies that would be sent, which `Vary` can name.
  // - `health` follows them all, so it judges each hop by its own host, and only by what the network has answered.
  //   A replay takes the place of `health` and the transport.
  const policies: Middleware[] = [
    logins?.around(render) ?? render,
    redirectEnd(context, deduplicator),
    retry(context),
    ...loginPolicies,
    redirect(context, deduplicator),
    ...userPolicies,
    detectEncoding(context),
    ...(context.spider.allowedDomains ? [offsite(context)] : []),
    local(context),
    robots(context, (request) => sendBuiltIn(request)),
    credentials(context),
    cookies(context, sessions),
    ...(options.warc && !replay ? [recordPolicy(context, recording)] : []),
    ...(httpCache ? [httpCache.send] : []),
  ];
  const last = replay?.send ?? health.send;
  // robots.txt is fetched through the built-in policies only, without the user's middleware and login.
  const sendBuiltIn: Next = chain(
    policies.filter((policy) => !userPolicies.includes(policy) && !loginPolicies.includes(policy)),
    last,
  );

  return {
    recording,
    open: () => replay?.open() ?? loadClient(options.http2),
    send: chain(policies, last),
    session: (name) => sessions.open(name),
    skipsSignOut: (request) => skipsSignOut(context, sessions, request),
    async close(): Promise<void> {
      transport.close();
      await Promise.all([renderer.close(), httpCache?.close(), replay?.close()]);
    },
  };
}
