import { type Check, checkOptions, describe, is } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import type { Callback, Run } from '../model/callback.js';
import { fingerprintOf } from '../model/fingerprint.js';
import type { FollowTarget } from '../model/follow.js';
import { CrawlRequest } from '../model/request.js';
import type { CrawlResponse } from '../model/response.js';
import { Selection } from '../select/selection.js';
import { requireOptions } from './arguments.js';
import { advance, isRepeat, type Position, START, signatureOf } from './page-loops.js';
import { mergeData, target, Visit } from './route.js';
import { andThen, linksIn, skip, urlsIn } from './walk.js';

type Found = FollowTarget | undefined | null | false | Iterable<FollowTarget | undefined | null | false>;

/** A CSS selector for links, or a function that gives URLs, links, selections or requests. */
export type LinkFinder = string | ((response: CrawlResponse, run: Run) => Found | PromiseLike<Found>);

/** How to walk a listing. */
export interface PagerOptions {
  /** The link to the next page. The first match counts, and none ends the walk. */
  next: LinkFinder;
  /** The links to the items' own pages. */
  items?: LinkFinder;
  /** Gets each item's page, or without `items` each page of the listing. */
  callback: string | Callback;
  /** `false` fetches an item each time that it is listed. */
  dedupe?: boolean;
  /** Stops after this many pages of one listing. */
  maxPages?: number;
  /** Stops after this many pages in a row without `items`. By default 20. */
  maxEmptyPages?: number;
}

interface PagerStep {
  pattern: 'pager';
  /** Absent on an item's page. */
  at?: Position;
}

const ITEM: PagerStep = { pattern: 'pager' };
const finder: Check = is.either(is.name, is.function);

const checks: Record<keyof PagerOptions, Check> = {
  next: finder,
  items: finder,
  callback: target,
  dedupe: is.boolean,
  maxPages: is.positive,
  maxEmptyPages: is.positive,
};

function requestsIn(
  found: unknown,
  visit: Visit<PagerStep>,
  make: (url: string) => CrawlRequest,
): CrawlRequest[] {
  if (found instanceof CrawlRequest) return [found.with({ data: mergeData(visit.data, found.data) })];
  if (found instanceof Selection) return urlsIn(visit.response, linksIn(found)).map(make);
  if (!found) return [];
  if (typeof found === 'object' && Symbol.iterator in found) {
    return [...(found as Iterable<unknown>)].flatMap((each) => requestsIn(each, visit, make));
  }
  if (typeof found === 'string' || (typeof found === 'object' && ('url' in found || found instanceof URL))) {
    return urlsIn(visit.response, found).map(make);
  }
  const message = `"next" and "items" of pager() must give URLs, links, selections or requests, but one gave ${describe(found)}.`;
  throw new SilklineError('INVALID_OUTPUT', message);
}

function isSamePage(next: CrawlRequest, { request, url }: CrawlResponse): boolean {
  return next.dedupe && [request.url, url].some((own) => fingerprintOf(request, own) === fingerprintOf(next));
}

async function* readListing(
  visit: Visit<PagerStep>,
  options: PagerOptions,
  at: Position,
): AsyncGenerator<object> {
  const { callback, dedupe, maxPages = Infinity, maxEmptyPages = 20 } = options;
  const { response, run } = visit;
  const page = visit.view(ITEM);
  const find = async (how: LinkFinder, make: (url: string) => CrawlRequest): Promise<CrawlRequest[]> =>
    requestsIn(typeof how === 'string' ? page.css(how) : await how(page, run), visit, make);

  const items = options.items ? await find(options.items, (url) => visit.follow(url, { dedupe })) : undefined;
  // A `next` that throws, as many do on the last page, must not cost that page's items.
  const [next] = await find(options.next, (url) => visit.continuation(url)).catch((thrown: unknown): [] => {
    skip('the next page', thrown, response, run);
    return [];
  });
  const signature = signatureOf(response, items, next);
  if (isRepeat(at, signature)) {
    run.log.info(`The listing ends at ${response.url}, which repeats an earlier page.`);
    return;
  }

  yield* andThen(items ? undefined : visit.call(callback, ITEM), function* () {
    // A picture and a title often link to the same item.
    const distinct = new Map(items?.map((each) => [fingerprintOf(each), each]));
    // Fetched as an item, the next page would be a duplicate when the walk asks for it.
    if (next) distinct.delete(fingerprintOf(next));
    for (const item of distinct.values()) {
      yield item.callback === undefined ? visit.toward(callback, item, ITEM) : item;
    }
    if (!next || at.page >= maxPages || isSamePage(next, response)) return;
    const after = advance(at, signature, items?.length === 0);
    if (after.empty < maxEmptyPages) yield visit.back(next, { pattern: 'pager', at: after });
    else {
      const advice = 'Check "items", or raise "maxEmptyPages".';
      run.log.warn(
        `Gave up the listing at ${response.url} after ${after.empty} pages without items. ${advice}`,
      );
    }
  });
}

export function pagerCallback(options: PagerOptions): Callback {
  checkOptions('pager()', options, checks);
  requireOptions('pager()', options, 'next', 'callback');
  return (response, run) => {
    const visit = new Visit<PagerStep>('pager', response, run);
    const at = visit.step ? visit.step.at : START;
    return at ? readListing(visit, options, at) : visit.call(options.callback, ITEM);
  };
}
