import { setTimeout as sleep } from 'node:timers/promises';
import type { Browser, BrowserContext, CDPSession, Page } from 'playwright-core';
import { parseUrl } from '../../base/url.js';
import type { PausedRequest } from './messages.js';
import { installHooks, readHooks, type ScriptWork } from './page-hooks.js';

/** Chromium and Playwright keep a little of every page, so a tab is replaced after this many. */
const MAX_USES = 100;
/** A page whose script never pauses cannot be left. Its tab is closed after this time. */
const RESET_TIMEOUT = 5000;
/** A longer timer of a page is more likely to end a session or hide a notice than to add content. */
const MAX_TIMER_DELAY = 3000;

/** What a tab tells the page that is using it. */
export interface TabUser {
  onRequest(paused: PausedRequest): void;
  onWebSocket(url: string): void;
  /** The page no longer wants the answer to a request. */
  onCancel(networkId: string): void;
  onPopup(url: string): void;
  /** An error that the browser has logged, such as its refusal to use a response. */
  onBrowserError(text: string, url: string | undefined): void;
  /** An exception that the page's scripts did not catch. */
  onScriptError(error: Error): void;
  onCrash(): void;
}

/**
 * A browser context with one page, all of whose requests are intercepted. A new context costs about five times as much
 * as loading a page, so a tab is emptied and used again.
 */
export class Tab {
  readonly context: BrowserContext;
  readonly page: Page;
  readonly session: CDPSession;
  readonly frameId: string;
  /** Only requests of this partition use the tab, because Chromium keeps scripts in memory from page to page. */
  readonly partition: string;
  user: TabUser | undefined;
  /** False once something has happened that `reset` cannot undo. */
  isReusable = true;
  readonly #origins: Set<string> = new Set();
  #uses = 0;
  #cancellations: Promise<unknown> | undefined;

  private constructor(page: Page, session: CDPSession, frameId: string, partition: string) {
    this.context = page.context();
    this.page = page;
    this.session = session;
    this.frameId = frameId;
    this.partition = partition;
    // Use the DevTools protocol directly. Playwright's `route` skips redirected requests and allows every cross-origin
    // read.
    session.on('Fetch.requestPaused', (paused) => this.#onRequest(paused));
    page.on('websocket', (socket) => this.user?.onWebSocket(socket.url()));
    session.on('Network.loadingFailed', ({ requestId, canceled }) => {
      if (canceled) this.user?.onCancel(requestId);
    });
    session.on('Page.windowOpen', ({ url }) => this.user?.onPopup(url));
    session.on('Log.entryAdded', ({ entry: { level, text, url } }) => {
      if (level === 'error') this.user?.onBrowserError(text, url);
    });
    page.on('pageerror', (error) => this.user?.onScriptError(error));
    page.on('crash', () => {
      this.isReusable = false;
      this.user?.onCrash();
    });
    this.context.on('page', (popup) => {
      this.isReusable = false;
      popup.close().catch(() => {});
    });
  }

  static async open(browser: Browser, partition: string, userAgent: string): Promise<Tab> {
    const context = await browser.newContext({ userAgent, serviceWorkers: 'block', acceptDownloads: false });
    try {
      context.setDefaultTimeout(0);
      const page = await context.newPage();
      const session = await context.newCDPSession(page);
      const [{ frameTree }] = await Promise.all([
        session.send('Page.getFrameTree'),
        session.send('Fetch.enable'),
        session.send('Log.enable'),
        session.send('Page.enable'),
        page.addInitScript(`(${installHooks})(${MAX_TIMER_DELAY})`),
      ]);
      return new Tab(page, session, frameTree.frame.id, partition);
    } catch (error) {
      await context.close().catch(() => {});
      throw error;
    }
  }

  /** Turns `onCancel` on. That costs several events for each request, so only a page that must become idle asks for it. */
  async watchCancellations(): Promise<void> {
    this.#cancellations ??= this.session.send('Network.enable', {
      maxTotalBufferSize: 1,
      maxResourceBufferSize: 1,
    });
    await this.#cancellations;
  }

  /** Runs a function of `page-functions.ts` in the top document, where the page's scripts cannot see or change it. */
  async call<Args extends unknown[], Result>(
    fn: (...args: Args) => Result,
    ...args: Args
  ): Promise<Awaited<Result>> {
    const world = await this.session.send('Page.createIsolatedWorld', {
      frameId: this.frameId,
      worldName: 'silkline',
    });
    const { result, exceptionDetails } = await this.session.send('Runtime.evaluate', {
      expression: `(${fn})(...${JSON.stringify(args)})`,
      contextId: world.executionContextId,
      awaitPromise: true,
      returnByValue: true,
    });
    if (exceptionDetails) throw new Error(exceptionDetails.exception?.description ?? exceptionDetails.text);
    return result.value;
  }

  /** What the scripts of the top document are waiting for. The page can change the answer, so it is checked. */
  async scriptWork(): Promise<ScriptWork> {
    const expression = `(${readHooks})()`;
    const { result } = await this.session.send('Runtime.evaluate', { expression, returnByValue: true });
    const { timeToLastTimer, requests } = result.value ?? {};
    return {
      timeToLastTimer: timeToLastTimer > 0 ? Math.min(timeToLastTimer, MAX_TIMER_DELAY) : 0,
      requests: Number(requests) || 0,
    };
  }

  /** Removes all that the last page has left. Resolves to false if the tab must be closed instead. */
  async reset(): Promise<boolean> {
    if (!this.isReusable || ++this.#uses >= MAX_USES) return false;
    const timer = new AbortController();
    try {
      await Promise.race([
        this.#clear(),
        sleep(RESET_TIMEOUT, undefined, timer).then(() =>
          Promise.reject(new Error('The page did not unload.')),
        ),
      ]);
      return this.isReusable;
    } catch {
      return false;
    } finally {
      timer.abort();
    }
  }

  async close(): Promise<void> {
    await this.context.close().catch(() => {});
  }

  async #clear(): Promise<void> {
    const { page, session, context } = this;
    // Leave the page first, because it can still write to its storage while it unloads.
    await page.goto('about:blank');
    await Promise.all([
      session.send('Runtime.evaluate', { expression: 'name = ""' }),
      session.send('Page.resetNavigationHistory'),
      context.clearCookies(),
      ...[...this.#origins].map((origin) =>
        session.send('Storage.clearDataForOrigin', { origin, storageTypes: 'all' }),
      ),
    ]);
    this.#origins.clear();
  }

  #onRequest(paused: PausedRequest): void {
    const { requestId, resourceType, request } = paused;
    const origin = resourceType === 'Document' ? parseUrl(request.url)?.origin : undefined;
    if (origin) this.#origins.add(origin);
    if (this.user) this.user.onRequest(paused);
    else this.session.send('Fetch.failRequest', { requestId, errorReason: 'Aborted' }).catch(() => {});
  }
}

/** The idle tabs of one browser. */
export class TabPool {
  readonly browser: Browser;
  readonly #idle: Tab[] = [];
  readonly #size: number;
  #busy = 0;

  /** `size` bounds the busy and the idle tabs together. The caller bounds the busy ones. */
  constructor(browser: Browser, size: number) {
    this.browser = browser;
    this.#size = size;
  }

  async take(partition: string, userAgent: string): Promise<Tab> {
    const index = this.#idle.findLastIndex((tab) => tab.partition === partition && tab.isReusable);
    this.#busy++;
    if (index >= 0) return this.#idle.splice(index, 1)[0] as Tab;
    try {
      if (this.#busy + this.#idle.length > this.#size) await this.#idle.shift()?.close();
      return await Tab.open(this.browser, partition, userAgent);
    } catch (error) {
      this.#busy--;
      throw error;
    }
  }

  async release(tab: Tab): Promise<void> {
    tab.user = undefined;
    if (await tab.reset()) this.#idle.push(tab);
    else await tab.close();
    this.#busy--;
  }
}
