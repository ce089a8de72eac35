import { RecentMap } from '../../base/recent-map.js';
import type { Next } from '../../model/callback.js';
import { CrawlRequest } from '../../model/request.js';
import type { CrawlResponse } from '../../model/response.js';
import type { DownloadContext } from '../context.js';
import { originOf } from '../hop.js';
import { mentionsPath, wallAddress } from './wall-signs.js';

/** How many of the latest pages are kept as candidates for a probe. */
const RECENT_PAGES = 128;
/** The first probe is sent for this many requests. Each further one waits for three times as many, up to the maximum. */
const FIRST_BATCH = 3;
const LARGEST_BATCH = 100;

/** A request whose redirects have ended on a target. */
interface Arrival {
  readonly request: CrawlRequest;
  /** Whether its callback got the target. Otherwise it was dropped as a duplicate. */
  readonly delivered: boolean;
  /** How many pages had loaded without a redirect by then. */
  readonly pagesBefore: number;
}

interface Target {
  /** The arrivals since the last probe. */
  arrivals: Arrival[];
  batch: number;
  isWall: boolean;
  probing?: Promise<void>;
}

/**
 * Recognises a wall by its behaviour, whatever its URL and its language are.
 *
 * When temporary redirects bring several requests to one target, a page that has loaded before is requested again. If
 * that now ends on the same target, the target is a wall. Old products that redirect to a category do not pass this test.
 */
export class WallProbe {
  readonly #context: DownloadContext;
  readonly #targets: RecentMap<Target> = new RecentMap(1000);
  /** A ring of the latest requests that got a page without a redirect. */
  readonly #pages: CrawlRequest[] = [];
  #pageCount = 0;

  constructor(context: DownloadContext) {
    this.#context = context;
  }

  /** Takes note of a response that came without a redirect. */
  notePage(request: CrawlRequest, { status }: CrawlResponse): void {
    if (status === 200 && request.method === 'GET' && request.dedupe && request.lineage?.role !== 'side')
      this.#pages[this.#pageCount++ % RECENT_PAGES] = request;
  }

  /** Whether `url`, where temporary redirects have brought `request`, is a wall. `send` sends the probes. */
  async isWall(request: CrawlRequest, url: string, isDuplicate: boolean, send: Next): Promise<boolean> {
    const address = wallAddress(url);
    const key = `${request.session ?? 'default'} ${address}`;
    const target = this.#targets.get(key) ?? { arrivals: [], batch: FIRST_BATCH, isWall: false };
    this.#targets.set(key, target);
    while (target.probing) await target.probing;
    if (target.isWall) return true;
    // Redirects to `/item?id=1` and `/item?id=2` share an address, but each gives its own page.
    const isShared = isDuplicate || mentionsPath(url, request.url);
    if (!isShared) target.arrivals = [];
    if (!isShared || target.arrivals.length + 1 < target.batch) {
      const leased = request.openRequest?.leased ? request.openRequest.request : undefined;
      if (leased) target.arrivals.push(this.#arrivalOf(leased, !isDuplicate));
      return false;
    }
    target.probing = this.#probe(target, address, request, send).finally(() => {
      target.probing = undefined;
    });
    await target.probing;
    return target.isWall;
  }

  #arrivalOf(leased: CrawlRequest, delivered: boolean): Arrival {
    const changes = { retryReason: 'redirect wall', bulk: undefined, openRequest: undefined };
    const request = new CrawlRequest(leased.url, { ...leased, ...changes });
    return { request, delivered, pagesBefore: this.#pageCount };
  }

  async #probe(target: Target, address: string, request: CrawlRequest, send: Next): Promise<void> {
    const arrivals = target.arrivals.splice(0);
    target.batch = Math.min(target.batch * 3, LARGEST_BATCH);
    const probe = this.#probeFor(request, address);
    // A probe that fails proves nothing.
    const response = probe && (await send(probe).catch(() => undefined));
    if (!response?.redirects.length || wallAddress(response.url) !== address) return;
    target.isWall = true;
    this.#context.signal.throwIfAborted();
    for (const arrival of arrivals)
      if (this.#wasLost(arrival)) this.#context.admission.retry(arrival.request);
  }

  /** Asks again for the latest page like `request`, or else for the page that has the link to it. */
  #probeFor(request: CrawlRequest, address: string): CrawlRequest | undefined {
    const { session, callback, lineage } = request;
    const origin = originOf(request.url);
    const isUsable = (url: string): boolean => originOf(url) === origin && wallAddress(url) !== address;
    const next = this.#pageCount % RECENT_PAGES;
    const pages = [...this.#pages.slice(next), ...this.#pages.slice(0, next)].filter(
      (page) => page.session === session && isUsable(page.url),
    );
    const like = pages.findLast((page) => page.callback === callback) ?? pages.at(-1);
    const url = like?.url ?? lineage?.referrer;
    if (url === undefined || !lineage || !isUsable(url)) return undefined;
    const { headers, overrides } = like ?? request;
    return new CrawlRequest(url, {
      headers,
      session,
      overrides: { ...overrides, skipsLogin: true, useCache: false, retryIf: undefined, retries: 0 },
      lineage: { ...lineage, role: 'side', group: undefined },
    });
  }

  /** Whether a request that arrived before the wall was recognised must be sent again. */
  #wasLost({ request, delivered, pagesBefore }: Arrival): boolean {
    // Its group has counted it already, and may have ended.
    if (request.lineage?.group !== undefined) return false;
    if (!delivered) return true;
    // A redirect from before the wall went up was meant, such as one from `/` to `/home`. Its items must not come twice.
    const isEntry = pagesBefore === 0 && request.lineage?.role === 'start';
    return !isEntry && this.#pageCount - pagesBefore <= this.#context.options.perHost;
  }
}
