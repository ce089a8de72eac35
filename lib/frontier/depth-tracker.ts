import { randomUUID } from 'node:crypto';
import type { DepthStore, PageLinks } from '../contracts/depths.js';
import type { EventBus } from '../contracts/events.js';
import type { JobRef } from '../contracts/job.js';
import type { Reporter } from '../contracts/reporter.js';
import { type Fingerprint, fingerprintOfText } from '../model/fingerprint.js';
import type { Lineage } from '../model/lineage.js';
import type { Outcome } from '../model/outcomes.js';
import { CrawlRequest } from '../model/request.js';
import { RequestError } from '../model/response.js';
import type { Groups } from './groups.js';
import type { RequestKeys } from './request-keys.js';

interface Parts {
  readonly events: EventBus;
  readonly reporter: Reporter;
  readonly jobRef: JobRef;
  readonly groups: Groups;
  readonly keys: RequestKeys;
  /** Admits a request that was cut before, under `key`. Returns the reason if it is dropped. */
  readmit(request: CrawlRequest, key: Fingerprint): string | undefined;
}

/** What is known about an open request. */
interface OpenPage {
  /** The keys of its URL and of each URL that it was redirected to. */
  readonly keys: Fingerprint[];
  /** Its least depth when its callback yielded the first request. */
  depth?: number;
  /** Undefined if that depth is final, so that nothing needs to be kept. */
  links?: PageLinks;
  /** The lineage of its last request, before and after the depth was corrected. */
  corrected?: readonly [Lineage, Lineage];
}

function withLineage(request: CrawlRequest, lineage: Lineage): CrawlRequest {
  return new CrawlRequest(request.url, { ...request, lineage });
}

function noLinks(depth: number): PageLinks {
  return { depth, followed: new Map(), cut: [] };
}

/**
 * Makes `maxDepth` count the shortest path to a page, whichever path is found first.
 *
 * A page may be fetched by way of a long path while a shorter one still waits for a slow answer. So the page's links
 * are kept. When the shorter path is found, the pages below it get their lesser depths, and the links that were cut
 * are admitted after all. No page is fetched twice, no callback runs twice, and no request waits for another.
 */
export class DepthTracker {
  readonly #parts: Parts;
  readonly #open: WeakMap<CrawlRequest, OpenPage> = new WeakMap();
  #openedStore: DepthStore | undefined;

  constructor(parts: Parts) {
    this.#parts = parts;
    parts.events.on('settle', (request, outcome) => {
      if (request.openRequest?.request === request) this.#settle(request, outcome);
    });
  }

  /** Gives a request that is not deduplicated an id, since its URL does not tell it from others. */
  identified(request: CrawlRequest, id: string = randomUUID()): CrawlRequest {
    return request.dedupe ? request : withLineage(request, { ...(request.lineage as Lineage), id });
  }

  /** The request at its true depth, which is less if a shorter path to `origin` was found while that waited. */
  placed(request: CrawlRequest, origin: CrawlRequest | string | undefined): CrawlRequest {
    if (typeof origin !== 'object') return this.identified(request);
    const page = this.#pageOf(origin);
    if (page.depth === undefined) {
      page.depth = this.#leastDepth(origin, page.keys);
      if (!this.#store.isFinal(page.depth)) page.links = noLinks(page.depth);
    }
    if (page.depth === origin.depth) return this.identified(request);
    const lineage = request.lineage as Lineage;
    if (page.corrected?.[0] !== lineage) {
      const depth = Math.max(lineage.depth - origin.depth, 1) + page.depth;
      page.corrected = [lineage, { ...lineage, depth }];
    }
    return this.identified(withLineage(request, page.corrected[1]));
  }

  /** Records a request that went to the frontier, or was dropped for `reason`. */
  admitted(request: CrawlRequest, reason: string | undefined, origin?: CrawlRequest | string): void {
    this.#record(request, reason, typeof origin === 'object' ? this.#open.get(origin)?.links : undefined);
  }

  /** An open request is being redirected to the page with this key. */
  redirected(request: CrawlRequest, key: Fingerprint): void {
    if (!request.openRequest?.leased) return;
    const origin = request.openRequest.request;
    const { keys } = this.#pageOf(origin);
    this.#store.reach(key, this.#leastDepth(origin, keys), false);
    keys.push(key);
  }

  endStart(): void {
    this.#store.endStart();
  }

  get #store(): DepthStore {
    if (!this.#openedStore) {
      this.#openedStore = this.#parts.jobRef.current.depths;
      this.#openedStore.onShorterPath = (page, depth) => this.#followAgain(page, depth);
    }
    return this.#openedStore;
  }

  #keyOf(request: CrawlRequest): Fingerprint {
    return request.dedupe ? this.#parts.keys.of(request).key : fingerprintOfText(`id ${request.lineage?.id}`);
  }

  #pageOf(origin: CrawlRequest): OpenPage {
    let page = this.#open.get(origin);
    if (!page) {
      page = { keys: [this.#keyOf(origin)] };
      this.#open.set(origin, page);
    }
    return page;
  }

  #leastDepth(origin: CrawlRequest, keys: readonly Fingerprint[]): number {
    // A request that was queued without `maxDepth` has no id, and so shares its key with all others of that kind.
    if (!origin.dedupe && origin.lineage?.id === undefined) return origin.depth;
    return Math.min(origin.depth, ...keys.map((key) => this.#store.depthOf(key) ?? Infinity));
  }

  #record(request: CrawlRequest, reason: string | undefined, links: PageLinks | undefined): void {
    if (reason === 'depth') links?.cut.push(request);
    if (reason !== undefined) return;
    const key = this.#keyOf(request);
    links?.followed.set(key, Math.max(request.depth - links.depth, 1));
    this.#store.reach(key, request.depth, true);
  }

  #settle(origin: CrawlRequest, outcome: Outcome | undefined): void {
    const { keys, links } = this.#pageOf(origin);
    const store = this.#store;
    const last = keys.at(-1) as Fingerprint;
    this.#open.delete(origin);
    if (!origin.dedupe && origin.lineage?.id === undefined) return;
    if (links) store.save(last, links);
    for (const [at, key] of keys.entries()) {
      // A chain that returns to its own URL went by a sign-in or consent page, which leads each visitor elsewhere.
      if (key === last || last === keys[0]) continue;
      const depth = this.#leastDepth(origin, keys.slice(0, at + 1));
      store.reach(last, depth, false);
      if (!store.isFinal(depth)) store.save(key, { depth, followed: new Map([[last, 0]]), cut: [] });
    }
    if (outcome !== 'retried' && !this.#mayBeRetried(outcome)) store.settle(keys[0] as Fingerprint);
  }

  /** Whether `retryFailed` may yet find this page's links, and with them shorter paths. */
  #mayBeRetried(outcome: Outcome | undefined): boolean {
    if (typeof outcome !== 'object' || !this.#parts.jobRef.current.durable) return false;
    const status = outcome instanceof RequestError ? outcome.response?.status : undefined;
    return status !== 404 && status !== 410;
  }

  #followAgain(page: PageLinks, depth: number): PageLinks {
    const { groups, reporter, readmit } = this.#parts;
    if (page.discarded) {
      const message =
        'A shorter path to a page was found after its links had been discarded to save memory, so some pages within maxDepth may be missing. To avoid this, use a job, which keeps all links.';
      reporter.warnOnce('discarded links', message);
    }
    const links: PageLinks = { depth, followed: new Map(page.followed), cut: [] };
    for (const [key, distance] of page.followed) this.#store.reach(key, depth + distance, false);
    for (const cut of page.cut) {
      const lineage = cut.lineage as Lineage;
      // The group's `onDone` has run, and was told that this request was dropped.
      if (lineage.group !== undefined && !groups.view(lineage.group)) continue;
      const request = withLineage(cut, { ...lineage, depth: lineage.depth - page.depth + depth });
      this.#record(request, readmit(request, this.#keyOf(request)), links);
    }
    return links;
  }
}
