import { SilklineError } from '../../base/error.js';
import { hostOf, isHttp } from '../../base/url.js';
import { CrawlResponse } from '../../model/response.js';
import { checkSignedIn } from '../login/browser-login.js';
import { ActionRunner } from './actions.js';
import { isAppShell } from './app-shell.js';
import { markupOf } from './markup.js';
import { loadLazyFrames } from './page-functions.js';
import { FOLLOW_UP_MS, PageWaits } from './page-waits.js';
import type { RenderTask } from './render-task.js';
import { RequestInterceptor } from './request-interceptor.js';
import type { Tab } from './tab.js';

function redirectsOf(documents: readonly CrawlResponse[]): string[] {
  return documents.flatMap((each) => [...each.redirects, each.url]).slice(0, -1);
}

/** Loads one page in a tab, performs its actions, and reads it. */
export class PageLoader {
  readonly #task: RenderTask;
  readonly #tab: Tab;
  readonly #interceptor: RequestInterceptor;
  readonly #waits: PageWaits;

  constructor(task: RenderTask, tab: Tab) {
    this.#task = task;
    this.#tab = tab;
    this.#interceptor = new RequestInterceptor(task, tab);
    this.#waits = new PageWaits(task, tab, this.#interceptor);
  }

  load(onCrash: () => void): Promise<CrawlResponse> {
    const interceptor = this.#interceptor;
    this.#tab.user = {
      onRequest: (paused) => void interceptor.onRequest(paused),
      onWebSocket: (url) => interceptor.onWebSocket(url),
      onCancel: (networkId) => interceptor.onCancel(networkId),
      onPopup: (url) => interceptor.missing.addPopup(url),
      onBrowserError: (text, url) => interceptor.missing.addRefusal(text, url),
      onScriptError: (error) => interceptor.missing.addScriptError(error),
      onCrash,
    };
    const leave = (): CrawlResponse => {
      // The waits and actions of the page are cut short, and one of them could still reach the tab's next page.
      this.#tab.isReusable = false;
      return this.#unrendered(interceptor.documents);
    };
    return Promise.race([this.#render(), interceptor.navigatedAway.then(leave)]);
  }

  async #render(): Promise<CrawlResponse> {
    const { context, request, original, screenshot, frames, waitFor, actions, capture } = this.#task;
    const { page } = this.#tab;
    const waits = this.#waits;
    waits.startStep();
    if (waitFor === undefined || actions?.length || capture) await this.#tab.watchCancellations();
    // The fragment never reaches the server, but a script may choose its view by it.
    const fragment = original.fragment ?? new URL(request.url).hash;
    await page.goto(original.url + fragment, { waitUntil: 'commit' });
    await this.#untilReady();
    if (frames && (await waits.read(() => this.#tab.call(loadLazyFrames)))) await waits.untilIdle();
    waits.waitingFor = "the page's scripts to pause";
    const html = await waits.read(async () => {
      await page.waitForLoadState('domcontentloaded');
      return markupOf(this.#tab, this.#task);
    });
    this.#interceptor.reportUnanswered(waits.unanswered);
    const image = screenshot ? await page.screenshot({ fullPage: true }) : undefined;
    await this.#interceptor.cookies?.pull();
    const rendered = this.#responseOf(html, page.url(), this.#interceptor.documents, image);
    await checkSignedIn(context, request, rendered);
    this.#interceptor.missing.finish(() => isAppShell(rendered));
    return rendered;
  }

  async #untilReady(): Promise<void> {
    const { waitFor, screenshot, frames, actions = [] } = this.#task;
    const waits = this.#waits;
    if (waitFor === undefined || actions.length > 0) {
      // An element can be there before the script that listens to it, so actions always wait for an idle page.
      await waits.untilSettled();
      const hasMatched = waitFor === undefined || (await waits.matches(waitFor));
      for (const [index, action] of actions.entries())
        await new ActionRunner(this.#task, this.#tab, waits, action, index).run();
      if (actions.length > 0) waits.startStep();
      if (hasMatched) return;
    }
    await waits.untilMatch(waitFor as string);
    // The selector can match before the page's scripts have made their requests.
    await waits.read(() => this.#tab.page.waitForLoadState('domcontentloaded'));
    const { captures } = this.#interceptor;
    if (screenshot || frames) await waits.untilIdle();
    else if (captures?.isEmpty) await waits.untilSettled();
    else if (this.#isHeldUp()) await waits.untilIdle(FOLLOW_UP_MS);
    else if (captures) await waits.untilIdle(FOLLOW_UP_MS, ({ url }) => captures.matches(url));
  }

  /** Whether our own host limits hold a request of the page, or would hold one that is still on its way to them. */
  #isHeldUp(): boolean {
    const { context, original } = this.#task;
    if (context.limits.configured(hostOf(original.url)).delay > 0) return true;
    return [...this.#interceptor.activity.pending].some(({ wasHeld }) => wasHeld);
  }

  #unrendered(documents: readonly CrawlResponse[]): CrawlResponse {
    const { url, status, headers, body, cached } = documents.at(-1) as CrawlResponse;
    const redirects = redirectsOf(documents);
    const captured = this.#interceptor.captures?.responses;
    return new CrawlResponse(this.#task.original.request, {
      url,
      status,
      headers,
      body,
      cached,
      redirects,
      captured,
    });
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
      captured: this.#interceptor.captures?.responses,
    });
  }
}
