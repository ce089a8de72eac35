import pLimit, { type LimitFunction } from 'p-limit';
import type { CDPSession } from 'playwright-core';
import { messageOf } from '../../base/error.js';
import { isHttp } from '../../base/url.js';
import type { RenderOptions } from '../../model/render-options.js';
import type { CrawlRequest } from '../../model/request.js';
import type { CrawlResponse } from '../../model/response.js';
import type { DownloadContext } from '../context.js';
import type { CookieBridge } from './cookie-bridge.js';
import { type Answer, answerOf, type Paused, sideRequest } from './messages.js';

/** One page to render. */
export interface Task extends RenderOptions {
  context: DownloadContext;
  request: CrawlRequest;
  /** The page as the server sent it. */
  served: CrawlResponse;
  timeout: number;
  /** Aborted when the page is closed. */
  signal: AbortSignal;
  /** Whether a document is one to render. Any other ends the task, and is the answer as it came. */
  renders(document: CrawlResponse): boolean;
}

const AT_ONCE = 6;
const MOST_REQUESTS = 1000;
const NEVER: ReadonlySet<string> = new Set([
  'Media',
  'EventSource',
  'Ping',
  'CSPViolationReport',
  'Prefetch',
  'Manifest',
  'TextTrack',
]);
const FOR_PICTURES: ReadonlySet<string> = new Set(['Image', 'Font']);

/** Answers every request of one page from the run's downloader. */
export class Traffic {
  #leave: (() => void) | undefined;
  /** The documents of the top frame, first to last. */
  readonly documents: CrawlResponse[] = [];
  /** Why the first few requests got no answer. */
  readonly failures: string[] = [];
  /** Resolves if a script leaves for a document that is not rendered. */
  readonly left: Promise<void> = new Promise((resolve) => {
    this.#leave = resolve;
  });
  #pending = 0;
  #count = 0;
  #lastActive: number = performance.now();
  #topFrame: string | undefined;
  readonly #task: Task;
  readonly #session: CDPSession;
  readonly #cookies: CookieBridge | undefined;
  readonly #limit: LimitFunction = pLimit(AT_ONCE);

  constructor(task: Task, session: CDPSession, cookies: CookieBridge | undefined) {
    this.#task = task;
    this.#session = session;
    this.#cookies = cookies;
  }

  /** For how many milliseconds no request has been under way. */
  get quietFor(): number {
    return this.#pending > 0 ? 0 : performance.now() - this.#lastActive;
  }

  async start(): Promise<void> {
    // Playwright's own routes would skip redirected requests and grant every cross-origin read.
    this.#session.on('Fetch.requestPaused', (paused) => void this.#handle(paused));
    await this.#session.send('Fetch.enable');
  }

  async #handle(paused: Paused): Promise<void> {
    const { requestId, resourceType } = paused;
    const isFirst = this.#topFrame === undefined;
    this.#topFrame ??= paused.frameId;
    this.#pending++;
    try {
      const answer = this.#isWanted(paused) ? await this.#answer(paused, isFirst) : undefined;
      if (answer) await this.#session.send('Fetch.fulfillRequest', { requestId, ...answer });
      else await this.#session.send('Fetch.failRequest', { requestId, errorReason: 'Aborted' });
    } catch (thrown) {
      this.#note(paused.request.url, thrown);
      // An aborted navigation leaves the page in place, where a failed one would show the browser's error page.
      const errorReason = resourceType === 'Document' ? 'Aborted' : 'Failed';
      await this.#session.send('Fetch.failRequest', { requestId, errorReason }).catch(() => {});
    }
    this.#pending--;
    this.#lastActive = performance.now();
  }

  #isWanted({ resourceType, request }: Paused): boolean {
    if (!isHttp(request.url) || NEVER.has(resourceType)) return false;
    if (resourceType === 'Other' && request.url.endsWith('/favicon.ico')) return false;
    if (request.headers.Accept === 'text/event-stream') return false;
    return Boolean(this.#task.screenshot) || !FOR_PICTURES.has(resourceType);
  }

  async #answer(paused: Paused, isFirst: boolean): Promise<Answer> {
    const isDocument = paused.resourceType === 'Document';
    const isTop = isDocument && paused.frameId === this.#topFrame;
    const response = isFirst ? this.#task.served : await this.#limit(() => this.#fetch(paused, isTop));
    const isShown = response.status < 204 || response.status >= 400;
    if (isTop && isShown) {
      if (response.kind === 'binary' && response.status < 400) throw new Error('it is a download');
      this.documents.push(response);
      if (!this.#task.renders(response)) this.#leave?.();
    }
    await this.#cookies?.push(isDocument ? response.url : undefined);
    return answerOf(response, isDocument);
  }

  async #fetch(paused: Paused, isTop: boolean): Promise<CrawlResponse> {
    const { context, request, served, signal } = this.#task;
    signal.throwIfAborted();
    if (++this.#count > MOST_REQUESTS) throw new Error(`the page has made ${MOST_REQUESTS} requests`);
    const top = isTop ? paused.request : (this.documents.at(-1) ?? served);
    const side = sideRequest(paused, request, top.url, signal);
    if (!context.scope.allows(side.url, side)) throw new Error('it is outside allowedDomains');
    await this.#cookies?.pull();
    return context.fetch(side);
  }

  #note(url: string, thrown: unknown): void {
    const { context, served, signal } = this.#task;
    if (signal.aborted) return;
    const failure = `${url.slice(0, 200)} (${messageOf(thrown)})`;
    if (this.failures.length < 3) this.failures.push(failure);
    context.log.debug(`While rendering ${served.url}, could not load ${failure}`);
  }
}
