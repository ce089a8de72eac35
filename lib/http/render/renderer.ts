import { hash } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import pLimit, { type LimitFunction } from 'p-limit';
import { codeOf, SilklineError } from '../../base/error.js';
import { didYouMeanOneOf } from '../../base/nearest.js';
import { RecentMap } from '../../base/recent-map.js';
import { after } from '../../base/timer.js';
import { isHttp } from '../../base/url.js';
import type { Next, Spider } from '../../model/callback.js';
import { type RenderOptions, renderOptionsOf } from '../../model/render-options.js';
import type { CrawlRequest } from '../../model/request.js';
import type { CrawlResponse } from '../../model/response.js';
import type { DownloadContext } from '../context.js';
import { isAppShell } from './app-shell.js';
import { AssetCache } from './asset-cache.js';
import type { JarOf } from './cookie-bridge.js';
import { launch, reasonOf } from './launch.js';
import { PageLoader } from './page-loader.js';
import type { RenderTask } from './render-task.js';
import { TabPool } from './tab.js';

const DEFAULT_TIMEOUT = 30_000;
/** An idle browser is closed after this time, because it uses much memory and keeps the process alive. */
const BROWSER_IDLE_TIMEOUT = 20_000;

function crashed(url: string, cause?: unknown): SilklineError {
  return new SilklineError(
    'BROWSER_CRASHED',
    `The browser crashed while rendering ${url}. If it is short of memory, lower "browserPages".`,
    { cause },
  );
}

/**
 * Equal for requests whose pages may share scripts. It holds whatever decides if a script may be fetched, or who the
 * server thinks is asking.
 */
function partitionOf(context: DownloadContext, request: CrawlRequest): string {
  const { userAgent, cookies, auth, proxy, robots, robotsAgent, allowPrivateAddresses, useCache } =
    context.optionsFor(request);
  const { authorization, cookie } = request.headers;
  const identity = [request.session ?? 'default', userAgent, cookies, auth, authorization, cookie, proxy];
  return hash('sha1', JSON.stringify([identity, robots, robotsAgent, allowPrivateAddresses, useCache]));
}

function checkScripts({ name, pageScripts = {} }: Spider, { actions = [] }: RenderOptions): void {
  for (const action of actions) {
    if (!('script' in action) || Object.hasOwn(pageScripts, action.script)) continue;
    const hint = didYouMeanOneOf(action.script, Object.keys(pageScripts));
    const message = `The spider "${name}" has no function "${action.script}" in its "pageScripts".${hint}`;
    throw new SilklineError('UNKNOWN_PAGE_SCRIPT', message);
  }
}

/** Whether `auto` renders this page. */
function needsBrowser(response: CrawlResponse, { waitFor }: RenderOptions): boolean {
  return waitFor === undefined ? isAppShell(response) : response.css(waitFor).length === 0;
}

/**
 * Downloads a page through the normal policies, and then runs it in a browser. An open page holds no host slot, so its
 * own requests to that host cannot deadlock.
 */
export class Renderer {
  readonly #context: DownloadContext;
  readonly #jarOf: JarOf;
  readonly #pages: LimitFunction;
  readonly #assets: AssetCache = new AssetCache();
  readonly #skippedActions: RecentMap<true> = new RecentMap(100);
  #browser: Promise<TabPool> | undefined;
  #closing: Promise<unknown> | undefined;
  #idleTimer: NodeJS.Timeout | undefined;
  #activeRequests = 0;

  constructor(context: DownloadContext, jarOf: JarOf) {
    this.#context = context;
    this.#jarOf = jarOf;
    this.#pages = pLimit(context.options.browserPages);
  }

  async send(request: CrawlRequest, next: Next): Promise<CrawlResponse> {
    const { spider, run, stats } = this.#context;
    const options = renderOptionsOf(this.#context.optionsFor(request).render);
    if (!isHttp(request.url)) {
      if (options.auto) return next(request);
      throw new SilklineError('INVALID_URL', 'Only http(s) pages can be rendered.');
    }
    checkScripts(spider, options);
    const download = async (): Promise<CrawlResponse> => Object.assign(await next(request), { run });
    const render = async (original: CrawlResponse): Promise<CrawlResponse> => {
      const rendered = await this.#pages(() => this.#renderOrRetry(request, original));
      stats.count('pages rendered');
      return rendered;
    };
    if (options.auto) {
      const original = await download();
      if (this.#shouldRender(request, original) && needsBrowser(original, options))
        return this.#keepingBrowser(() => render(original));
      stats.count('pages not rendered');
      return original;
    }
    return this.#keepingBrowser(async () => {
      // Launch the browser first, so that no page is downloaded if the launch fails.
      await this.#open();
      const original = await download();
      return this.#shouldRender(request, original) ? render(original) : original;
    });
  }

  /** Keeps the browser from being closed as idle until `work` is done. */
  async #keepingBrowser(work: () => Promise<CrawlResponse>): Promise<CrawlResponse> {
    clearTimeout(this.#idleTimer);
    this.#activeRequests++;
    try {
      return await work();
    } finally {
      if (--this.#activeRequests === 0)
        this.#idleTimer = after(BROWSER_IDLE_TIMEOUT, () => this.close()).unref();
    }
  }

  async close(): Promise<void> {
    clearTimeout(this.#idleTimer);
    this.#closing = Promise.allSettled([
      this.#closing,
      this.#browser?.then(({ browser }) => browser.close()),
    ]);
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

  #open(): Promise<TabPool> {
    this.#context.signal.throwIfAborted();
    if (this.#browser) return this.#browser;
    const { options } = this.#context;
    const opening = launch(options).then((browser) => new TabPool(browser, options.browserPages));
    const forget = (): void => {
      if (this.#browser === opening) this.#browser = undefined;
    };
    opening.then(({ browser }) => browser.on('disconnected', forget), forget);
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

  async #render(tabs: TabPool, request: CrawlRequest, original: CrawlResponse): Promise<CrawlResponse> {
    const context = this.#context;
    const { browser } = tabs;
    const { render, userAgent } = context.optionsFor(request);
    const options = renderOptionsOf(render);
    const controller = new AbortController();
    const { signal } = controller;
    setMaxListeners(0, signal);
    const aborted = new Promise<never>((_, reject) =>
      signal.addEventListener('abort', () => reject(signal.reason)),
    );
    const task: RenderTask = {
      ...options,
      timeout: options.timeout ?? DEFAULT_TIMEOUT,
      context,
      request,
      original,
      jar: this.#jarOf(request),
      assets: this.#assets,
      skippedActions: this.#skippedActions,
      signal,
      fail: (error) => controller.abort(error),
      shouldRender: (document) => this.#shouldRender(request, document),
    };
    const crash = (): void => task.fail(crashed(original.url));
    const opening = tabs.take(partitionOf(context, request), userAgent);
    let hasFailed = false;
    browser.on('disconnected', crash);
    try {
      return await Promise.race([opening.then((tab) => new PageLoader(task, tab).load(crash)), aborted]);
    } catch (cause) {
      hasFailed = true;
      if (cause instanceof SilklineError) throw cause;
      if (!browser.isConnected() || /crashed|has been closed/.test(reasonOf(cause)))
        throw crashed(original.url, cause);
      throw new SilklineError('RENDER_FAILED', `Cannot render ${original.url}: ${reasonOf(cause)}`, {
        cause,
      });
    } finally {
      controller.abort();
      browser.off('disconnected', crash);
      const tab = await opening.catch(() => undefined);
      if (tab && hasFailed) tab.isReusable = false;
      if (tab) await tabs.release(tab);
    }
  }
}
