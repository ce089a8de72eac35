import { hash } from 'node:crypto';
import { SilklineError } from '../../base/error.js';
import { redact } from '../../base/terminal-text.js';
import {
  type CrawlRequest,
  type CrawlResponse,
  DropRequest,
  type Middleware,
  type Run,
  request,
  type Spider,
} from '../../index.js';
import type { Extraction } from './extraction.js';
import { type Query, queryOf } from './fields.js';

const HTML_TYPES: readonly string[] = ['text/html', 'application/xhtml+xml'];
const XML_TYPES: readonly string[] = [
  'application/xml',
  'text/xml',
  'application/rss+xml',
  'application/atom+xml',
];
const MOST_FOLDERS = 100_000;

/** A site is a host and a port, with or without `www.`, over http or https. */
function siteOf(url: string): string {
  return new URL(url).host.replace(/^www\./, '');
}

/** Tells when `/docs/` and `/docs/index.html` have turned out to be one page. A job keeps what it has seen. */
function twinFinder(): (response: CrawlResponse, run: Run) => boolean {
  let kept = 0;
  return ({ url, body }, { job }) => {
    const [, folder, file = ''] = /^([^?#]*\/)(index\.(?:html?|php))?(?:#|$)/.exec(url) ?? [];
    if (folder === undefined) return false;
    const files = job.table<string>('folder pages');
    const key = hash('sha1', folder + hash('sha1', body), 'base64');
    const first = files.get(key);
    if (first === undefined && (job.durable || kept++ < MOST_FOLDERS)) files.set(key, file);
    // A page that a job fetches again is not its own twin.
    return first !== undefined && first !== file;
  };
}

/** The spider's name says only the host, so a job would go on with another URL's requests, or drop them as off-site. */
function claimJob({ state, options }: Run, start: string): void {
  state.start ??= redact(start);
  if (state.start === redact(start)) return;
  const message = `The job ${redact(String(options.job))} is a crawl of ${state.start}. Resume it with that URL, or choose another job.`;
  throw new SilklineError('JOB_OTHER_SPIDER', message);
}

/** The links that `--follow` selects, or that lie inside what it selects. */
function chosenLinks(response: CrawlResponse, queries: readonly Query[]): CrawlRequest[] {
  const matches = queries.flatMap((query) => [...query(response)]);
  const isLink = (match: (typeof matches)[number]): boolean =>
    match.attr('href') !== undefined || !match.css('a').length;
  return response.followAll(
    matches.map((match) => (isLink(match) ? match : match.css('a'))),
    'page',
  );
}

/** `allowedDomains` lets a redirect go to a subdomain or another port, which is another site. */
function onlyOn(start: URL): Middleware {
  const site = siteOf(start.href);
  const prefix = `${start.origin}/`;
  return (sent, next) => {
    if (sent.callback !== 'page' || sent.url.startsWith(prefix) || siteOf(sent.url) === site)
      return next(sent);
    return Promise.reject(new DropRequest('offsite', `It redirects to ${sent.url}, which is another site.`));
  };
}

/** The spider of a crawl with no code: of one site, or of a list of URLs where there is no `address`. */
export function siteSpider(
  address: string | undefined,
  extraction: Extraction,
  follow: readonly string[] = [],
): Spider {
  const start = address === undefined ? undefined : request(address, { callback: 'page' });
  const home = start && new URL(start.url);
  const queries = follow.map((selector) => queryOf('--follow', selector));
  const isTwin = twinFinder();
  const takesXml = extraction.chosen || queries.length > 0;

  function* page(response: CrawlResponse, run: Run): Generator<object | undefined> {
    if (response.kind !== 'html' && !(takesXml && response.kind === 'xml')) {
      run.stats.count('pages that are not HTML');
      return;
    }
    if (!start || !isTwin(response, run)) yield* extraction.itemsOf(response, run);
    if (!start && queries.length === 0) return;
    const { origin, protocol, host } = new URL(response.url);
    const prefix = `${origin}/`;
    const links =
      queries.length > 0
        ? chosenLinks(response, queries)
        : response.followAll('a, area, frame, iframe', 'page');
    if (links.length > 0) extraction.followed = true;
    for (const link of links) {
      if (link.url.startsWith(prefix)) yield link;
      else if (siteOf(link.url) !== siteOf(response.url)) run.drop(link, 'offsite');
      // One spelling of the site's address, so that a page is not fetched once with `www.` and once without.
      else yield link.with({ url: Object.assign(new URL(link.url), { protocol, host }).href });
    }
  }

  return {
    name: home?.hostname.replace(/\W+/g, '-') || 'pages',
    start: start ?? [],
    allowedDomains: home?.hostname ? [home.hostname.replace(/^www\./, '')] : undefined,
    options: {
      contentTypes: takesXml ? [...HTML_TYPES, ...XML_TYPES] : HTML_TYPES,
      middleware: home?.hostname ? [onlyOn(home)] : undefined,
    },
    open: home && ((run) => claimJob(run, home.href)),
    parse: page,
    callbacks: { page },
  };
}
