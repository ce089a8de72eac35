import { type Check, checkOptions, describe, is } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import { domainOf, hostOf, isWithin } from '../base/url.js';
import { contextOf } from '../core/context.js';
import type { Callback, Run } from '../model/callback.js';
import { fingerprintOf } from '../model/fingerprint.js';
import type { FollowTarget } from '../model/follow.js';
import { urlsToFollow } from '../model/follow.js';
import { CrawlRequest } from '../model/request.js';
import type { CrawlResponse } from '../model/response.js';
import { Selection } from '../select/selection.js';
import { requireOptions } from './arguments.js';
import { outputsThenRequests, reportSkipped } from './following.js';
import {
  advance,
  emptySignature,
  hasNewHeader,
  isEmptyJson,
  isRepeat,
  isSamePage,
  type Position,
  START,
  signatureOf,
} from './page-loops.js';
import { callbackRef, mergeData, PatternContext } from './pattern-context.js';

type Found = FollowTarget | undefined | null | false | Iterable<FollowTarget | undefined | null | false>;

/** A CSS selector for links, or a function that returns URLs, links, selections or requests. */
export type LinkFinder = string | ((response: CrawlResponse, run: Run) => Found | PromiseLike<Found>);

/** Options for `pager()`, which follows the pages of a listing. */
export interface PagerOptions {
  /**
   * Finds the link to the next page. The first match is used. The listing ends when nothing matches.
   * @default (response) => response.nextPage()
   */
  next?: LinkFinder;
  /**
   * Finds the links to the items' own pages.
   * @default undefined
   */
  items?: LinkFinder;
  /** Handles each item's page. Without `items`, it handles each page of the listing. */
  callback: string | Callback;
  /**
   * With `false`, an item is fetched again on each page that lists it.
   * @default true
   */
  dedupe?: boolean;
  /**
   * Stops after this many pages of one listing.
   * @default Infinity
   */
  maxPages?: number;
  /**
   * Stops after this many consecutive pages on which `items` finds nothing. Without `items`, it counts the
   * pages that repeat an empty page.
   * @default 20
   */
  maxEmptyPages?: number;
}

interface PagerStep {
  pattern: 'pager';
  /** Absent on an item's page. */
  at?: Position;
}

const ITEM: PagerStep = { pattern: 'pager' };
const nextPage: LinkFinder = (response) => response.nextPage();
const finder: Check = is.either(is.name, is.function);

const checks: Record<keyof PagerOptions, Check> = {
  next: finder,
  items: finder,
  callback: callbackRef,
  dedupe: is.boolean,
  maxPages: is.positive,
  maxEmptyPages: is.positive,
};

function requestsIn(
  found: unknown,
  context: PatternContext<PagerStep>,
  make: (url: string) => CrawlRequest,
): CrawlRequest[] {
  if (found instanceof CrawlRequest) return [found.with({ data: mergeData(context.data, found.data) })];
  if (found instanceof Selection) return urlsToFollow(context.response.page, found).map(make);
  if (!found) return [];
  if (typeof found === 'object' && Symbol.iterator in found) {
    return [...(found as Iterable<unknown>)].flatMap((each) => requestsIn(each, context, make));
  }
  if (typeof found === 'string' || (typeof found === 'object' && ('url' in found || found instanceof URL))) {
    return urlsToFollow(context.response.page, found).map(make);
  }
  const message = `"next" and "items" of pager() must return URLs, links, selections or requests, but one returned ${describe(found)}.`;
  throw new SilklineError('INVALID_OUTPUT', message);
}

/** The setting of the run that will drop the request for the next page, if there is one. */
function settingAgainst(
  { url, overrides }: CrawlRequest,
  { request }: CrawlResponse,
  run: Run,
): string | undefined {
  const { offsite, maxDepth, maxUrlLength } = run.options;
  const domains = new Set(run.spider.allowedDomains?.flatMap((text) => domainOf(text) ?? []));
  if (domains.size > 0 && !(overrides?.offsite ?? offsite) && !isWithin(hostOf(url), domains))
    return 'allowedDomains';
  if (request.depth >= maxDepth) return 'maxDepth';
  return url.length > maxUrlLength ? 'maxUrlLength' : undefined;
}

/** The request for the next page, or none with a warning if the listing must stop before that page. */
function* continueTo(
  next: CrawlRequest,
  after: Position,
  context: PatternContext<PagerStep>,
  { maxPages = Infinity, maxEmptyPages = 20, items }: PagerOptions,
): Generator<CrawlRequest> {
  const { response, run } = context;
  const { delivery, reporter } = contextOf(run);
  const isDuplicate = next.dedupe && isSamePage(next, response);
  if (isDuplicate && !hasNewHeader(next, response)) {
    // The last page of a site often links to itself.
    if (response.kind === 'html') return;
    const advice = 'If the server keeps the cursor, as in a cookie, give that request "dedupe: false".';
    const message = `The listing ends at ${response.url}, because "next" gives the same request again. ${advice}`;
    reporter.warnOnce('pager same request', message);
  } else if (after.page > maxPages) {
    const message = `Stopped the listing at ${response.url}, although it has a next page: "maxPages" is ${maxPages}.`;
    reporter.warnOnce('pager maxPages', message);
    delivery.skipped({ reason: 'a listing was stopped at "maxPages"' });
  } else if (after.empty >= maxEmptyPages) {
    const advice = `Check "${items ? 'items' : 'next'}", or raise "maxEmptyPages".`;
    run.log.warn(
      `Gave up the listing at ${response.url} after ${after.empty} pages without items. ${advice}`,
    );
    delivery.skipped({ reason: 'a listing was given up at "maxEmptyPages"' });
  } else {
    const setting = settingAgainst(next, response, run);
    if (setting) {
      const message = `The listing ends at ${response.url}, because "${setting}" excludes its next page, ${next.url.slice(0, 200)}.`;
      reporter.warnOnce(`pager ${setting}`, message);
    }
    yield context.routeBack(isDuplicate ? next.with({ dedupe: false }) : next, {
      pattern: 'pager',
      at: after,
    });
  }
}

async function* readListing(
  context: PatternContext<PagerStep>,
  options: PagerOptions,
  at: Position,
): AsyncGenerator<object> {
  const { callback, dedupe } = options;
  const { response, run } = context;
  const page = context.userResponse(ITEM);
  const find = async (how: LinkFinder, make: (url: string) => CrawlRequest): Promise<CrawlRequest[]> =>
    requestsIn(typeof how === 'string' ? page.css(how) : await how(page, run), context, make);

  const items = options.items
    ? await find(options.items, (url) => context.follow(url, { dedupe }))
    : undefined;
  // A `next` function often throws on the last page. Report the error, but keep that page's items.
  const [next] = await find(options.next ?? nextPage, (url) => context.continuation(url)).catch(
    (thrown: unknown): [] => {
      reportSkipped('the next page', thrown, response, run);
      return [];
    },
  );
  const signature = signatureOf(response, items, next);
  if (isRepeat(at, signature)) {
    const message = `The listing ends at ${response.url}, which repeats an earlier page.`;
    if (!next) run.log.info(message);
    else run.log.warn(`${message} Its next page, ${next.url}, is not fetched.`);
    return;
  }

  const repeatsEmptyPage = isRepeat(at, emptySignature(signature));
  const isEmptyBody = !items && isEmptyJson(response);
  let hasOutputs = false;
  async function* outputs(): AsyncGenerator<object> {
    // A callback may store its data by itself and yield nothing, so it must not get that data twice.
    if (items || (repeatsEmptyPage && !isEmptyBody)) return;
    for await (const output of context.call(callback, ITEM)) {
      hasOutputs = true;
      yield output;
    }
  }

  yield* outputsThenRequests(outputs(), function* () {
    // A picture and a title often link to the same item.
    const distinct = new Map(items?.map((each) => [fingerprintOf(each), each]));
    // If the next page were also requested as an item, the pager's own request for it would be dropped as a
    // duplicate.
    if (next) distinct.delete(fingerprintOf(next));
    for (const item of distinct.values()) {
      yield item.callback === undefined ? context.routeToCallback(callback, item, ITEM) : item;
    }
    if (!next) return;
    const stored = !items && (isEmptyBody || !hasOutputs) ? emptySignature(signature) : signature;
    yield* continueTo(next, advance(at, stored, items?.length === 0 || repeatsEmptyPage), context, options);
  });
}

export function pagerCallback(options: PagerOptions): Callback {
  checkOptions('pager()', options, checks);
  requireOptions('pager()', options, 'callback');
  return (response, run) => {
    const context = new PatternContext<PagerStep>('pager', response, run);
    const at = context.step ? context.step.at : START;
    return at ? readListing(context, options, at) : context.call(options.callback, ITEM);
  };
}
