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

/** A retry wants another answer, and so does a chain that has come back to the URL that sent it away. */
function wantsNew(request: CrawlRequest, { useCache, revisit }: HopOptions): boolean {
  return request.retried > 0 || useCache === 'refresh' || revisit === true;
}

/** The request that asks whether the entry has changed. Its header hook sees the page, and not the 304. */
function conditional(request: CrawlRequest, entry: Entry, { onHeaders }: HopOptions): CrawlRequest {
  const headers = { ...request.headers, ...validatorsOf(entry) };
  const overrides: CrawlRequest['overrides'] = onHeaders
    ? { ...request.overrides, onHeaders: (head) => (head.status === 304 ? undefined : onHeaders(head)) }
    : request.overrides;
  return new CrawlRequest(request.url, { ...request, headers, overrides });
}

/** Answers from a folder where it can, and keeps there what it had to fetch. */
export class HttpCache {
  readonly #context: DownloadContext;
  readonly #store: CacheStore;
  readonly #openedAt: number = Date.now();

  constructor(context: DownloadContext, folder: string) {
    this.#context = context;
    this.#store = new CacheStore(folder);
  }

  send(request: CrawlRequest, next: Next): Promise<CrawlResponse> {
    const options = this.#context.optionsFor(request);
    this.#context.signal.throwIfAborted();
    if (options.cachePolicy === 'always') return this.#always(request, next, options);
    return /^(?:GET|HEAD|OPTIONS)$/.test(request.method)
      ? this.#byHeaders(request, next, options)
      : this.#invalidating(request, next);
  }

  close(): Promise<void> {
    return this.#store.close();
  }

  async #always(request: CrawlRequest, next: Next, options: HopOptions): Promise<CrawlResponse> {
    const key = keyOf(request);
    const askedAt = Date.now();
    const entry = wantsNew(request, options) ? undefined : this.#store.get(key);
    // Within one run, a gate must be free to send each visitor on to another place.
    const gate = entry && entry.storedAt >= this.#openedAt && [302, 303, 307].includes(entry.status);
    if (entry && !gate && askedAt - entry.storedAt < options.cacheExpiry) return this.#answer(request, entry);
    const response = await next(request);
    const { status, headers, body, partial } = response;
    if (!partial && status !== 304 && !options.retryStatus.includes(status)) {
      await this.#keep(key, { status, headers, body, askedAt, storedAt: Date.now(), variant: '' });
    }
    return response;
  }

  async #byHeaders(request: CrawlRequest, next: Next, options: HopOptions): Promise<CrawlResponse> {
    const key = keyOf(request);
    const sent = headersToSend(request, options);
    const askedAt = Date.now();
    const asksItself = 'if-none-match' in sent || 'if-modified-since' in sent;
    const found = asksItself || wantsNew(request, options) ? undefined : this.#store.get(key);
    const entry = found && found.variant === variantOf(found.headers, sent) ? found : undefined;
    const young = entry && askedAt - entry.storedAt < options.cacheExpiry;
    if (young && isFresh(entry, sent, askedAt)) return this.#answer(request, entry);

    let response: CrawlResponse;
    try {
      response = await next(entry ? conditional(request, entry, options) : request);
    } catch (error) {
      if (young && error instanceof NetworkError && !error.sent && mayBeStale(entry)) {
        return this.#answer(request, entry);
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
    // A cookie is set when it arrives, and not each time that its page is read.
    const { 'set-cookie': _cookies, ...lasting } = headers;
    if (!response.partial && status !== 304 && !options.retryStatus.includes(status)) {
      await this.#keep(key, mayStore(latest, sent) ? { ...latest, headers: lasting } : undefined);
    }
    return unchanged ? this.#answer(request, latest) : response;
  }

  async #invalidating(request: CrawlRequest, next: Next): Promise<CrawlResponse> {
    const response = await next(request);
    const reading = new CrawlRequest(request.url, { session: request.session });
    if (response.status < 400) await this.#keep(keyOf(reading), undefined);
    return response;
  }

  #answer(request: CrawlRequest, { status, headers, body }: Entry): Promise<CrawlResponse> {
    this.#context.stats.count('cacheHits');
    return replay(this.#context, request, {
      status,
      headers,
      length: body.length,
      chunks: [body],
      cached: true,
    });
  }

  /** A page that has arrived is not lost because the disk is full. */
  async #keep(key: string, entry: Entry | undefined): Promise<void> {
    if (this.#context.signal.aborted) return;
    await this.#store
      .set(key, entry)
      .catch((error) => this.#context.reporter.warnOnce('cache', error.message));
  }
}
