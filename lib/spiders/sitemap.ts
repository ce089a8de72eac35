import { type Check, check, checkOptions, is } from '../base/check.js';
import { patternList } from '../base/regexp-list.js';
import { canonicalUrl } from '../base/url.js';
import { contextOf } from '../core/context.js';
import type { Gap } from '../core/delivery.js';
import type { Callback } from '../model/callback.js';
import type { CrawlRequest } from '../model/request.js';
import {
  checkProcessedRequest,
  isConfigError,
  matcherOf,
  requireOptions,
  ruleAt,
  type UrlPatterns,
} from './arguments.js';
import { feedText, warnAbout } from './feeds/feed-text.js';
import { timeOf } from './feeds/lastmod.js';
import { eventLoopYielder } from './feeds/records.js';
import { readSitemap, type SitemapEntry, type SitemapLink } from './feeds/sitemap-reader.js';
import { reportSkipped } from './following.js';
import { type CallbackRef, callbackRef, PatternContext } from './pattern-context.js';

/** Sends the pages whose URL matches to a callback. */
export interface SitemapRule {
  /**
   * The URLs that the rule matches.
   * @default all URLs
   */
  allow?: UrlPatterns;
  /**
   * URLs that the rule does not match, even if `allow` does.
   * @default []
   */
  deny?: UrlPatterns;
  /** Handles the matching pages: a function, or a key of the spider's `callbacks`. */
  callback: string | Callback;
}

/** Which pages of a sitemap to fetch, and what to do with them. */
export interface SitemapOptions {
  /**
   * Handles the pages that match none of `rules`. Without it, those pages are not fetched.
   * @default undefined
   */
  callback?: string | Callback;
  /**
   * Rules that send pages to callbacks by URL. The first matching rule is used.
   * @default []
   */
  rules?: readonly SitemapRule[];
  /**
   * Reads only the matching sitemaps among those that an index or robots.txt lists.
   * @default all sitemaps
   */
  sitemaps?: UrlPatterns;
  /**
   * Leaves out pages and sitemaps whose `lastmod` is earlier. Those without one are kept.
   * @default undefined
   */
  since?: Date | string;
  /**
   * Leaves out the pages for which it returns false.
   * @default undefined
   */
  filter?: (entry: SitemapEntry) => unknown;
  /**
   * Fetches each page's other languages too: all of them, or those listed, such as `['de', 'fr-CA']`.
   * @default false
   */
  alternates?: boolean | readonly string[];
  /**
   * Returns a page's request, changed with `request.with(…)` if needed, or returns nothing to skip the page.
   * @default undefined
   */
  processRequest?: (request: CrawlRequest, entry: SitemapEntry) => CrawlRequest | undefined | null | false;
}

interface SitemapStep {
  pattern: 'sitemap';
  /** For a sitemap: the number of indexes that led to it. */
  depth?: number;
  /** For a page: the index of its rule. */
  rule?: number;
}

interface CompiledOptions extends SitemapOptions {
  routes: { matches(url: string): boolean; callback: CallbackRef }[];
  allowsSitemap(url: string): boolean;
  sinceTime: number;
}

/** Limits the nesting of indexes, because a site can generate them without end. */
const MAX_INDEX_DEPTH = 10;

const OLDER_PAGES: Gap = { reason: '"since" left out the older pages', deliberate: true };

const day: Check = check('a date such as "2026-01-31"', (value) => {
  return typeof value === 'string' && /^\d{4}(-|$)/.test(value) && !Number.isNaN(timeOf(value));
});

const checks: Record<keyof SitemapOptions, Check> = {
  callback: callbackRef,
  rules: is.arrayOf(is.object),
  sitemaps: patternList,
  since: is.either(is.date, day),
  filter: is.function,
  alternates: is.either(is.boolean, is.arrayOf(is.name)),
  processRequest: is.function,
};

function compileOptions(options: SitemapOptions): CompiledOptions {
  checkOptions('sitemap()', options, checks);
  if (!options?.rules?.length) requireOptions('sitemap()', options, 'callback');
  const { rules = [], callback, since } = options;
  const routes = [...rules, ...(callback ? [{ callback }] : [])].map((rule: SitemapRule, index) => {
    const where = `rule ${index + 1} of sitemap()`;
    checkOptions(where, rule, { allow: patternList, deny: patternList, callback: callbackRef });
    requireOptions(where, rule, 'callback');
    const [allow, deny] = [matcherOf(rule.allow, where), matcherOf(rule.deny, where)];
    return { matches: (url: string) => (allow?.(url) ?? true) && !deny?.(url), callback: rule.callback };
  });
  const allowsSitemap = matcherOf(options.sitemaps, 'sitemap()') ?? ((): boolean => true);
  return {
    ...options,
    routes,
    allowsSitemap,
    sinceTime: typeof since === 'string' ? timeOf(since) : (since?.getTime() ?? -Infinity),
  };
}

function urlsOf({ url, alternates }: SitemapEntry, wanted: SitemapOptions['alternates']): Set<string> {
  const isWanted = (language: string): boolean =>
    typeof wanted === 'object'
      ? wanted.some((each) => `${language}-`.toLowerCase().startsWith(`${each.toLowerCase()}-`))
      : wanted === true;
  return new Set([url, ...alternates.filter(({ language }) => isWanted(language)).map((each) => each.url)]);
}

function* pageRequests(
  context: PatternContext<SitemapStep>,
  config: CompiledOptions,
  entry: SitemapEntry,
): Generator<CrawlRequest> {
  for (const url of urlsOf(entry, config.alternates)) {
    const rule = config.routes.findIndex(({ matches }) => matches(url));
    const route = config.routes[rule];
    if (!route) continue;
    const original = context.follow(url);
    const request = config.processRequest
      ? checkProcessedRequest(config.processRequest(original, entry), 'sitemap()')
      : original;
    if (request?.callback !== undefined) yield request;
    else if (request) yield context.routeToCallback(route.callback, request, { pattern: 'sitemap', rule });
  }
}

function* sitemapRequests(
  context: PatternContext<SitemapStep>,
  config: CompiledOptions,
  link: SitemapLink,
): Generator<CrawlRequest> {
  const { response, run } = context;
  const { url } = link.entry;
  const depth = (context.step?.depth ?? 0) + 1;
  if ([response.url, response.request.url].some((own) => canonicalUrl(own) === canonicalUrl(url))) {
    run.log.warn(`The sitemap index ${response.url} lists itself. That entry is skipped.`);
  } else if (depth > MAX_INDEX_DEPTH) {
    contextOf(run).reporter.warnOnce(
      'deep sitemaps',
      `Sitemaps are read at most ${MAX_INDEX_DEPTH} levels deep, so ${url} is skipped.`,
    );
  } else if (link.guessed || config.allowsSitemap(url)) {
    // Pages go first, so that the queue holds the pages of a few sitemaps and not of the whole index. For the same
    // reason, the sitemaps of an inner index go before the rest of the outer one.
    const request = context.continuation(url).with({ priority: -1 / depth });
    yield context.routeBack(request, { pattern: 'sitemap', depth });
  }
}

async function* followSitemap(
  context: PatternContext<SitemapStep>,
  config: CompiledOptions,
): AsyncGenerator<CrawlRequest> {
  const { response, run } = context;
  const yielder = eventLoopYielder(run);
  const warn = warnAbout('sitemap', response.url, run);
  const text = await feedText(response, run, warn);
  for (const link of readSitemap(text, response, context.step === undefined, warn)) {
    if (yielder.due()) await yielder.pause();
    if (link.latest < config.sinceTime) contextOf(run).delivery.skipped(OLDER_PAGES);
    else if (link.isSitemap) yield* sitemapRequests(context, config, link);
    else {
      try {
        if (!config.filter || (await config.filter(link.entry)))
          yield* pageRequests(context, config, link.entry);
      } catch (thrown) {
        if (isConfigError(thrown)) throw thrown;
        reportSkipped(`the entry ${link.entry.url}`, thrown, response, run);
      }
    }
  }
}

export function sitemapCallback(options: SitemapOptions): Callback {
  const config = compileOptions(options);
  return (response, run) => {
    const context = new PatternContext<SitemapStep>('sitemap', response, run);
    const { step } = context;
    if (step?.rule === undefined) return followSitemap(context, config);
    return context.call(ruleAt(config.routes, step.rule, 'sitemap()').callback, step);
  };
}
