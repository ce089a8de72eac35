import { setTimeout as sleep } from 'node:timers/promises';
import type { BrowserContext, Page } from 'playwright-core';
import type { CookieJar } from 'tough-cookie';
import { SilklineError } from '../../base/error.js';
import { isHttp } from '../../base/url.js';
import { CrawlResponse } from '../../model/response.js';
import { CookieBridge } from './cookie-bridge.js';
import { reasonOf } from './launch.js';
import { type RenderTask, RequestInterceptor } from './request-interceptor.js';

/** A page counts as loaded after this many milliseconds without a request. */
const NETWORK_IDLE_MS = 500;
/** A page that polls is never idle, so the wait for network idle takes at most this fraction of the timeout. */
const IDLE_WAIT_FRACTION = 1 / 3;

function redirectsOf(documents: readonly CrawlResponse[]): string[] {
  return documents.flatMap((each) => [...each.redirects, each.url]).slice(0, -1);
}

/** Loads one page in a browser context of its own. */
export class PageLoader {
  /** The current step, for the message of a timeout. */
  waitingFor = 'the page to load';
  interceptor: RequestInterceptor | undefined;
  readonly #task: RenderTask;

  constructor(task: RenderTask) {
    this.#task = task;
  }

  async load(browserContext: BrowserContext, page: Page, jar: CookieJar | undefined): Promise<CrawlResponse> {
    const cookies = jar && new CookieBridge(browserContext, jar);
    const interceptor = new RequestInterceptor(this.#task, await browserContext.newCDPSession(page), cookies);
    this.interceptor = interceptor;
    await interceptor.start();
    const rendered = this.#render(page, interceptor, cookies);
    return Promise.race([
      rendered,
      interceptor.navigatedAway.then(() => this.#unrendered(interceptor.documents)),
    ]);
  }

  async #render(
    page: Page,
    interceptor: RequestInterceptor,
    cookies: CookieBridge | undefined,
  ): Promise<CrawlResponse> {
    const { request, original, waitFor, screenshot } = this.#task;
    // The fragment never reaches the server, but a script may choose its view by it.
    await page.goto(original.url + new URL(request.url).hash, { waitUntil: 'commit' });
    if (waitFor !== undefined) await this.#waitFor(page, waitFor);
    if (waitFor === undefined || screenshot) await this.#waitForNetworkIdle(page, interceptor);
    this.waitingFor = "the page's scripts to pause";
    const html = await this.#contentOf(page, interceptor);
    const image = screenshot ? await page.screenshot({ fullPage: true }) : undefined;
    await cookies?.pull();
    return this.#responseOf(html, page.url(), interceptor.documents, image);
  }

  async #waitFor(page: Page, selector: string): Promise<void> {
    this.waitingFor = `"${selector}" to match`;
    try {
      await page.locator(`css=${selector}`).first().waitFor({ state: 'attached' });
    } catch (cause) {
      if (!/pars(e|ing).*selector|valid selector/i.test(reasonOf(cause))) throw cause;
      const message = `"waitFor" must be a CSS selector for an element, but is "${selector}": ${reasonOf(cause)}`;
      throw new SilklineError('INVALID_SELECTOR', message, { cause });
    }
  }

  async #waitForNetworkIdle(page: Page, interceptor: RequestInterceptor): Promise<void> {
    const { signal, timeout } = this.#task;
    const end = performance.now() + timeout * IDLE_WAIT_FRACTION;
    // Measure idle time only after the page's scripts have run, because they start the requests.
    await page.waitForLoadState('domcontentloaded');
    await sleep(Math.min(NETWORK_IDLE_MS, timeout * IDLE_WAIT_FRACTION), undefined, { signal });
    while (interceptor.idleFor < NETWORK_IDLE_MS && performance.now() < end)
      await sleep(25, undefined, { signal });
  }

  /** Returns the HTML once the document is parsed. If a script navigates in the meantime, it reads the new document. */
  async #contentOf(page: Page, interceptor: RequestInterceptor): Promise<string> {
    const before = interceptor.documents.length;
    try {
      await page.waitForLoadState('domcontentloaded');
      return await page.content();
    } catch (error) {
      if (interceptor.documents.length === before && !/navigat/.test(reasonOf(error))) throw error;
      await sleep(25, undefined, { signal: this.#task.signal });
      return this.#contentOf(page, interceptor);
    }
  }

  #unrendered(documents: readonly CrawlResponse[]): CrawlResponse {
    const { url, status, headers, body, cached } = documents.at(-1) as CrawlResponse;
    const redirects = redirectsOf(documents);
    return new CrawlResponse(this.#task.original.request, { url, status, headers, body, cached, redirects });
  }

  #responseOf(
    html: string,
    url: string,
    documents: readonly CrawlResponse[],
    screenshot?: Buffer,
  ): CrawlResponse {
    const { context, request, original } = this.#task;
    const { maxBytes } = context.optionsFor(request);
    if (!isHttp(url))
      throw new SilklineError(
        'RENDER_FAILED',
        `A script on ${original.url} navigated to ${url}, which is not an http(s) URL.`,
      );
    if (Buffer.byteLength(html) > maxBytes) {
      const message = `${original.url} has more than ${maxBytes} bytes once rendered. Raise "maxBytes" to read it.`;
      throw new SilklineError('TOO_LARGE', message);
    }
    const last = documents.at(-1) ?? original;
    const { 'content-length': _length, 'content-encoding': _encoding, ...headers } = last.headers;
    return new CrawlResponse(original.request, {
      url,
      status: last.status,
      headers: { ...headers, 'content-type': 'text/html; charset=utf-8' },
      body: html,
      redirects: redirectsOf(documents),
      cached: last.cached,
      screenshot,
    });
  }
}
