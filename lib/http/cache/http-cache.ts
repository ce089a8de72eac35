import { hash } from 'node:crypto';
import type { Next } from '../../model/callback.js';
import { fingerprintOf } from '../../model/fingerprint.js';
import { CrawlRequest } from '../../model/request.js';
import type { CrawlResponse } from '../../model/response.js';
import { replay } from '../body/replay.js';
import type { DownloadContext } from '../context.js';
import { NetworkError } from '../failures.js';
import { headersToSend } from '../headers.js';
import type { HopOptions } from '../hop.js';
import { isFresh, mayBeStale, mayStore, refreshed, validatorsOf, variantOf } from './rfc9111.js';
import { CacheStore, type Entry } from './store.js';

function keyOf(request: CrawlRequest): string {
  return hash('sha1', `${fingerprintOf(request)}${request.headers.range ?? ''}`);
}

/** A retry needs a new response. So does a redirect chain that returns to a URL, or the cached redirect would loop. */
function bypassesCache(request: CrawlRequest, { useCache, revisit }: HopOptions): boolean {
  return request.retried > 0 || useCache === 'refresh' || revisit === true;
}

/**
 * Builds the conditional request that revalidates an entry. `onHeaders` is not called for the 304, because it is called
 * for the cached page.
 */
function conditional(request: CrawlRequest, entry: Entry, { onHeaders }: HopOptions): CrawlRequest {
  const headers = { ...request.headers, ...validatorsOf(entry) };
  const overrides: CrawlRequest['overrides'] = onHeaders
    ? { ...request.overrides, onHeaders: (head) => (head.status === 304 ? undefined : onHeaders(head)) }
    : request.overrides;
  return new CrawlRequest(request.url, { ...request, headers, overrides });
}

/** The HTTP cache. It serves responses from a folder when it can, and stores the responses that it fetches. */
export class HttpCache {
  readonly #context: DownloadContext;
  readonly #store: CacheStore;
  readonly #openedAt: number = Date.now();

  constructor(context: DownloadContext, folder: string) {
    this.#context = context;
    this.#store = new CacheStore(folder, (key, message) => context.reporter.warnOnce(key, message));
  }

  send(request: CrawlRequest, next: Next): Promise<CrawlResponse> {
    const options = this.#context.optionsFor(request);
    this.#context.signal.throwIfAborted();
    if (options.cachePolicy === 'always') return this.#sendAlwaysCached(request, next, options);
    return /^(?:GET|HEAD|OPTIONS)$/.test(request.method)
      ? this.#sendByRfc9111(request, next, options)
      : this.#sendAndInvalidate(request, next);
  }

  close(): Promise<void> {
    return this.#store.close();
  }

  async #sendAlwaysCached(request: CrawlRequest, next: Next, options: HopOptions): Promise<CrawlResponse> {
    const key = keyOf(request);
    const askedAt = Date.now();
    const entry = bypassesCache(request, options) ? undefined : this.#store.get(key);
    // Do not reuse a temporary redirect that this run stored. A login or consent endpoint can redirect each visit to a
    // different page.
    const redirectedInThisRun =
      entry && entry.storedAt >= this.#openedAt && [302, 303, 307].includes(entry.status);
    if (entry && !redirectedInThisRun && askedAt - entry.storedAt < options.cacheExpiry)
      return this.#serve(request, entry);
    const response = await next(request);
    const { status, headers, body, partial } = response;
    if (!partial && status !== 304 && !options.retryStatus.includes(status)) {
      await this.#save(key, { status, headers, body, askedAt, storedAt: Date.now(), variant: '' });
    }
    return response;
  }

  async #sendByRfc9111(request: CrawlRequest, next: Next, options: HopOptions): Promise<CrawlResponse> {
    const key = keyOf(request);
    const sent = headersToSend(request, options);
    const askedAt = Date.now();
    const isConditional = 'if-none-match' in sent || 'if-modified-since' in sent;
    const found = isConditional || bypassesCache(request, options) ? undefined : this.#store.get(key);
    const entry = found && found.variant === variantOf(found.headers, sent) ? found : undefined;
    const unexpired = entry && askedAt - entry.storedAt < options.cacheExpiry;
    if (unexpired && isFresh(entry, sent, askedAt)) return this.#serve(request, entry);

    let response: CrawlResponse;
    try {
      response = await next(entry ? conditional(request, entry, options) : request);
    } catch (error) {
      if (unexpired && error instanceof NetworkError && !error.sent && mayBeStale(entry)) {
        return this.#serve(request, entry);
      }
      throw error;
    }
    const unchanged = entry && response.status === 304;
    const { status, body } = unchanged ? entry : response;
    const headers = unchanged ? refreshed(entry.headers, response.headers) : response.headers;
    const latest = {
      status,
      headers,
      body,
      askedAt,
      storedAt: Date.now(),
      variant: variantOf(headers, sent),
    };
    // Do not store Set-Cookie. A cookie must be set when it arrives, and not again on each cache hit.
    const { 'set-cookie': _cookies, ...storedHeaders } = headers;
    if (!response.partial && status !== 304 && !options.retryStatus.includes(status)) {
      await this.#save(key, mayStore(latest, sent) ? { ...latest, headers: storedHeaders } : undefined);
    }
    return unchanged ? this.#serve(request, latest) : response;
  }

  async #sendAndInvalidate(request: CrawlRequest, next: Next): Promise<CrawlResponse> {
    const response = await next(request);
    const getRequest = new CrawlRequest(request.url, { session: request.session });
    if (response.status < 400) await this.#save(keyOf(getRequest), undefined);
    return response;
  }

  #serve(request: CrawlRequest, { status, headers, body }: Entry): Promise<CrawlResponse> {
    this.#context.stats.count('cacheHits');
    return replay(this.#context, request, {
      status,
      headers,
      length: body.length,
      chunks: [body],
      cached: true,
    });
  }

  /** Stores or removes an entry. */
  async #save(key: string, entry: Entry | undefined): Promise<void> {
    if (!this.#context.signal.aborted) await this.#store.set(key, entry);
  }
}
