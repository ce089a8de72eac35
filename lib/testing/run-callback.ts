import { type Check, checkOptions, is } from '../base/check.js';
import { codeOf, SilklineError } from '../base/error.js';
import { parseUrl, withoutFragment } from '../base/url.js';
import type { Middleware, Options, Spider } from '../model/callback.js';
import type { ItemOf } from '../model/item-of.js';
import { type CrawlRequest, request } from '../model/request.js';
import type { RequestData } from '../model/request-init.js';
import { CrawlResponse } from '../model/response.js';
import { checkSpider } from '../model/spider.js';
import { crawlPage } from './crawl-page.js';
import { readSavedPage, type SavedPage, savedPageChecks } from './saved-page.js';

/** The input of `runCallback()`: a saved page, and the context in which the callback gets it. */
export interface CallbackTest extends SavedPage {
  /** The page's URL, against which its links are resolved. */
  url: string;
  /**
   * The callback to run: a key of the spider's `callbacks`.
   * @default 'parse'
   */
  callback?: string;
  /**
   * The value of `response.data`.
   * @default {}
   */
  data?: RequestData;
  /**
   * The value of `run.args`.
   * @default {}
   */
  args?: Options['args'];
  /**
   * The initial `run.state`. The spider's `open` hook does not run, so give here what it would set.
   * @default {}
   */
  state?: Record<string, unknown>;
  /**
   * The saved pages that `response.fetch` and `run.fetch` return, by URL. A URL may be relative to the page's.
   * @default {}
   */
  fetches?: Readonly<Record<string, SavedPage>>;
}

/** The items and requests that a callback yielded, each in their original order. */
export interface CallbackOutput<Item> {
  /** The items that the callback yielded. */
  items: Item[];
  /** The requests that the callback yielded. They are not fetched. */
  requests: CrawlRequest[];
}

const checks: Record<keyof CallbackTest, Check> = {
  ...savedPageChecks,
  url: is.name,
  callback: is.name,
  data: is.anything,
  args: is.object,
  state: is.object,
  fetches: is.object,
};

/** Middleware that answers every request from the saved pages, so that none reaches the network. */
function savedPageMiddleware(test: CallbackTest, url: string): Middleware {
  const pages = new Map<string, SavedPage>([[withoutFragment(url), test]]);
  for (const [address, page] of Object.entries(test.fetches ?? {})) {
    checkOptions(`fetches["${address}"]`, page, savedPageChecks);
    pages.set(withoutFragment(parseUrl(address, url)?.href ?? address), page);
  }
  return async (sent) => {
    const page = sent.lineage?.role === 'start' ? test : pages.get(withoutFragment(sent.url));
    if (page) return new CrawlResponse(sent, await readSavedPage(page));
    const advice = `A test has no network: add "fetches": { "${sent.url}": { body } }.`;
    throw new SilklineError('NO_SAVED_PAGE', `The callback fetched ${sent.url}. ${advice}`);
  };
}

/**
 * Runs one of a spider's callbacks on a saved page, with no network. Rejects with any error that the callback
 * throws.
 */
export async function runCallback<S extends Spider>(
  spider: S,
  test: CallbackTest,
): Promise<CallbackOutput<ItemOf<S>>> {
  checkSpider(spider);
  checkOptions('runCallback()', test, checks);
  if (!test?.url || (test.file ?? test.body ?? test.json) === undefined) {
    const message = 'runCallback() needs the page\'s "url", and its "file", "body" or "json".';
    throw new SilklineError('INVALID_OPTION', message);
  }
  const { callback, data, args, state } = test;
  const first = request(test.url, { callback, data, acceptStatus: true, maxRedirects: 0, retryStatus: [] });
  const hooks: Partial<Spider> = {
    options: { ...spider.options, cache: undefined, warc: undefined, replay: undefined },
    open: (run) => Object.assign(run.state, state),
    close: undefined,
  };
  const { items, requests, error } = await crawlPage({ ...spider, ...hooks }, first, {
    args,
    middleware: [savedPageMiddleware(test, first.url)],
    robots: false,
    retryDelay: 0,
    log: 'silent',
  });
  if (error) throw codeOf(error) === 'CALLBACK_FAILED' ? error.cause : error;
  return { items: items as ItemOf<S>[], requests };
}
