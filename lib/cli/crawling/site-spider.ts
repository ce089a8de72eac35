import { isHttp } from '../../base/url.js';
import { FACTORY_ARGS, SHARED } from '../../core/shared.js';
import {
  type CrawlRequest,
  type CrawlResponse,
  DropRequest,
  type Middleware,
  type Run,
  request,
  type Spider,
} from '../../index.js';
import { hasRouteFragment } from '../../model/render-options.js';
import { usageError } from '../terminal/failure.js';
import { Extraction, type ExtractionFlags } from './extraction.js';
import { compileQuery, type Query } from './fields.js';
import { parseSince } from './since.js';
import { checkJobStartUrl, HTML_TYPES, siteOf, spiderNameOf } from './site.js';
import { type SitemapFlags, siteSitemaps } from './site-sitemaps.js';
import { type ScopeFlags, startFolder, UrlScope } from './url-scope.js';

/** The flags that choose the pages and the items of the built-in spider. */
export interface SiteFlags extends ScopeFlags, SitemapFlags, ExtractionFlags {}

const XML_TYPES: readonly string[] = [
  'application/xml',
  'text/xml',
  'application/rss+xml',
  'application/atom+xml',
];

/** The links that `--follow` selects, or that lie inside what it selects. */
function selectedLinks(
  response: CrawlResponse,
  queries: readonly Query[],
  followsNext: boolean,
): CrawlRequest[] {
  const matches = queries.flatMap((query) => [...query(response)]);
  const isLink = (match: (typeof matches)[number]): boolean =>
    match.attr('href') !== undefined || !match.css('a').length;
  return response.followAll(
    [
      ...matches.map((match) => (isLink(match) ? match : match.css('a'))),
      followsNext ? response.nextPage() : undefined,
    ],
    'page',
  );
}

/** Lets each view of an application count as a page. A fragment counts only where the request itself sets `render`. */
function asView(link: CrawlRequest, { options: { render } }: Run): CrawlRequest {
  return render && hasRouteFragment(link.url) ? link.with({ render }) : link;
}

/** Drops a redirect to another site. `allowedDomains` alone would allow a subdomain or another port. */
function sameSiteMiddleware(start: URL): Middleware {
  const site = siteOf(start.href);
  const prefix = `${start.origin}/`;
  return (sent, next) => {
    if (sent.callback !== 'page' || sent.url.startsWith(prefix) || siteOf(sent.url) === site)
      return next(sent);
    return Promise.reject(new DropRequest('offsite', `It redirects to ${sent.url}, which is another site.`));
  };
}

/** Drops a redirect that `--deny` or `--under` forbids. */
function scopeMiddleware(scope: UrlScope): Middleware {
  return (sent, next) => {
    const isLink = sent.callback === 'page' && sent.depth > 0;
    const reason = isLink && scope.reasonToDropRedirect(sent.url, sent.data.under);
    return reason ? Promise.reject(new DropRequest(reason, `It redirects to ${sent.url}.`)) : next(sent);
  };
}

/** Refuses the flags that would have no effect. */
function checkFlags({ sitemap, since, follow }: SiteFlags, scope: UrlScope, start: string | undefined): void {
  if (since !== undefined && !sitemap)
    throw usageError('--since works only with --sitemap, because the dates come from the sitemaps.');
  if (sitemap && !isHttp(start ?? '')) throw usageError('--sitemap needs the http(s) URL of one site.');
  if (scope.isLimited && start === undefined && follow === undefined) {
    throw usageError(
      '--allow, --deny and --under filter links, but --start follows no links by default. Add --follow.',
    );
  }
}

/** Creates the built-in spider. It crawls the site at `address`, or the `--start` list if there is no address. */
export function siteSpider(
  address: string | undefined,
  extraction: Extraction,
  flags: SiteFlags,
  now: Date = new Date(),
): Spider {
  const start = address === undefined ? undefined : request(address, { callback: 'page' });
  const startUrl = start && new URL(start.url);
  const scope = new UrlScope(flags);
  checkFlags(flags, scope, start?.url);
  const sitemaps =
    start && flags.sitemap
      ? siteSitemaps(start.url, scope, flags.since === undefined ? undefined : parseSince(flags.since, now))
      : undefined;
  const { follow = [] } = flags;
  const queries = follow.map((selector) => compileQuery('--follow', selector));
  // `next` also stays a selector, because an XML document can have such an element.
  const followsNext = follow.includes('next');
  const { findings } = extraction;
  const acceptsXml = extraction.hasSelectors || queries.length > 0;

  function* page(response: CrawlResponse, run: Run): Generator<object | undefined> {
    if (response.kind !== 'html' && !(acceptsXml && response.kind === 'xml')) {
      run.stats.count('pages that are not HTML');
      return;
    }
    if (!start || !findings.isDuplicateIndex(run, response)) yield* extraction.extractItems(response, run);
    if ((!start || sitemaps) && queries.length === 0) return;
    const { origin, protocol, host } = new URL(response.url);
    const prefix = `${origin}/`;
    const links =
      queries.length > 0
        ? selectedLinks(response, queries, followsNext)
        : response.followAll('a, area, frame, iframe', 'page');
    if (links.length > 0) findings.noteMatch(run, '--follow');
    // The folder travels with each request, so that it holds in a resumed job and for every worker.
    const under = scope.under
      ? (response.data.under ?? startFolder(response.request.url, response))
      : undefined;
    for (const found of links) {
      let link = asView(found, run);
      const isSameOrigin = link.url.startsWith(prefix);
      const isSameSite = isSameOrigin || siteOf(link.url) === siteOf(response.url);
      // Use this page's scheme and host, so that a page is not fetched both with and without `www.`.
      if (isSameSite && !isSameOrigin)
        link = link.with({ url: Object.assign(new URL(link.url), { protocol, host }).href });
      const reason = isSameSite ? scope.reasonToDrop(link.url, under) : 'offsite';
      if (reason) run.drop(link, reason);
      else yield under === undefined ? link : link.with({ data: { under } });
    }
  }

  const spider: Spider = {
    module: import.meta.url,
    name: spiderNameOf(start?.url ?? ''),
    start: sitemaps?.start ?? start ?? [],
    allowedDomains: startUrl?.hostname ? [startUrl.hostname.replace(/^www\./, '')] : undefined,
    options: {
      contentTypes: acceptsXml ? [...HTML_TYPES, ...XML_TYPES] : HTML_TYPES,
      middleware: [
        ...(startUrl?.hostname ? [sameSiteMiddleware(startUrl)] : []),
        ...(scope.isLimited ? [scopeMiddleware(scope)] : []),
      ],
    },
    open: startUrl && ((run) => checkJobStartUrl(run, startUrl.href)),
    parse: page,
    callbacks: sitemaps ? { page, sitemap: sitemaps.read } : { page },
  };
  return Object.assign(spider, { [FACTORY_ARGS]: [address, flags, now], [SHARED]: findings });
}

/** Makes the same spider in a worker thread. */
export function createSpider(address: string | undefined, flags: SiteFlags, now: Date): Spider {
  return siteSpider(address, new Extraction(flags), flags, now);
}
