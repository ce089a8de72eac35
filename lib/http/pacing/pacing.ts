import { RecentMap } from '../../base/recent-map.js';
import type { Slot } from '../../contracts/host-limits.js';
import type { ResponseHead } from '../../model/callback.js';
import type { CrawlRequest } from '../../model/request.js';
import { withoutBrackets } from '../connections/addresses.js';
import type { Resolver } from '../connections/resolver.js';
import type { DownloadContext } from '../context.js';
import { AutoThrottle } from './auto-throttle.js';
import { retryAfter } from './retry-after.js';

/**
 * Tells the host limits what the network shows. It is no policy, since a policy sees an answer only after its slot
 * has gone to the next request.
 */
export class Pacing {
  readonly #context: DownloadContext;
  readonly #resolver: Resolver;
  readonly #auto: AutoThrottle | undefined;
  /** With `groupByIp`, the address that stands for each host. */
  readonly #groups: RecentMap<string> = new RecentMap(10_000);

  constructor(context: DownloadContext, resolver: Resolver) {
    const { autoThrottle } = context.options;
    this.#context = context;
    this.#resolver = resolver;
    if (autoThrottle) this.#auto = new AutoThrottle(context, autoThrottle === true ? {} : autoThrottle);
  }

  acquire(host: string, request: CrawlRequest, proxied: boolean): Slot | Promise<Slot> {
    const { options, limits } = this.#context;
    if (options.groupByIp && !proxied) {
      const address = this.#groups.get(host);
      if (address === undefined) return this.#group(host).then(() => this.acquire(host, request, proxied));
      limits.share(host, address);
    }
    this.#auto?.apply(host, this.#keyOf(host));
    return limits.acquire(host, request);
  }

  /** `latency` runs from the request to the headers. */
  answered(host: string, { status, headers }: ResponseHead, latency: number): void {
    this.#auto?.measured(host, this.#keyOf(host), status, latency);
    if (status !== 429 && status !== 503) return;
    const { options, limits, log } = this.#context;
    const pause = Math.min(retryAfter(headers), options.maxRetryAfter);
    if (pause === 0) return;
    limits.pause(host, pause);
    log[pause >= 5000 ? 'info' : 'debug'](
      `Pausing ${host} for ${Math.round(pause)} ms, as its ${status} asks.`,
    );
  }

  failed(host: string): void {
    this.#auto?.measured(host, this.#keyOf(host), 0, 0);
  }

  #keyOf(host: string): string {
    return this.#groups.get(host) ?? host;
  }

  async #group(host: string): Promise<void> {
    const release = this.#context.limits.hold(host);
    try {
      // Round-robin DNS gives the same addresses in another order.
      const address = (await this.#resolver.resolve(withoutBrackets(host))).toSorted()[0] as string;
      this.#groups.set(host, address);
      this.#context.limits.share(host, address);
    } finally {
      release();
    }
  }
}
