import { RecentMap } from '../../base/recent-map.js';
import { hostOf } from '../../base/url.js';
import type { CrawlRequest } from '../../model/request.js';
import type { DownloadContext } from '../context.js';
import { originOf } from '../hop.js';
import type { RateLimits } from '../pacing/rate-limits.js';
import type { OriginHealth } from './origin-health.js';

/** A URL is refused this often before a probe asks whether the host refuses only that URL. */
const FREE_REFUSALS = 4;
/** A probe also asks that when every request has been refused for this long. */
const STREAK_BEFORE_PROBE = 250;
/** A host that has never given a page may refuse for this multiple of `retryDelay`: 10 seconds by default. */
const NEW_HOST_DELAYS = 40;
/** A host's 503s may be a rate limit once they outnumber its good answers by this many. */
const MANY_503 = 4;

/** Decides whether a refusal such as a 429 is the host's rate limit, which uses up no retries, or the page's answer. */
export class Refusals {
  readonly #context: DownloadContext;
  readonly #rateLimits: RateLimits;
  readonly #countByUrl: RecentMap<number> = new RecentMap(10_000);
  /** Since when each origin has refused every request, and when to probe it. Unset until the first refusal. */
  #streaks: RecentMap<{ since: number; probeAt: number }> | undefined;
  /** By how many the recent 503s of each origin outnumber its good answers. Unset until the first 503. */
  #excess503: RecentMap<number> | undefined;

  constructor(context: DownloadContext, rateLimits: RateLimits) {
    this.#context = context;
    this.#rateLimits = rateLimits;
  }

  answered(origin: string, request: CrawlRequest): void {
    this.#streaks?.delete(origin);
    const excess = this.#excess503?.get(origin);
    if (!excess) return;
    this.#excess503?.set(origin, excess - 1);
    // Most answers are 503, and yet a page that failed has now worked. So the pages are not broken.
    if (excess >= MANY_503 && request.retried > 0) this.#rateLimits.treat503AsRefusal(hostOf(request.url));
  }

  /** Notes a 503 from a host that is up. */
  unavailable(origin: string): void {
    this.#excess503 ??= new RecentMap(10_000);
    this.#excess503.set(origin, Math.min((this.#excess503.get(origin) ?? 0) + 1, 4 * MANY_503));
  }

  async isRateLimit(request: CrawlRequest, health: OriginHealth | undefined): Promise<boolean> {
    const { hostPatience, retryDelay } = this.#context.options;
    const { url } = request;
    const origin = originOf(url);
    const now = performance.now();
    this.#streaks ??= new RecentMap(10_000);
    const streak = this.#streaks.get(origin) ?? { since: now, probeAt: now + STREAK_BEFORE_PROBE };
    this.#streaks.set(origin, streak);
    const elapsed = now - streak.since;
    if (!health?.hasPage) {
      // Many sites refuse every crawler with a 429. A list of them must not take `hostPatience`.
      if (elapsed < Math.min(NEW_HOST_DELAYS * retryDelay, hostPatience)) return true;
      this.#rateLimits.reset(hostOf(url));
      return false;
    }
    const count = (this.#countByUrl.get(url) ?? 0) + 1;
    this.#countByUrl.set(url, count);
    const free = count <= FREE_REFUSALS && elapsed < hostPatience;
    if (free && now < streak.probeAt) return true;
    streak.probeAt = now + Math.max(2 * elapsed, STREAK_BEFORE_PROBE);
    // Right after a refusal, a rate limit would refuse any other page too.
    const { status, failure } = await this.#rateLimits.bypass(hostOf(url), () => health.probe());
    if (status !== 429 && !failure) {
      // The host refuses particular pages, so slowing down further would not help.
      streak.probeAt = performance.now() + STREAK_BEFORE_PROBE;
      this.#rateLimits.reset(hostOf(url));
      return free;
    }
    if (elapsed >= hostPatience) {
      this.#streaks.delete(origin);
      health.giveUp(failure ?? 'status 429');
    }
    return true;
  }
}
