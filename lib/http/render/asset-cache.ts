import type { IncomingHttpHeaders } from 'node:http';
import { RecentMap } from '../../base/recent-map.js';
import type { Next } from '../../model/callback.js';
import type { CrawlRequest } from '../../model/request.js';
import { CrawlResponse } from '../../model/response.js';
import { isFresh, mayStore, refreshed, validatorsOf, variantOf } from '../cache/rfc9111.js';
import type { Entry } from '../cache/store.js';
import { withHeaders } from '../hop.js';

const MAX_BYTES: number = 64 * 1024 * 1024;
/** A rough size of an entry's key and headers, so that many empty files are bounded too. */
const ENTRY_OVERHEAD = 2048;

/** How long a file is reused if its headers do not say. */
const ASSUMED_LIFETIME = 600_000;

interface Asset extends Entry {
  /** Whether its headers leave its lifetime to the cache, and it looks like a file that does not change. */
  isStatic: boolean;
}

function statesLifetime({ expires, pragma, 'cache-control': control }: IncomingHttpHeaders): boolean {
  return expires !== undefined || /max-age|no-cache|must-revalidate/i.test(`${control} ${pragma}`);
}

function isReusable(asset: Asset, request: CrawlRequest, now: number): boolean {
  return (asset.isStatic && now - asset.storedAt < ASSUMED_LIFETIME) || isFresh(asset, request.headers, now);
}

function sizeOf({ body }: Entry): number {
  return body.length + ENTRY_OVERHEAD;
}

function responseOf(request: CrawlRequest, { status, headers, body }: Entry): CrawlResponse {
  return new CrawlResponse(request, { status, headers, body, cached: true });
}

/** Keeps a run's scripts and styles in memory, as their headers allow. It forgets the least recently used first. */
export class AssetCache {
  readonly #entries: Map<string, Asset> = new Map();
  readonly #downloads: Map<string, Promise<unknown>> = new Map();
  /** The keys whose last answer could not be reused, so that waiting for another page's download would not help. */
  readonly #unshareable: RecentMap<true> = new RecentMap(1024);
  readonly #maxBytes: number;
  #bytes = 0;

  constructor(maxBytes = MAX_BYTES) {
    this.#maxBytes = maxBytes;
  }

  /** Answers from memory or through `send`. Only requests of the same `partition` share an answer. */
  async fetch(partition: string, request: CrawlRequest, send: Next): Promise<CrawlResponse> {
    const key = `${partition} ${request.url}`;
    // A file without cache headers is downloaded twice before it is shared.
    for (let waits = 0; waits < 2; waits++) {
      const shared = this.#unshareable.get(key) ? undefined : this.#downloads.get(key);
      if (!shared) break;
      request.overrides?.onHostWait?.(shared);
      await shared;
    }
    const stored = this.#entries.get(key);
    const entry = stored?.variant === variantOf(stored?.headers ?? {}, request.headers) ? stored : undefined;
    if (entry && isReusable(entry, request, Date.now())) {
      this.#store(key, entry);
      return responseOf(request, entry);
    }
    const download = this.#download(key, request, entry, send);
    const forget = (): boolean => this.#downloads.delete(key);
    this.#downloads.set(key, download.then(forget, forget));
    return download;
  }

  async #download(
    key: string,
    request: CrawlRequest,
    stale: Entry | undefined,
    send: Next,
  ): Promise<CrawlResponse> {
    const askedAt = Date.now();
    const response = await send(stale ? withHeaders(request, validatorsOf(stale)) : request);
    const confirmed = response.status === 304 ? stale : undefined;
    const { status, body } = confirmed ?? response;
    const headers = confirmed ? refreshed(confirmed.headers, response.headers) : response.headers;
    const variant = variantOf(headers, request.headers);
    const isOpenEnded = status === 200 && !statesLifetime(headers);
    // A program may write a new script for each request, so a file without a date must first come twice alike.
    const isStatic = isOpenEnded && (stale?.body.equals(body) ?? 'last-modified' in headers);
    const entry = { status, headers, body, askedAt, storedAt: Date.now(), variant, isStatic };
    // The downloader adds the cookies later, so `variant` cannot tell two sets of them apart.
    const isStorable =
      status < 400 &&
      !response.partial &&
      mayStore(entry, request.headers) &&
      !/cookie/i.test(headers.vary ?? '');
    const isShared = isStorable && (isReusable(entry, request, entry.storedAt) || (isOpenEnded && !stale));
    if (isShared) this.#unshareable.delete(key);
    else this.#unshareable.set(key, true);
    const hasValidator = Object.keys(validatorsOf(entry)).length > 0;
    if (isShared || (isStorable && (isOpenEnded || hasValidator))) this.#store(key, entry);
    else this.#remove(key);
    return confirmed ? responseOf(request, entry) : response;
  }

  #store(key: string, entry: Asset): void {
    this.#remove(key);
    if (sizeOf(entry) > this.#maxBytes) return;
    this.#entries.set(key, entry);
    this.#bytes += sizeOf(entry);
    for (const oldest of this.#entries.keys()) {
      if (this.#bytes <= this.#maxBytes) break;
      this.#remove(oldest);
    }
  }

  #remove(key: string): void {
    const entry = this.#entries.get(key);
    if (entry) this.#bytes -= sizeOf(entry);
    this.#entries.delete(key);
  }
}
