import { setTimeout as sleep } from 'node:timers/promises';
import type { BrowserContext, Page } from 'playwright-core';
import type { CookieJar } from 'tough-cookie';
import { SilklineError } from '../../base/error.js';
import { isHttp } from '../../base/url.js';
import { CrawlResponse } from '../../model/response.js';
import { CookieBridge } from './cookie-bridge.js';
import { reasonOf } from './launch.js';
import { type Task, Traffic } from './traffic.js';

/** A page is taken to be complete after this long without a request. */
const QUIET = 500;
/** A page that polls never falls quiet, so the wait for that takes at most this share of the timeout. */
const SETTLING_SHARE = 1 / 3;

function redirectsOf(documents: readonly CrawlResponse[]): string[] {
  return documents.flatMap((each) => [...each.redirects, each.url]).slice(0, -1);
}

/** Loads one page in a browser context of its own. */
export class Tab {
  /** What it is waiting for, for the message of a timeout. */
  awaiting = 'the page to load';
  traffic: Traffic | undefined;
  readonly #task: Task;

  constructor(task: Task) {
    this.#task = task;
  }

  async load(browserContext: BrowserContext, page: Page, jar: CookieJar | undefined): Promise<CrawlResponse> {
    const cookies = jar && new CookieBridge(browserContext, jar);
    const traffic = new Traffic(this.#task, await browserContext.newCDPSession(page), cookies);
    this.traffic = traffic;
    await traffic.start();
    const rendered = this.#render(page, traffic, cookies);
    return Promise.race([rendered, traffic.left.then(() => this.#asItCame(traffic.documents))]);
  }

  async #render(page: Page, traffic: Traffic, cookies: CookieBridge | undefined): Promise<CrawlResponse> {
    const { request, served, waitFor, screenshot } = this.#task;
    // The fragment never reaches the server, but a script may choose its view by it.
    await page.goto(served.url + new URL(request.url).hash, { waitUntil: 'commit' });
    if (waitFor !== undefined) await this.#waitFor(page, waitFor);
    if (waitFor === undefined || screenshot) await this.#settle(page, traffic);
    this.awaiting = "the page's scripts to pause";
    const html = await this.#contentOf(page, traffic);
    const picture = screenshot ? await page.screenshot({ fullPage: true }) : undefined;
    await cookies?.pull();
    return this.#responseOf(html, page.url(), traffic.documents, picture);
  }

  async #waitFor(page: Page, selector: string): Promise<void> {
    this.awaiting = `"${selector}" to match`;
    try {
      await page.locator(`css=${selector}`).first().waitFor({ state: 'attached' });
    } catch (cause) {
      if (!/pars(e|ing).*selector|valid selector/i.test(reasonOf(cause))) throw cause;
      const message = `"waitFor" must be a CSS selector for an element, but is "${selector}": ${reasonOf(cause)}`;
      throw new SilklineError('INVALID_SELECTOR', message, { cause });
    }
  }

  async #settle(page: Page, traffic: Traffic): Promise<void> {
    const { signal, timeout } = this.#task;
    const end = performance.now() + timeout * SETTLING_SHARE;
    // The silence before the page's scripts have run says nothing.
    await page.waitForLoadState('domcontentloaded');
    await sleep(Math.min(QUIET, timeout * SETTLING_SHARE), undefined, { signal });
    while (traffic.quietFor < QUIET && performance.now() < end) await sleep(25, undefined, { signal });
  }

  /** The markup of the document once that is parsed, also if a script replaces it with another meanwhile. */
  async #contentOf(page: Page, traffic: Traffic): Promise<string> {
    const before = traffic.documents.length;
    try {
      await page.waitForLoadState('domcontentloaded');
      return await page.content();
    } catch (error) {
      if (traffic.documents.length === before && !/navigat/.test(reasonOf(error))) throw error;
      await sleep(25, undefined, { signal: this.#task.signal });
      return this.#contentOf(page, traffic);
    }
  }

  #asItCame(documents: readonly CrawlResponse[]): CrawlResponse {
    const { url, status, headers, body, cached } = documents.at(-1) as CrawlResponse;
    const redirects = redirectsOf(documents);
    return new CrawlResponse(this.#task.served.request, { url, status, headers, body, cached, redirects });
  }

  #responseOf(
    html: string,
    url: string,
    documents: readonly CrawlResponse[],
    screenshot?: Buffer,
  ): CrawlResponse {
    const { context, request, served } = this.#task;
    const { maxBytes } = context.optionsFor(request);
    if (!isHttp(url))
      throw new SilklineError('RENDER_FAILED', `A script of ${served.url} has left it for ${url}.`);
    if (Buffer.byteLength(html) > maxBytes) {
      const message = `${served.url} has more than ${maxBytes} bytes once rendered. Raise "maxBytes" to read it.`;
      throw new SilklineError('TOO_LARGE', message);
    }
    const last = documents.at(-1) ?? served;
    const { 'content-length': _length, 'content-encoding': _encoding, ...headers } = last.headers;
    return new CrawlResponse(served.request, {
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
