import { RecentMap } from '../../base/recent-map.js';
import { hostOf } from '../../base/url.js';
import type { CrawlRequest } from '../../model/request.js';
import type { DownloadContext } from '../context.js';
import { originOf } from '../hop.js';
import type { RateLimits } from '../pacing/rate-limits.js';
import type { OriginHealth } from './origin-health.js';

/** A URL is refused this often before a probe asks whether the host refuses only that URL. */
const FREE_REFUSALS = 4;
/** A host that has never given a page may refuse for this multiple of `retryDelay`: 10 seconds by default. */
const NEW_HOST_DELAYS = 40;

/** Decides whether a refusal such as a 429 is the host's rate limit, which uses up no retries, or the page's answer. */
export class Refusals {
  readonly #context: DownloadContext;
  readonly #rateLimits: RateLimits;
  readonly #countByUrl: RecentMap<number> = new RecentMap(10_000);
  /** Since when each origin has refused every request. Unset until the first refusal. */
  #since: RecentMap<number> | undefined;

  constructor(context: DownloadContext, rateLimits: RateLimits) {
    this.#context = context;
    this.#rateLimits = rateLimits;
  }

  answered(origin: string): void {
    this.#since?.delete(origin);
  }

  async excuses(request: CrawlRequest, health: OriginHealth | undefined): Promise<boolean> {
    const { hostPatience, retryDelay } = this.#context.options;
    const { url } = request;
    const origin = originOf(url);
    this.#since ??= new RecentMap(10_000);
    const since = this.#since.get(origin) ?? performance.now();
    this.#since.set(origin, since);
    const elapsed = performance.now() - since;
    if (!health?.hasPage) {
      // Many sites refuse every crawler with a 429. A list of them must not take `hostPatience`.
      return elapsed < Math.min(NEW_HOST_DELAYS * retryDelay, hostPatience) || this.#blamePage(url);
    }
    const count = (this.#countByUrl.get(url) ?? 0) + 1;
    this.#countByUrl.set(url, count);
    if (count <= FREE_REFUSALS && elapsed < hostPatience) return true;
    // Right after a refusal, a rate limit would refuse any other page too.
    const { status, failure } = await this.#rateLimits.bypass(hostOf(url), () => health.probe());
    if (status !== 429 && !failure) return this.#blamePage(url);
    if (elapsed >= hostPatience) {
      this.#since.delete(origin);
      health.giveUp(failure ?? 'status 429');
    }
    return true;
  }

  #blamePage(url: string): false {
    this.#rateLimits.reset(hostOf(url));
    return false;
  }
}
