import pLimit, { type LimitFunction } from 'p-limit';
import type { CDPSession } from 'playwright-core';
import { messageOf } from '../../base/error.js';
import { isHttp } from '../../base/url.js';
import type { RenderOptions } from '../../model/render-options.js';
import type { CrawlRequest } from '../../model/request.js';
import type { CrawlResponse } from '../../model/response.js';
import type { DownloadContext } from '../context.js';
import type { CookieBridge } from './cookie-bridge.js';
import { type FulfillParams, type PausedRequest, sideRequest, toFulfillParams } from './messages.js';

/** One page to render. */
export interface RenderTask extends RenderOptions {
  context: DownloadContext;
  request: CrawlRequest;
  /** The page as the server sent it. */
  original: CrawlResponse;
  timeout: number;
  /** Aborted when the page is closed. */
  signal: AbortSignal;
  /**
   * Whether a document should be rendered. Navigating to any other document ends the task, and that response is
   * returned unchanged.
   */
  shouldRender(document: CrawlResponse): boolean;
}

const MAX_CONCURRENT_REQUESTS = 6;
const MAX_REQUESTS = 1000;
const BLOCKED_TYPES: ReadonlySet<string> = new Set([
  'Media',
  'EventSource',
  'Ping',
  'CSPViolationReport',
  'Prefetch',
  'Manifest',
  'TextTrack',
]);
const SCREENSHOT_ONLY_TYPES: ReadonlySet<string> = new Set(['Image', 'Font']);

/** Intercepts every request of one page, and serves it through the run's downloader. */
export class RequestInterceptor {
  #onNavigatedAway: (() => void) | undefined;
  /** The documents of the top frame, first to last. */
  readonly documents: CrawlResponse[] = [];
  /** The first few requests that failed, with their reasons, for the message of a timeout. */
  readonly failures: string[] = [];
  /** Resolves if a script navigates to a document that should not be rendered. */
  readonly navigatedAway: Promise<void> = new Promise((resolve) => {
    this.#onNavigatedAway = resolve;
  });
  #pending = 0;
  #count = 0;
  #lastActive: number = performance.now();
  #topFrame: string | undefined;
  readonly #task: RenderTask;
  readonly #session: CDPSession;
  readonly #cookies: CookieBridge | undefined;
  readonly #limit: LimitFunction = pLimit(MAX_CONCURRENT_REQUESTS);

  constructor(task: RenderTask, session: CDPSession, cookies: CookieBridge | undefined) {
    this.#task = task;
    this.#session = session;
    this.#cookies = cookies;
  }

  /** For how many milliseconds no request has been in flight. */
  get idleFor(): number {
    return this.#pending > 0 ? 0 : performance.now() - this.#lastActive;
  }

  async start(): Promise<void> {
    // Use the DevTools protocol directly. Playwright's `route` skips redirected requests and allows every cross-origin
    // read.
    this.#session.on('Fetch.requestPaused', (paused) => void this.#handle(paused));
    await this.#session.send('Fetch.enable');
  }

  async #handle(paused: PausedRequest): Promise<void> {
    const { requestId, resourceType } = paused;
    // The first request is always the navigation to the page itself, which has already been downloaded.
    const isFirst = this.#topFrame === undefined;
    this.#topFrame ??= paused.frameId;
    this.#pending++;
    try {
      const params = this.#shouldLoad(paused) ? await this.#respond(paused, isFirst) : undefined;
      if (params) await this.#session.send('Fetch.fulfillRequest', { requestId, ...params });
      else await this.#session.send('Fetch.failRequest', { requestId, errorReason: 'Aborted' });
    } catch (thrown) {
      this.#recordFailure(paused.request.url, thrown);
      // Abort a navigation instead of failing it. A failure would replace the page with the browser's error page.
      const errorReason = resourceType === 'Document' ? 'Aborted' : 'Failed';
      await this.#session.send('Fetch.failRequest', { requestId, errorReason }).catch(() => {});
    }
    this.#pending--;
    this.#lastActive = performance.now();
  }

  #shouldLoad({ resourceType, request }: PausedRequest): boolean {
    if (!isHttp(request.url) || BLOCKED_TYPES.has(resourceType)) return false;
    if (resourceType === 'Other' && request.url.endsWith('/favicon.ico')) return false;
    if (request.headers.Accept === 'text/event-stream') return false;
    return Boolean(this.#task.screenshot) || !SCREENSHOT_ONLY_TYPES.has(resourceType);
  }

  async #respond(paused: PausedRequest, isFirst: boolean): Promise<FulfillParams> {
    const isDocument = paused.resourceType === 'Document';
    const isTop = isDocument && paused.frameId === this.#topFrame;
    const response = isFirst ? this.#task.original : await this.#limit(() => this.#fetch(paused, isTop));
    const isShown = response.status < 204 || response.status >= 400;
    if (isTop && isShown) {
      if (response.kind === 'binary' && response.status < 400) throw new Error('it is a download');
      this.documents.push(response);
      if (!this.#task.shouldRender(response)) this.#onNavigatedAway?.();
    }
    // Update the browser's cookies before it gets the response, because its scripts may read them immediately.
    await this.#cookies?.push(isDocument ? response.url : undefined);
    return toFulfillParams(response, isDocument);
  }

  async #fetch(paused: PausedRequest, isTop: boolean): Promise<CrawlResponse> {
    const { context, request, original, signal } = this.#task;
    signal.throwIfAborted();
    if (++this.#count > MAX_REQUESTS) throw new Error(`the page has made ${MAX_REQUESTS} requests`);
    const top = isTop ? paused.request : (this.documents.at(-1) ?? original);
    const side = sideRequest(paused, request, top.url, signal);
    if (!context.scope.allows(side.url, side)) throw new Error('it is outside allowedDomains');
    // Copy the cookies that scripts have set into the session first, so that this request sends them.
    await this.#cookies?.pull();
    return context.fetch(side);
  }

  #recordFailure(url: string, thrown: unknown): void {
    const { context, original, signal } = this.#task;
    if (signal.aborted) return;
    const failure = `${url.slice(0, 200)} (${messageOf(thrown)})`;
    if (this.failures.length < 3) this.failures.push(failure);
    context.log.debug(`While rendering ${original.url}, could not load ${failure}`);
  }
}
