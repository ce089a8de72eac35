import { type Check, check, checkOptions, is } from '../base/check.js';
import { canonicalUrl } from '../base/url.js';
import { contextOf } from '../core/context.js';
import type { Callback } from '../model/callback.js';
import type { CrawlRequest } from '../model/request.js';
import {
  isSlip,
  matcherOf,
  processed,
  requireOptions,
  ruleAt,
  type UrlPatterns,
  urlPatterns,
} from './arguments.js';
import { feedText } from './feeds/feed-text.js';
import { turns } from './feeds/records.js';
import { type Listed, readSitemap, type SitemapEntry } from './feeds/sitemap-reader.js';
import { type Target, target, Visit } from './route.js';
import { skip } from './walk.js';

/** Sends the pages whose URL matches to a callback. */
export interface SitemapRule {
  /** By default every URL. */
  allow?: UrlPatterns;
  deny?: UrlPatterns;
  callback: string | Callback;
}

/** Which pages of a sitemap to fetch, and what to do with them. */
export interface SitemapOptions {
  /** Gets the pages that none of `rules` takes. Without it, those are not fetched. */
  callback?: string | Callback;
  /** The first that matches a URL wins. */
  rules?: readonly SitemapRule[];
  /** Of the sitemaps that an index or robots.txt lists, reads only those that match. */
  sitemaps?: UrlPatterns;
  /** Leaves out pages and sitemaps whose `lastmod` is earlier. Those without one are kept. */
  since?: Date | string;
  /** Leaves out the pages for which it returns false. */
  filter?: (entry: SitemapEntry) => unknown;
  /** Fetches each page's other languages too: all of them, or those listed, such as `['de', 'fr-CA']`. */
  alternates?: boolean | readonly string[];
  /** Changes a page's request with `request.with(…)`, or leaves it out by returning nothing. */
  processRequest?: (request: CrawlRequest, entry: SitemapEntry) => CrawlRequest | undefined | null | false;
}

interface SitemapStep {
  pattern: 'sitemap';
  /** On a sitemap: how many lie above it. */
  depth?: number;
  /** On a page: its rule. */
  rule?: number;
}

interface Plan extends SitemapOptions {
  routes: { takes(url: string): boolean; callback: Target }[];
  reads(url: string): boolean;
  from: number;
}

/** Indexes that go deeper than this are generated without end. */
const DEEPEST = 10;

const day: Check = check('a date such as "2026-01-31"', (value) => {
  return typeof value === 'string' && /^\d{4}(-|$)/.test(value) && !Number.isNaN(Date.parse(value));
});

const checks: Record<keyof SitemapOptions, Check> = {
  callback: target,
  rules: is.arrayOf(is.object),
  sitemaps: urlPatterns,
  since: is.either(is.date, day),
  filter: is.function,
  alternates: is.either(is.boolean, is.arrayOf(is.name)),
  processRequest: is.function,
};

function planOf(options: SitemapOptions): Plan {
  checkOptions('sitemap()', options, checks);
  if (!options?.rules?.length) requireOptions('sitemap()', options, 'callback');
  const { rules = [], callback, since } = options;
  const routes = [...rules, ...(callback ? [{ callback }] : [])].map((rule: SitemapRule, index) => {
    const where = `rule ${index + 1} of sitemap()`;
    checkOptions(where, rule, { allow: urlPatterns, deny: urlPatterns, callback: target });
    requireOptions(where, rule, 'callback');
    const [allow, deny] = [matcherOf(rule.allow, where), matcherOf(rule.deny, where)];
    return { takes: (url: string) => (allow?.(url) ?? true) && !deny?.(url), callback: rule.callback };
  });
  const reads = matcherOf(options.sitemaps, 'sitemap()') ?? ((): boolean => true);
  return { ...options, routes, reads, from: since === undefined ? -Infinity : new Date(since).getTime() };
}

function urlsOf({ url, alternates }: SitemapEntry, wanted: SitemapOptions['alternates']): Set<string> {
  const isWanted = (language: string): boolean =>
    typeof wanted === 'object'
      ? wanted.some((each) => `${language}-`.toLowerCase().startsWith(`${each.toLowerCase()}-`))
      : wanted === true;
  return new Set([url, ...alternates.filter(({ language }) => isWanted(language)).map((each) => each.url)]);
}

function* pageRequests(visit: Visit<SitemapStep>, plan: Plan, entry: SitemapEntry): Generator<CrawlRequest> {
  for (const url of urlsOf(entry, plan.alternates)) {
    const rule = plan.routes.findIndex(({ takes }) => takes(url));
    const route = plan.routes[rule];
    if (!route) continue;
    const plain = visit.follow(url);
    const request = plan.processRequest ? processed(plan.processRequest(plain, entry), 'sitemap()') : plain;
    if (request?.callback !== undefined) yield request;
    else if (request) yield visit.toward(route.callback, request, { pattern: 'sitemap', rule });
  }
}

function* sitemapRequests(visit: Visit<SitemapStep>, plan: Plan, listed: Listed): Generator<CrawlRequest> {
  const { response, run } = visit;
  const { url } = listed.entry;
  const depth = (visit.step?.depth ?? 0) + 1;
  if ([response.url, response.request.url].some((own) => canonicalUrl(own) === canonicalUrl(url))) {
    run.log.warn(`The sitemap index ${response.url} lists itself. That entry is skipped.`);
  } else if (depth > DEEPEST) {
    contextOf(run).reporter.warnOnce(
      'deep sitemaps',
      `Sitemaps are read ${DEEPEST} levels deep, so ${url} is skipped.`,
    );
  } else if (listed.guessed || plan.reads(url)) {
    yield visit.back(visit.continuation(url), { pattern: 'sitemap', depth });
  }
}

async function* walk(visit: Visit<SitemapStep>, plan: Plan): AsyncGenerator<CrawlRequest> {
  const { response, run } = visit;
  const turn = turns(run);
  const warn = (fault: string): void => run.log.warn(`The sitemap ${response.url} ${fault}`);
  const text = await feedText(response, run, warn);
  for (const listed of readSitemap(text, response, visit.step === undefined, warn)) {
    if (turn.due()) await turn.take();
    if (listed.latest < plan.from) continue;
    if (listed.isSitemap) yield* sitemapRequests(visit, plan, listed);
    else {
      try {
        if (!plan.filter || (await plan.filter(listed.entry))) yield* pageRequests(visit, plan, listed.entry);
      } catch (thrown) {
        if (isSlip(thrown)) throw thrown;
        skip(`the entry ${listed.entry.url}`, thrown, response, run);
      }
    }
  }
}

export function sitemapCallback(options: SitemapOptions): Callback {
  const plan = planOf(options);
  return (response, run) => {
    const visit = new Visit<SitemapStep>('sitemap', response, run);
    const { step } = visit;
    if (step?.rule === undefined) return walk(visit, plan);
    return visit.call(ruleAt(plan.routes, step.rule, 'sitemap()').callback, step);
  };
}
