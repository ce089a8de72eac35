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

/** The cached result of fetching an origin's robots.txt. It expires at `until`. */
interface RobotsEntry {
  until: number;
  rules?: Rules;
  failure?: unknown;
  /** Whether the failure is a network or server error, which may be temporary. */
  outage?: boolean;
  /** The request that triggered the failed fetch. */
  cause?: CrawlRequest;
}

const RULES_TTL: number = 24 * 60 * 60 * 1000;
const STALE_RULES_TTL: number = 10 * 60 * 1000;
const FAILURE_TTL = 10_000;
/** During an outage, a page is retried after this multiple of `retryDelay`. By default that equals `FAILURE_TTL`. */
const OUTAGE_DELAYS = 40;

/**
 * The error for the requests that waited for robots.txt. It is not a `NetworkError`, because the fetch has already used
 * its retries and the retry policy must not repeat them.
 */
function toPageError(thrown: unknown, origin: string): unknown {
  if (!(thrown instanceof NetworkError)) return thrown;
  const { code, message, cause } = thrown;
  // The connection failed, and would have failed for the page too, so the message need not mention robots.txt.
  if (!thrown.sent) return new SilklineError(code, message, { cause });
  const context = `This happened while fetching ${origin}/robots.txt, which is read first unless "robots" is false.`;
  return new SilklineError(code, `${message.replace(/\.?$/, '.')} ${context}`, { cause });
}

/**
 * Returns a delayed retry for a page that was linked from its own origin. That origin worked earlier, so a short outage
 * of robots.txt must not fail all of its queued pages.
 */
function retryAfterOutage(
  context: DownloadContext,
  request: CrawlRequest,
  failure: unknown,
): CrawlRequest | undefined {
  const { role, referrer } = request.lineage ?? {};
  if (context.options.replay) return undefined;
  if (role !== 'followed' || !referrer?.startsWith(`${originOf(request.url)}/`)) return undefined;
  const nextRequest = nextTry(request, codeOf(failure) as string, context.options);
  // The URLs differ on a redirect hop. The original request was already sent, and repeating it may not be safe.
  if (!nextRequest || nextRequest.url !== request.url) return undefined;
  const wait = Math.min(OUTAGE_DELAYS * context.optionsFor(request).retryDelay, FAILURE_TTL);
  return new CrawlRequest(nextRequest.url, {
    ...nextRequest,
    notBefore: Math.max(nextRequest.notBefore, Date.now() + wait),
  });
}

/**
 * Whether a cached entry applies to a request. A failure applies only if the request has the same proxy and timeout as
 * the one that triggered the fetch, and has not been retried more often.
 */
function appliesTo({ cause }: RobotsEntry, request: CrawlRequest): boolean {
  if (!cause || cause === request) return true;
  const [causeOverrides, requestOverrides] = [cause.overrides, request.overrides];
  const sameRoute =
    String(causeOverrides?.proxy) === String(requestOverrides?.proxy) &&
    causeOverrides?.timeout === requestOverrides?.timeout;
  return sameRoute && request.retried <= cause.retried;
}

/** Obeys robots.txt, by RFC 9309, and `Crawl-delay`. `send` fetches the file. */
export function robots(context: DownloadContext, send: Next): Middleware {
  const origins = new RecentMap<RobotsEntry | Promise<RobotsEntry>>(10_000);
  const defaultAgent = agentIn(context.options.headers['user-agent'] ?? context.options.userAgent);

  async function load(
    origin: string,
    cause: CrawlRequest,
    previous: RobotsEntry | undefined,
  ): Promise<RobotsEntry> {
    const release = context.limits.hold(hostOf(cause.url));
    let entry: RobotsEntry;
    try {
      entry = { rules: await fetchRules(context, send, origin, cause), until: Date.now() + RULES_TTL };
    } catch (thrown) {
      const outage = thrown instanceof NetworkError || codeOf(thrown) === 'ROBOTS_FAILED';
      const until = outage ? Date.now() + FAILURE_TTL : 0;
      // RFC 9309 allows the use of expired rules while the file is unreachable.
      if (outage && previous && !previous.failure)
        entry = { ...previous, until: Date.now() + STALE_RULES_TTL };
      else entry = { failure: toPageError(thrown, origin), outage, cause, until };
    }
    // Replace the pending promise, which concurrent requests for this origin have shared, with its result.
    origins.set(origin, entry);
    // Set the delay before releasing the host. Otherwise the frontier would hand out its requests without the delay.
    if (entry.rules) applyCrawlDelay(entry.rules, cause);
    release();
    return entry;
  }

  function agentOf(request: CrawlRequest): string {
    const own = request.headers['user-agent'] ?? request.overrides?.userAgent;
    const named = request.overrides?.robotsAgent ?? context.options.robotsAgent;
    return named ?? (own === undefined ? defaultAgent : agentIn(own));
  }

  function applyCrawlDelay(rules: Rules, request: CrawlRequest): void {
    const requested = rules.crawlDelay(agentOf(request));
    if (!(requested > 0) || context.options.replay) return;
    const host = hostOf(request.url);
    const delay = Math.min(requested, context.options.maxCrawlDelay);
    if (delay >= 5000)
      context.reporter.warnOnce(`crawl-delay ${host}`, `${host} asks for ${requested} ms between requests.`);
    context.limits.setFloor(host, delay);
  }

  function enforce(
    { rules, failure, outage }: RobotsEntry,
    request: CrawlRequest,
    next: Next,
  ): Promise<CrawlResponse> {
    if (failure) {
      const nextRequest = outage && retryAfterOutage(context, request, failure);
      return Promise.reject(nextRequest ? new Requeue(nextRequest) : failure);
    }
    if (!rules) return next(request);
    applyCrawlDelay(rules, request);
    const target = targetOf(request.url);
    if (target === '/robots.txt' || rules.allows(target, agentOf(request))) return next(request);
    const message = `${originOf(request.url)}/robots.txt forbids ${target}. To ignore robots.txt, set "robots: false".`;
    return Promise.reject(new DropRequest('robots', message));
  }

  const policy: Middleware = (request, next) => {
    if (!(request.overrides?.robots ?? context.options.robots)) return next(request);
    const origin = originOf(request.url);
    let entry = origins.get(origin);
    if (!(entry instanceof Promise)) {
      if (entry && entry.until > Date.now() && appliesTo(entry, request))
        return enforce(entry, request, next);
      entry = load(origin, request, entry);
      origins.set(origin, entry);
    }
    // Stopping the run must not wait for a robots.txt that hangs or that `Retry-After` has delayed.
    return context.limits
      .unlessStopped(request, entry)
      .then((loaded) =>
        appliesTo(loaded, request) ? enforce(loaded, request, next) : policy(request, next),
      );
  };
  return policy;
}
