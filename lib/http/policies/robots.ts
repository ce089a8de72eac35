import { codeOf, SilklineError } from '../../base/error.js';
import { RecentMap } from '../../base/recent-map.js';
import { hostOf } from '../../base/url.js';
import type { Middleware, Next } from '../../model/callback.js';
import { DropRequest, Requeue } from '../../model/outcomes.js';
import { CrawlRequest, nextTry } from '../../model/request.js';
import type { CrawlResponse } from '../../model/response.js';
import type { DownloadContext } from '../context.js';
import { NetworkError } from '../failures.js';
import { originOf, targetOf } from '../hop.js';
import { fetchRules } from '../robots/fetch-rules.js';
import { agentIn, type Rules } from '../robots/rules.js';

/** What is known of an origin's robots.txt, and until when. */
interface Known {
  until: number;
  rules?: Rules;
  failure?: unknown;
  /** Whether the failure is the server's, and may pass. */
  outage?: boolean;
  /** The request that it was fetched for. */
  cause?: CrawlRequest;
}

const KEEP_RULES: number = 24 * 60 * 60 * 1000;
const KEEP_STALE: number = 10 * 60 * 1000;
const KEEP_FAILURE = 10_000;
/** A page waits out an outage for this many times `retryDelay`: by default as long as the failure is kept. */
const OUTAGE_DELAYS = 40;

/** The error for the requests that needed the file. It is no `NetworkError`, since the host has had its tries. */
function explained(thrown: unknown, origin: string): unknown {
  if (!(thrown instanceof NetworkError)) return thrown;
  const { code, message, cause } = thrown;
  // Where no connection came about, the page would have fared no better.
  if (!thrown.sent) return new SilklineError(code, message, { cause });
  const context = `That was for ${origin}/robots.txt, which is read first unless "robots" is false.`;
  return new SilklineError(code, `${message.replace(/\.?$/, '.')} ${context}`, { cause });
}

/** The next try of a page that its own site links to. That site has worked, so a short outage must not cost its queue. */
function afterOutage(
  context: DownloadContext,
  request: CrawlRequest,
  failure: unknown,
): CrawlRequest | undefined {
  const { role, referrer } = request.lineage ?? {};
  if (role !== 'followed' || !referrer?.startsWith(`${originOf(request.url)}/`)) return undefined;
  const again = nextTry(request, codeOf(failure) as string, context.options);
  // A later hop stands for a request that has been sent, and may have had its effect.
  if (!again || again.url !== request.url) return undefined;
  const wait = Math.min(OUTAGE_DELAYS * context.optionsFor(request).retryDelay, KEEP_FAILURE);
  return new CrawlRequest(again.url, { ...again, notBefore: Math.max(again.notBefore, Date.now() + wait) });
}

/** A failure holds for others only if they go the same way, and have not been put off since. */
function holdsFor({ cause }: Known, request: CrawlRequest): boolean {
  if (!cause || cause === request) return true;
  const [theirs, ours] = [cause.overrides, request.overrides];
  const sameWay = String(theirs?.proxy) === String(ours?.proxy) && theirs?.timeout === ours?.timeout;
  return sameWay && request.retried <= cause.retried;
}

/** Obeys robots.txt, by RFC 9309, and `Crawl-delay`. `send` fetches the file. */
export function robots(context: DownloadContext, send: Next): Middleware {
  const origins = new RecentMap<Known | Promise<Known>>(10_000);
  const usualAgent = agentIn(context.options.headers['user-agent'] ?? context.options.userAgent);

  async function learn(origin: string, cause: CrawlRequest, before: Known | undefined): Promise<Known> {
    const release = context.limits.hold(hostOf(cause.url));
    let known: Known;
    try {
      known = { rules: await fetchRules(context, send, origin, cause), until: Date.now() + KEEP_RULES };
    } catch (thrown) {
      const outage = thrown instanceof NetworkError || codeOf(thrown) === 'ROBOTS_FAILED';
      const until = outage ? Date.now() + KEEP_FAILURE : 0;
      // RFC 9309 lets yesterday's rules stand while the file cannot be reached.
      if (outage && before && !before.failure) known = { ...before, until: Date.now() + KEEP_STALE };
      else known = { failure: explained(thrown, origin), outage, cause, until };
    }
    origins.set(origin, known);
    // The floor comes first: once released, the host is handed requests at the pace that it then has.
    if (known.rules) obeyDelay(known.rules, cause);
    release();
    return known;
  }

  function agentOf(request: CrawlRequest): string {
    const own = request.headers['user-agent'] ?? request.overrides?.userAgent;
    const named = request.overrides?.robotsAgent ?? context.options.robotsAgent;
    return named ?? (own === undefined ? usualAgent : agentIn(own));
  }

  function obeyDelay(rules: Rules, request: CrawlRequest): void {
    const asked = rules.crawlDelay(agentOf(request));
    if (!(asked > 0)) return;
    const host = hostOf(request.url);
    const delay = Math.min(asked, context.options.maxCrawlDelay);
    if (delay >= 5000)
      context.reporter.warnOnce(`crawl-delay ${host}`, `${host} asks for ${asked} ms between requests.`);
    context.limits.setFloor(host, delay);
  }

  function judge(
    { rules, failure, outage }: Known,
    request: CrawlRequest,
    next: Next,
  ): Promise<CrawlResponse> {
    if (failure) {
      const again = outage && afterOutage(context, request, failure);
      return Promise.reject(again ? new Requeue(again) : failure);
    }
    if (!rules) return next(request);
    obeyDelay(rules, request);
    const target = targetOf(request.url);
    if (target === '/robots.txt' || rules.allows(target, agentOf(request))) return next(request);
    const message = `${originOf(request.url)}/robots.txt forbids ${target}. "robots: false" overrides it.`;
    return Promise.reject(new DropRequest('robots', message));
  }

  const policy: Middleware = (request, next) => {
    if (!(request.overrides?.robots ?? context.options.robots)) return next(request);
    const origin = originOf(request.url);
    let known = origins.get(origin);
    if (!(known instanceof Promise)) {
      if (known && known.until > Date.now() && holdsFor(known, request)) return judge(known, request, next);
      known = learn(origin, request, known);
      origins.set(origin, known);
    }
    // A stop does not wait for a file that hangs, or that `Retry-After` has put off.
    return context.limits
      .unlessStopped(request, known)
      .then((now) => (holdsFor(now, request) ? judge(now, request, next) : policy(request, next)));
  };
  return policy;
}
