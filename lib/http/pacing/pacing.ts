import { RecentMap } from '../../base/recent-map.js';
import { withoutBrackets } from '../../base/url.js';
import type { Slot } from '../../contracts/host-limits.js';
import type { ResponseHead } from '../../model/callback.js';
import type { CrawlRequest } from '../../model/request.js';
import type { Resolver } from '../connections/resolver.js';
import type { DownloadContext } from '../context.js';
import { AutoThrottle } from './auto-throttle.js';
import { RateLimits } from './rate-limits.js';
import { retryAfter } from './retry-after.js';

/**
 * Updates the host limits from latency, network errors, refusals and `Retry-After`.
 *
 * This cannot be a policy. A policy sees a response only after its slot has gone to the next request, which is too late
 * to delay that request.
 */
export class Pacing {
  readonly rateLimits: RateLimits;
  readonly #context: DownloadContext;
  readonly #resolver: Resolver;
  readonly #autoThrottle: AutoThrottle | undefined;
  /** With `groupByIp`, the IP address whose limits each host shares. */
  readonly #addressByHost: RecentMap<string> = new RecentMap(10_000);

  constructor(context: DownloadContext, resolver: Resolver) {
    const { autoThrottle } = context.options;
    this.#context = context;
    this.#resolver = resolver;
    this.rateLimits = new RateLimits(context);
    if (autoThrottle)
      this.#autoThrottle = new AutoThrottle(context, autoThrottle === true ? {} : autoThrottle);
  }

  acquire(host: string, request: CrawlRequest, proxied: boolean): Slot | Promise<Slot> {
    const { options, limits } = this.#context;
    if (options.groupByIp && !proxied) {
      const address = this.#addressByHost.get(host);
      if (address === undefined)
        return this.#groupByAddress(host).then(() => this.acquire(host, request, proxied));
      limits.share(host, address);
    }
    this.#autoThrottle?.apply(host, this.#keyOf(host));
    return limits.acquire(host, request);
  }

  /** `latency` is the time from sending the request to receiving the headers. */
  onResponse(host: string, head: ResponseHead, latency: number): void {
    const { status, headers } = head;
    this.#context.limits.answered(host, latency);
    this.rateLimits.record(host, head, latency);
    this.#autoThrottle?.record(host, this.#keyOf(host), status, latency);
    if (status !== 429 && status !== 503) return;
    const { options, limits, log } = this.#context;
    const pause = Math.min(retryAfter(headers), options.maxRetryAfter);
    if (pause === 0) return;
    limits.pause(host, pause);
    log[pause >= 5000 ? 'info' : 'debug'](
      `Pausing ${host} for ${Math.round(pause)} ms, as the Retry-After header of its ${status} response asks.`,
    );
  }

  onNetworkError(host: string): void {
    this.#autoThrottle?.record(host, this.#keyOf(host), 0, 0);
  }

  #keyOf(host: string): string {
    return this.#addressByHost.get(host) ?? host;
  }

  async #groupByAddress(host: string): Promise<void> {
    const release = this.#context.limits.hold(host);
    try {
      // Sort, because round-robin DNS returns the same addresses in a different order each time.
      const address = (await this.#resolver.resolve(withoutBrackets(host))).toSorted()[0] as string;
      this.#addressByHost.set(host, address);
      this.#context.limits.share(host, address);
    } finally {
      release();
    }
  }
}
