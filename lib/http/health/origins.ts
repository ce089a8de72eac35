import { RecentMap } from '../../base/recent-map.js';
import type { AnsweredPages } from '../../contracts/job.js';
import type { Next } from '../../model/callback.js';
import { CrawlRequest } from '../../model/request.js';
import type { DownloadContext } from '../context.js';
import type { RateLimits } from '../pacing/rate-limits.js';
import { type HealthParts, OriginHealth } from './origin-health.js';

/** The origins that have answered, in this run or in an earlier run of its job. */
export class Origins {
  /** The last two origins that answered for the first time. They show whether this machine's network works. */
  readonly referenceRequests: CrawlRequest[] = [];
  readonly #parts: HealthParts;
  /** By host name, the port that its pages have come from, or `several`. The default ports count as one. */
  readonly #ports: RecentMap<string> = new RecentMap(10_000);
  readonly #recent: RecentMap<OriginHealth> = new RecentMap(10_000);

  constructor(context: DownloadContext, rateLimits: RateLimits, send: Next) {
    const troubled = new Map<string, OriginHealth>();
    const hasSeveralPorts = (host: string): boolean => this.#ports.get(host) === 'several';
    this.#parts = { context, rateLimits, send, troubled, hasSeveralPorts };
    context.limits.stopped.addEventListener('abort', () => {
      for (const health of [...troubled.values()]) health.settle();
    });
  }

  get(origin: string): OriginHealth | undefined {
    return this.#recent.get(origin) ?? this.#parts.troubled.get(origin);
  }

  answered(origin: string, request: CrawlRequest, status: number, began: number): void {
    let health = this.get(origin);
    if (!health) {
      health = this.#add(origin, request);
      if (this.referenceRequests.unshift(request) > 2) this.referenceRequests.pop();
    }
    // Only a page is stored. robots.txt often comes from a front server that stays up while the site is down.
    if (!health.answered(request, status, began) || !health.hasPage) return;
    this.#stored?.set(origin, request.url);
    const { hostname, port } = new URL(origin);
    this.#ports.set(hostname, (this.#ports.get(hostname) ?? port) === port ? port : 'several');
  }

  /** Like `get`, but asks the job for a page if this run has had none. The probes then use the headers and the proxy of `failed`. */
  async find(origin: string, failed: CrawlRequest): Promise<OriginHealth | undefined> {
    const url = this.get(origin)?.hasPage ? undefined : await this.#stored?.get(origin);
    if (!url || this.get(origin)?.hasPage) return this.get(origin);
    const { headers, overrides, lineage } = failed;
    const request = new CrawlRequest(url, { headers, overrides, lineage });
    const health = this.get(origin) ?? this.#add(origin, request);
    health.answered(request, 200, 0);
    return health;
  }

  #add(origin: string, request: CrawlRequest): OriginHealth {
    const health = new OriginHealth(this.#parts, origin, request);
    this.#recent.set(origin, health);
    return health;
  }

  get #stored(): AnsweredPages | undefined {
    const { jobRef, signal } = this.#parts.context;
    const job = jobRef.ifOpen;
    if (!job?.durable || signal.aborted) return undefined;
    return job.answeredPages ?? job.table<string>('answered');
  }
}
