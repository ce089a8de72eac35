import pLimit, { type LimitFunction } from 'p-limit';
import { isHttp } from '../../base/url.js';
import { DropRequest } from '../../model/outcomes.js';
import type { CrawlResponse } from '../../model/response.js';
import { checkSignedIn } from '../login/browser-login.js';
import { Captures } from './captures.js';
import { CookieBridge } from './cookie-bridge.js';
import { isAddress } from './launch.js';
import {
  type FulfillParams,
  isSameSite,
  type PausedRequest,
  sideRequest,
  toFulfillParams,
} from './messages.js';
import { MissingParts } from './missing-parts.js';
import { PageActivity, type PendingRequest } from './page-activity.js';
import type { RenderTask } from './render-task.js';
import type { Tab } from './tab.js';

const MAX_CONCURRENT_REQUESTS = 6;
const MAX_REQUESTS = 1000;
const BLOCKED_TYPES: ReadonlySet<string> = new Set([
  'Media',
  'Ping',
  'CSPViolationReport',
  'Prefetch',
  'Manifest',
  'TextTrack',
]);
const SCREENSHOT_ONLY_TYPES: ReadonlySet<string> = new Set(['Image', 'Font']);
const CACHED_TYPES: ReadonlySet<string> = new Set(['Script', 'Stylesheet']);
/** The types of request without which a page may lack content. */
const NEEDED_TYPES: ReadonlySet<string> = new Set(['Script', 'XHR', 'Fetch', 'EventSource']);

/** Chromium gives the script of a worker the type `Other`. */
function isScript({ resourceType, request }: PausedRequest): boolean {
  return resourceType === 'Script' || (resourceType === 'Other' && /\.m?js(?:\?|$)/.test(request.url));
}

/** Many servers answer an unknown path with their home page and the status 200. */
function isWebPage({ kind, body }: CrawlResponse): boolean {
  return kind === 'html' && /^\s*<(?:!doctype|html|head|body)/i.test(body.toString('utf8', 0, 256));
}

function streamRefused(): DropRequest {
  const message = 'WebSockets and server-sent events are not supported. Fetch the data from another address.';
  return new DropRequest('unsupported', message);
}

/** Serves every request of one page through the run's downloader. */
export class RequestInterceptor {
  #onNavigatedAway: (() => void) | undefined;
  /** The documents of the top frame, first to last. */
  readonly documents: CrawlResponse[] = [];
  readonly activity: PageActivity = new PageActivity();
  readonly missing: MissingParts;
  readonly captures: Captures | undefined;
  readonly cookies: CookieBridge | undefined;
  /** Resolves if a script navigates to a document that should not be rendered. */
  readonly navigatedAway: Promise<void> = new Promise((resolve) => {
    this.#onNavigatedAway = resolve;
  });
  #hasStarted = false;
  /** The requests without an answer, by their `networkId`. */
  readonly #open: Map<string | undefined, PendingRequest> = new Map();
  /** The browser can report that a request is cancelled before it reports the request. */
  readonly #cancelled: Set<string | undefined> = new Set();
  readonly #task: RenderTask;
  readonly #tab: Tab;
  readonly #limit: LimitFunction = pLimit(MAX_CONCURRENT_REQUESTS);

  constructor(task: RenderTask, tab: Tab) {
    const { context, request, original, capture, jar } = task;
    this.#task = task;
    this.#tab = tab;
    this.missing = new MissingParts(context, original.url);
    this.captures = capture ? new Captures(capture, context.optionsFor(request).maxBytes) : undefined;
    this.cookies = jar && new CookieBridge(tab.context, jar, task.signal);
  }

  async onRequest(paused: PausedRequest): Promise<void> {
    const { requestId, networkId, resourceType, request } = paused;
    const { session } = this.#tab;
    // Abort a navigation instead of failing it. A failure would replace the page with the browser's error page.
    const refuse = (errorReason: 'Aborted' | 'Failed'): Promise<unknown> =>
      session.send('Fetch.failRequest', { requestId, errorReason }).catch(() => {});
    if (!this.#shouldLoad(paused) || this.#cancelled.has(networkId)) return void refuse('Aborted');
    const identity = `${request.method} ${request.url} ${request.postDataEntries?.[0]?.bytes ?? ''}`;
    const pending = this.activity.begin(request.url, resourceType, identity);
    this.#open.set(networkId, pending);
    try {
      const params = await this.#respond(paused, pending);
      // This fails if the page has cancelled the request in the meantime.
      if (params)
        await session.send('Fetch.fulfillRequest', { requestId, ...params }).catch(() => refuse('Failed'));
      else await refuse('Aborted');
    } catch (thrown) {
      if (this.activity.pending.has(pending)) this.#recordFailure(paused, thrown);
      await refuse(resourceType === 'Document' ? 'Aborted' : 'Failed');
    }
    if (this.#open.get(networkId) === pending) this.#open.delete(networkId);
    this.activity.end(pending);
  }

  /** The page is not waited for on behalf of a request that it has given up, as a search box does with each key. */
  onCancel(networkId: string): void {
    const pending = this.#open.get(networkId);
    if (pending) this.activity.end(pending);
    else this.#cancelled.add(networkId);
  }

  onWebSocket(url: string): void {
    // A browser that we did not start has a network of its own, so its sockets work.
    if (!isAddress(this.#task.context.options.browser)) this.missing.add(url, streamRefused(), true);
  }

  /** Reports the requests that are still without an answer, for a page that is read anyway. */
  reportUnanswered(requests: readonly PendingRequest[]): void {
    const error = new Error(
      'It had no response yet when the page was read. To wait longer, raise "render.timeout".',
    );
    for (const { url, type, isPoll } of requests)
      if (!isPoll) this.missing.add(url, error, NEEDED_TYPES.has(type));
  }

  get #topUrl(): string {
    return (this.documents.at(-1) ?? this.#task.original).url;
  }

  #isTop({ resourceType, frameId }: PausedRequest): boolean {
    return resourceType === 'Document' && frameId === this.#tab.frameId;
  }

  #shouldLoad(paused: PausedRequest): boolean {
    const { resourceType, request } = paused;
    if (!isHttp(request.url) || BLOCKED_TYPES.has(resourceType)) return false;
    if (this.#isTop(paused)) return true;
    // Anything before the first navigation comes from the tab's previous page.
    if (!this.#hasStarted) return false;
    if (resourceType === 'Other' && request.url.endsWith('/favicon.ico')) return false;
    // A frame of another site runs in another process, whose requests are not intercepted. A browser that we did not
    // start would send them itself.
    if (resourceType === 'Document' && isAddress(this.#task.context.options.browser))
      return isSameSite(request.url, this.#topUrl);
    return Boolean(this.#task.screenshot) || !SCREENSHOT_ONLY_TYPES.has(resourceType);
  }

  /** A page also prefetches login forms and asks other sites, so most of its requests say nothing about the session. */
  #tellsOfLogin(paused: PausedRequest, { status, kind, url }: CrawlResponse): boolean {
    if (this.#isTop(paused)) return status === 401 || status === 403 || (status < 300 && kind === 'html');
    return status === 401 && isSameSite(url, this.#topUrl);
  }

  /** The answer for the browser, or `undefined` for a download, which leaves the page in place. */
  async #respond(paused: PausedRequest, pending: PendingRequest): Promise<FulfillParams | undefined> {
    const isDocument = paused.resourceType === 'Document';
    const isTop = this.#isTop(paused);
    // The first request is the navigation to the page itself, which has already been downloaded.
    const isFirst = !this.#hasStarted;
    this.#hasStarted = true;
    const capture = isFirst ? undefined : this.captures?.reserve(paused);
    const response = isFirst ? this.#task.original : await this.#limit(() => this.#fetch(paused, pending));
    try {
      capture?.(response);
      if (!isFirst && this.#tellsOfLogin(paused, response))
        await checkSignedIn(this.#task.context, this.#task.request, response);
    } catch (error) {
      this.#task.fail(error);
    }
    const { status, kind } = response;
    if (isTop && (status < 204 || status >= 400)) {
      if (kind === 'binary' && status < 400) return undefined;
      this.documents.push(response);
      if (!this.#task.shouldRender(response)) this.#onNavigatedAway?.();
    } else if (status >= 400)
      this.#recordFailure(
        paused,
        new Error(`The server answered ${status}.`),
        status === 404 || status === 410,
      );
    else if (status < 300 && isScript(paused) && isWebPage(response))
      this.#recordFailure(paused, new Error('The server answered with a web page, not with a script.'), true);
    // Update the browser's cookies before it gets the response, because its scripts may read them immediately.
    this.#task.signal.throwIfAborted();
    await this.cookies?.push(isDocument ? response.url : undefined);
    // Chromium would not ask again for a script that it has in memory, and the next page could not capture it.
    const headers = capture && { ...response.headers, 'cache-control': 'no-store' };
    return toFulfillParams(headers ? response.with({ headers }) : response, isDocument);
  }

  async #fetch(paused: PausedRequest, pending: PendingRequest): Promise<CrawlResponse> {
    const { context, request, signal, assets } = this.#task;
    signal.throwIfAborted();
    if (paused.resourceType === 'EventSource' || paused.request.headers.Accept === 'text/event-stream')
      throw streamRefused();
    if (pending.index > MAX_REQUESTS)
      throw new DropRequest(
        'limit',
        `A page may make at most ${MAX_REQUESTS} requests. Fetch the rest of its data directly.`,
      );
    const side = sideRequest(paused, request, this.#isTop(paused) ? paused.request.url : this.#topUrl, {
      cancel: signal,
      onHostWait: (wait) => this.activity.hold(pending, wait),
    });
    if (!context.scope.allows(side.url, side))
      throw new DropRequest('offsite', 'It is outside allowedDomains. Add its host there to allow it.');
    const send = async (sent = side): Promise<CrawlResponse> => {
      // Copy the cookies that scripts have set into the session first, so that this request sends them.
      await this.cookies?.pull();
      return context.fetch(sent);
    };
    const isCached = CACHED_TYPES.has(paused.resourceType) && context.optionsFor(side).useCache;
    if (!isCached) return send();
    const response = await assets.fetch(this.#tab.partition, side, send);
    response.run = context.run;
    return response;
  }

  #recordFailure(paused: PausedRequest, thrown: unknown, isGone = false): void {
    const { signal, frames } = this.#task;
    if (signal.aborted) return;
    const { resourceType, request } = paused;
    const isWantedFrame = resourceType === 'Document' && frames && isSameSite(request.url, this.#topUrl);
    this.missing.add(
      request.url,
      thrown,
      isWantedFrame || this.#isTop(paused) || isScript(paused) || NEEDED_TYPES.has(resourceType),
      isGone,
    );
  }
}
