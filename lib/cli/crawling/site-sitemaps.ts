import { SilklineError } from '../../base/error.js';
import { contextOf } from '../../core/context.js';
import {
  type CrawlRequest,
  type CrawlResponse,
  type RequestInit,
  type ResponseHead,
  type Run,
  request,
  type Stats,
  sitemap,
} from '../../index.js';
import { isHtml, siteOf } from './site.js';
import { flagsThatDropped, startFolder, type UrlScope } from './url-scope.js';

/** A sitemap may have any content type, and robots.txt may name one on another host. */
const SITEMAP_REQUEST: RequestInit = {
  callback: 'sitemap',
  contentTypes: ['*/*'],
  offsite: true,
  acceptStatus: false,
  render: false,
};
const SITEMAP_PATH = /\.(?:xml|gz|txt|rss|atom)$/i;
const LISTED = 'pages listed in sitemaps';

/** The flags that make a crawl start from sitemaps. */
export interface SitemapFlags {
  sitemap?: boolean;
  since?: string;
}

/** What `--sitemap` adds to the built-in spider. */
export interface SiteSitemaps {
  start(run: Run): Promise<CrawlRequest>;
  /** The callback `sitemap`. It sends the listed pages to the callback `page`. */
  read(response: CrawlResponse, run: Run): AsyncGenerator<CrawlRequest>;
}

/** The first request: for the start URL if that is a sitemap, and otherwise for the site's robots.txt. */
async function firstRequest(start: string, scope: UrlScope, run: Run): Promise<CrawlRequest> {
  const { pathname } = new URL(start);
  const onHeaders = ({ headers }: ResponseHead) => (isHtml(headers) ? undefined : 'deliver');
  // A folder need not have a page of its own, so a failure here is no reason to stop.
  const page =
    pathname === '/' || SITEMAP_PATH.test(pathname)
      ? undefined
      : await run.fetch(start, { onHeaders, render: false }).catch(() => undefined);
  const isSitemap = pathname !== '/robots.txt' && (SITEMAP_PATH.test(pathname) || page?.partial);
  const data = { under: scope.under ? startFolder(start, page) : undefined };
  if (isSitemap) return request(start, { ...SITEMAP_REQUEST, data });
  return request(new URL('/robots.txt', start), { ...SITEMAP_REQUEST, data, acceptStatus: true });
}

/** Many sites answer an unknown path with a web page and the status 200. */
function isMissing({ status, text }: CrawlResponse): boolean {
  return status >= 400 || /^\s*<(?:!doctype html|html)/i.test(text);
}

function noSitemap(url: string): SilklineError {
  const message = `The site has no sitemap: its robots.txt names none, and there is none at ${url}. Give the sitemap's own URL, or leave out --sitemap to follow links.`;
  return new SilklineError('NO_SITEMAP', message);
}

/** Finds the sitemaps of the site at `start`, and requests the pages in them that are within `scope`. */
export function siteSitemaps(start: string, scope: UrlScope, since: Date | undefined): SiteSitemaps {
  const site = siteOf(start);
  const listedIn = sitemap({ callback: 'page', since });

  async function* read(response: CrawlResponse, run: Run): AsyncGenerator<CrawlRequest> {
    const { under, guessed } = response.data;
    const isRobots = response.request.depth === 0 && response.request.url.endsWith('/robots.txt');
    if (isRobots && !/^\s*site-?map\s*:[ \t]*[^\s#]/im.test(response.text)) {
      const init = { ...SITEMAP_REQUEST, data: { under, guessed: true }, acceptStatus: [401, 403, 404, 410] };
      yield response.follow(new URL('/sitemap.xml', start), init);
      return;
    }
    if (guessed && response.request.depth === 1 && isMissing(response))
      return contextOf(run).fail(noSitemap(response.request.url));
    for await (const listed of listedIn(response, run) as AsyncIterable<CrawlRequest>) {
      if (listed.callback !== 'page') {
        yield listed.with(SITEMAP_REQUEST);
        continue;
      }
      run.stats.count(LISTED);
      const reason = siteOf(listed.url) === site ? scope.reasonToDrop(listed.url, under) : 'offsite';
      if (reason) run.drop(listed, reason);
      else yield listed;
    }
  }

  return { start: (run) => firstRequest(start, scope, run), read };
}

/** Why the sitemaps led to no page, if they were read and did not. The text follows "No items: " in the summary. */
export function whyNoListedPages(stats: Stats, flags: SitemapFlags): string | undefined {
  const { counters, dropsByReason, failed, pages, drops } = stats;
  const { offsite = 0, duplicate = 0 } = dropsByReason;
  const listed = counters[LISTED] ?? 0;
  if (!flags.sitemap || failed > 0 || pages === 0 || drops - duplicate < listed) return undefined;
  if (listed > 0 && offsite === listed)
    return 'every page in the sitemaps is on another site. Start from a URL of that site.';
  if (drops > duplicate) {
    const causes = flagsThatDropped(stats);
    return causes.length > 0
      ? `every page in the sitemaps was left out. Check ${causes.join(' and ')}.`
      : undefined;
  }
  return `the sitemaps list no page${flags.since === undefined ? '' : ` as new as --since ${flags.since}`}.`;
}
