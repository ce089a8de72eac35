import { hash } from 'node:crypto';
import { SilklineError } from '../../base/error.js';
import { redact } from '../../base/terminal-text.js';
import { contextOf } from '../../core/context.js';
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
import type { Extraction } from './extraction.js';
import { compileQuery, type Query } from './fields.js';

const HTML_TYPES: readonly string[] = ['text/html', 'application/xhtml+xml'];
const XML_TYPES: readonly string[] = [
  'application/xml',
  'text/xml',
  'application/rss+xml',
  'application/atom+xml',
];
const MAX_INDEX_PAGES = 100_000;

/** Identifies a site by its host and port. The scheme and a leading `www.` are ignored. */
function siteOf(url: string): string {
  return new URL(url).host.replace(/^www\./, '');
}

/**
 * Creates a test for a page that was already seen with the same body under its other URL, as with `/docs/`
 * and `/docs/index.html`. The hashes are kept in a job table, so they survive a resume.
 */
function duplicateIndexDetector(): (response: CrawlResponse, run: Run) => boolean {
  let stored = 0;
  return ({ url, body }, run) => {
    const { job } = contextOf(run);
    const [, folder, file = ''] = /^([^?#]*\/)(index\.(?:html?|php))?(?:#|$)/.exec(url) ?? [];
    if (folder === undefined) return false;
    const files = job.table<string>('folder pages');
    const key = hash('sha1', folder + hash('sha1', body), 'base64');
    const first = files.get(key);
    if (first === undefined && (job.durable || stored++ < MAX_INDEX_PAGES)) files.set(key, file);
    // A resumed job may fetch the same URL again. That is not a duplicate.
    return first !== undefined && first !== file;
  };
}

/**
 * Records the start URL in the job, and refuses a job that began at another URL. The spider's name has only
 * the host, so without this check the job would continue the other URL's requests, or drop them as off-site.
 */
function checkJobStartUrl({ state, options }: Run, start: string): void {
  state.start ??= redact(start);
  if (state.start === redact(start)) return;
  const message = `The job ${redact(String(options.job))} is a crawl of ${state.start}. Resume it with that URL, or choose another job.`;
  throw new SilklineError('JOB_OTHER_SPIDER', message);
}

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

/** Creates the built-in spider. It crawls the site at `address`, or the `--start` list if there is no address. */
export function siteSpider(
  address: string | undefined,
  extraction: Extraction,
  follow: readonly string[] = [],
): Spider {
  const start = address === undefined ? undefined : request(address, { callback: 'page' });
  const startUrl = start && new URL(start.url);
  const queries = follow.map((selector) => compileQuery('--follow', selector));
  // `next` also stays a selector, because an XML document can have such an element.
  const followsNext = follow.includes('next');
  const isDuplicateIndex = duplicateIndexDetector();
  const acceptsXml = extraction.hasSelectors || queries.length > 0;

  function* page(response: CrawlResponse, run: Run): Generator<object | undefined> {
    if (response.kind !== 'html' && !(acceptsXml && response.kind === 'xml')) {
      run.stats.count('pages that are not HTML');
      return;
    }
    if (!start || !isDuplicateIndex(response, run)) yield* extraction.extractItems(response, run);
    if (!start && queries.length === 0) return;
    const { origin, protocol, host } = new URL(response.url);
    const prefix = `${origin}/`;
    const links =
      queries.length > 0
        ? selectedLinks(response, queries, followsNext)
        : response.followAll('a, area, frame, iframe', 'page');
    if (links.length > 0) extraction.followMatched = true;
    for (const found of links) {
      const link = asView(found, run);
      if (link.url.startsWith(prefix)) yield link;
      else if (siteOf(link.url) !== siteOf(response.url)) run.drop(link, 'offsite');
      // Use this page's scheme and host, so that a page is not fetched both with and without `www.`.
      else yield link.with({ url: Object.assign(new URL(link.url), { protocol, host }).href });
    }
  }

  return {
    name: startUrl?.hostname.replace(/\W+/g, '-') || 'pages',
    start: start ?? [],
    allowedDomains: startUrl?.hostname ? [startUrl.hostname.replace(/^www\./, '')] : undefined,
    options: {
      contentTypes: acceptsXml ? [...HTML_TYPES, ...XML_TYPES] : HTML_TYPES,
      middleware: startUrl?.hostname ? [sameSiteMiddleware(startUrl)] : undefined,
    },
    open: startUrl && ((run) => checkJobStartUrl(run, startUrl.href)),
    parse: page,
    callbacks: { page },
  };
}
