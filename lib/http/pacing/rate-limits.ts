import type { IncomingHttpHeaders } from 'node:http';
import { RecentMap } from '../../base/recent-map.js';
import type { ResponseHead } from '../../model/callback.js';
import type { DownloadContext } from '../context.js';
import { RateSearch } from './rate-search.js';
import { retryAfter } from './retry-after.js';

const FIRST_DELAY = 10;
/** If a host that seemed to refuse with 503 does not do so again within this time, its 503 is a failure again. */
const SUSPICION_TTL = 2000;

interface SlowedHost {
  readonly search: RateSearch;
  increasedAt: number;
}

/** Whether a response says "not now", which is a fact about the host and not about the page. */
export function isRefusal(status: number, headers: IncomingHttpHeaders): boolean {
  return status === 429 || (status === 503 && retryAfter(headers) > 0);
}

/** Slows the hosts that answer 429, and lets their pace recover. */
export class RateLimits {
  readonly #context: DownloadContext;
  /** Unset until the first refusal, so that a healthy crawl looks nothing up. */
  #hosts: RecentMap<SlowedHost> | undefined;
  /** The hosts whose rate limit answers 503, which is the default of nginx, and when that was found. */
  #refusesWith503: RecentMap<number> | undefined;
  readonly #logged: RecentMap<true> = new RecentMap(1000);

  constructor(context: DownloadContext) {
    this.#context = context;
  }

  /** `latency` is the time from sending the request to receiving the headers. */
  record(host: string, { status, request }: ResponseHead, latency: number): void {
    const refused = status === 429 || (status === 503 && this.refusesWith503(host));
    if (!refused && !this.#hosts) return;
    const { options, limits } = this.#context;
    if (request.overrides?.probe || options.hostPatience === 0 || options.retries === 0) return;
    const now = performance.now();
    const slowed = this.#hosts?.get(host) ?? (refused ? this.#slow(host, status, latency) : undefined);
    if (!slowed) return;
    const current = now - latency >= slowed.increasedAt;
    if (!refused && status < 500) slowed.search.succeeded(current, now);
    else if (refused && slowed.search.refused(current, now)) slowed.increasedAt = now;
    if (slowed.search.delay === 0) this.reset(host);
    else limits.throttle(host, Math.min(slowed.search.delay, options.hostPatience));
  }

  refusesWith503(host: string): boolean {
    const since = this.#refusesWith503?.get(host);
    if (since === undefined) return false;
    return this.#hosts?.get(host) !== undefined || performance.now() - since < SUSPICION_TTL;
  }

  treat503AsRefusal(host: string): void {
    this.#refusesWith503 ??= new RecentMap(1000);
    this.#refusesWith503.set(host, performance.now());
  }

  /** Returns the host to its configured pace. */
  reset(host: string): void {
    this.#hosts?.delete(host);
    this.#refusesWith503?.delete(host);
    this.#context.limits.throttle(host, 0);
  }

  /** Lets one request ignore the slowed pace, while the source hands out no other. */
  async bypass<T>(host: string, send: () => Promise<T>): Promise<T> {
    const { limits } = this.#context;
    const release = limits.hold(host);
    limits.throttle(host, 0);
    try {
      return await send();
    } finally {
      limits.throttle(host, this.#hosts?.get(host)?.search.delay ?? 0);
      release();
    }
  }

  #slow(host: string, status: number, latency: number): SlowedHost {
    const { limits, log } = this.#context;
    const { perHost, delay } = limits.configured(host);
    const search = new RateSearch(Math.max(FIRST_DELAY, delay * 1.5, latency / perHost));
    const slowed = { search, increasedAt: performance.now() };
    this.#hosts ??= new RecentMap(10_000);
    this.#hosts.set(host, slowed);
    if (!this.#logged.get(host))
      log.info(`${host} answers ${status}, so the crawl slows down for that host.`);
    this.#logged.set(host, true);
    return slowed;
  }
}
