import { codeOf, SilklineError } from '../../base/error.js';
import { hostOf } from '../../base/url.js';
import type { Middleware, Next } from '../../model/downloader.js';
import { DropRequest } from '../../model/outcomes.js';
import type { CrawlRequest } from '../../model/request.js';
import type { CrawlResponse } from '../../model/response.js';
import type { Run } from '../../model/run.js';
import { NetworkError } from '../failures.js';
import { originOf, targetOf } from '../hop.js';
import { Recent } from '../recent.js';
import { fetchRules } from '../robots/fetch-rules.js';
import { agentIn, type Rules } from '../robots/rules.js';

/** What is known of an origin's robots.txt, and until when. */
interface Known {
  until: number;
  rules?: Rules;
  failure?: unknown;
  /** The request that it was fetched for. */
  cause?: CrawlRequest;
}

const KEEP_RULES: number = 24 * 60 * 60 * 1000;
const KEEP_FAILURE = 10_000;

/** A failure holds for others only if they go the same way, and have not been put off since. */
function holdsFor({ cause }: Known, request: CrawlRequest): boolean {
  if (!cause || cause === request) return true;
  const [theirs, ours] = [cause.overrides, request.overrides];
  const sameWay = String(theirs?.proxy) === String(ours?.proxy) && theirs?.timeout === ours?.timeout;
  return sameWay && request.retried <= cause.retried;
}

/** Obeys robots.txt, by RFC 9309, and `Crawl-delay`. `send` fetches the file. */
export function robots(run: Run, send: Next): Middleware {
  const origins = new Recent<Known | Promise<Known>>(10_000);
  const usualAgent = agentIn(run.options.headers['user-agent'] ?? run.options.userAgent);

  async function learn(origin: string, cause: CrawlRequest): Promise<Known> {
    const release = run.limits.hold(hostOf(cause.url));
    let known: Known;
    try {
      known = { rules: await fetchRules(run, send, origin, cause), until: Date.now() + KEEP_RULES };
    } catch (thrown) {
      // The host has had its tries, so the requests that wait get the real error and no retries of their own.
      const spent = thrown instanceof NetworkError;
      const failure = spent
        ? new SilklineError(thrown.code, thrown.message, { cause: thrown.cause })
        : thrown;
      const lasting = spent || codeOf(thrown) === 'ROBOTS_FAILED';
      known = { failure, cause, until: lasting ? Date.now() + KEEP_FAILURE : 0 };
    }
    origins.set(origin, known);
    // The floor comes first: once released, the host is handed requests at the pace that it then has.
    if (known.rules) obeyDelay(known.rules, cause);
    release();
    return known;
  }

  function agentOf(request: CrawlRequest): string {
    const own = request.headers['user-agent'] ?? request.overrides?.userAgent;
    const named = request.overrides?.robotsAgent ?? run.options.robotsAgent;
    return named ?? (own === undefined ? usualAgent : agentIn(own));
  }

  function obeyDelay(rules: Rules, request: CrawlRequest): void {
    const asked = rules.crawlDelay(agentOf(request));
    if (!(asked > 0)) return;
    const host = hostOf(request.url);
    const delay = Math.min(asked, run.options.maxCrawlDelay);
    if (delay >= 5000) run.warnOnce(`crawl-delay ${host}`, `${host} asks for ${asked} ms between requests.`);
    run.limits.setFloor(host, delay);
  }

  function judge({ rules, failure }: Known, request: CrawlRequest, next: Next): Promise<CrawlResponse> {
    if (failure) return Promise.reject(failure);
    if (!rules) return next(request);
    obeyDelay(rules, request);
    const target = targetOf(request.url);
    if (target === '/robots.txt' || rules.allows(target, agentOf(request))) return next(request);
    const message = `${originOf(request.url)}/robots.txt forbids ${target}. "robots: false" overrides it.`;
    return Promise.reject(new DropRequest('robots', message));
  }

  const policy: Middleware = (request, next) => {
    if (!(request.overrides?.robots ?? run.options.robots)) return next(request);
    const origin = originOf(request.url);
    let known = origins.get(origin);
    if (!(known instanceof Promise)) {
      if (known && known.until > Date.now() && holdsFor(known, request)) return judge(known, request, next);
      known = learn(origin, request);
      origins.set(origin, known);
    }
    return known.then((now) => (holdsFor(now, request) ? judge(now, request, next) : policy(request, next)));
  };
  return policy;
}
