import { setMaxListeners } from 'node:events';
import pLimit, { type LimitFunction } from 'p-limit';
import type { Browser, BrowserContext } from 'playwright-core';
import { codeOf, SilklineError } from '../../base/error.js';
import { after } from '../../base/timer.js';
import { isHttp } from '../../base/url.js';
import type { Next } from '../../model/callback.js';
import type { CrawlRequest } from '../../model/request.js';
import type { CrawlResponse } from '../../model/response.js';
import type { DownloadContext } from '../context.js';
import type { JarOf } from './cookie-bridge.js';
import { launch, reasonOf } from './launch.js';
import { PageLoader } from './page-loader.js';

const DEFAULT_TIMEOUT = 30_000;
/** An idle browser is closed after this time, because it uses much memory and keeps the process alive. */
const BROWSER_IDLE_TIMEOUT = 20_000;

function crashed(url: string, cause?: unknown): SilklineError {
  return new SilklineError('BROWSER_CRASHED', `The browser crashed while rendering ${url}.`, { cause });
}

function timedOut(url: string, timeout: number, { waitingFor, interceptor }: PageLoader): SilklineError {
  const failures = interceptor?.failures.length
    ? ` It could not load ${interceptor.failures.join(', ')}.`
    : '';
  const message = `Rendering ${url} took over ${timeout} ms, waiting for ${waitingFor}.${failures}`;
  return new SilklineError('RENDER_TIMEOUT', message);
}

/**
 * Downloads a page through the normal policies, and then runs it in a browser. An open page holds no host slot, so its
 * own requests to that host cannot deadlock.
 */
export class Renderer {
  readonly #context: DownloadContext;
  readonly #jarOf: JarOf;
  readonly #pages: LimitFunction;
  #browser: Promise<Browser> | undefined;
  #closing: Promise<unknown> | undefined;
  #idleTimer: NodeJS.Timeout | undefined;
  #activeRequests = 0;

  constructor(context: DownloadContext, jarOf: JarOf) {
    this.#context = context;
    this.#jarOf = jarOf;
    this.#pages = pLimit(context.options.browserPages);
  }

  async send(request: CrawlRequest, next: Next): Promise<CrawlResponse> {
    if (!isHttp(request.url)) throw new SilklineError('INVALID_URL', 'Only http(s) pages can be rendered.');
    clearTimeout(this.#idleTimer);
    this.#activeRequests++;
    try {
      // Launch the browser first, so that no page is downloaded if the launch fails.
      await this.#open();
      const original = await next(request);
      original.run = this.#context.run;
      if (!this.#shouldRender(request, original)) return original;
      return await this.#pages(() => this.#renderOrRetry(request, original));
    } finally {
      if (--this.#activeRequests === 0)
        this.#idleTimer = after(BROWSER_IDLE_TIMEOUT, () => this.close()).unref();
    }
  }

  async close(): Promise<void> {
    clearTimeout(this.#idleTimer);
    this.#closing = Promise.allSettled([this.#closing, this.#browser?.then((browser) => browser.close())]);
    this.#browser = undefined;
    await this.#closing;
  }

  #shouldRender(request: CrawlRequest, { kind, status, body }: CrawlResponse): boolean {
    // For an error without a body, a browser shows a page of its own.
    if (kind !== 'html' || (status >= 400 && body.length === 0)) return false;
    // A browser shows no page for "no content" or for a redirect.
    if (status < 400) return status >= 200 && status < 204;
    const { acceptStatus } = this.#context.optionsFor(request);
    return typeof acceptStatus === 'boolean' ? acceptStatus : acceptStatus.includes(status);
  }

  #open(): Promise<Browser> {
    this.#context.signal.throwIfAborted();
    if (this.#browser) return this.#browser;
    const opening = launch(this.#context.options);
    const forget = (): void => {
      if (this.#browser === opening) this.#browser = undefined;
    };
    opening.then((browser) => browser.on('disconnected', forget), forget);
    this.#browser = opening;
    return opening;
  }

  async #renderOrRetry(request: CrawlRequest, original: CrawlResponse): Promise<CrawlResponse> {
    const context = this.#context;
    for (let tries = request.retried; ; tries++) {
      try {
        return await this.#render(await this.#open(), request, original);
      } catch (thrown) {
        if (codeOf(thrown) !== 'BROWSER_CRASHED' || tries >= context.optionsFor(request).retries)
          throw thrown;
        context.signal.throwIfAborted();
        context.log.warn(`The browser crashed, so ${original.url} is rendered again.`);
        context.stats.countRetry('browser crash');
        context.events.emit('retry', request, 'browser crash');
      }
    }
  }

  async #render(browser: Browser, request: CrawlRequest, original: CrawlResponse): Promise<CrawlResponse> {
    const context = this.#context;
    const { render, userAgent } = context.optionsFor(request);
    const { timeout = DEFAULT_TIMEOUT, ...options } = typeof render === 'object' ? render : {};
    const controller = new AbortController();
    setMaxListeners(0, controller.signal);
    const aborted = new Promise<never>((_, reject) =>
      controller.signal.addEventListener('abort', () => reject(controller.signal.reason)),
    );
    const shouldRender = (document: CrawlResponse): boolean => this.#shouldRender(request, document);
    const loader = new PageLoader({
      ...options,
      context,
      request,
      original,
      timeout,
      shouldRender,
      signal: controller.signal,
    });
    const crash = (): void => controller.abort(crashed(original.url));
    const opening = browser.newContext({ userAgent, serviceWorkers: 'block', acceptDownloads: false });
    let timer: NodeJS.Timeout | undefined;
    const load = async (browserContext: BrowserContext): Promise<CrawlResponse> => {
      browserContext.setDefaultTimeout(0);
      const page = (await browserContext.newPage()).on('crash', crash);
      timer = after(timeout, () => controller.abort(timedOut(original.url, timeout, loader)));
      return loader.load(browserContext, page, this.#jarOf(request));
    };
    browser.on('disconnected', crash);
    try {
      return await Promise.race([opening.then(load), aborted]);
    } catch (cause) {
      if (cause instanceof SilklineError) throw cause;
      if (!browser.isConnected() || /crashed|has been closed/.test(reasonOf(cause)))
        throw crashed(original.url, cause);
      throw new SilklineError('RENDER_FAILED', `Cannot render ${original.url}: ${reasonOf(cause)}`, {
        cause,
      });
    } finally {
      controller.abort();
      browser.off('disconnected', crash);
      await opening.then((browserContext) => browserContext.close()).catch(() => {});
      clearTimeout(timer);
    }
  }
}
