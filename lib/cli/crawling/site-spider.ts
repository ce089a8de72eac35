import { type CrawlResponse, type Run, request, type Spider } from '../../index.js';

function bareHost(url: URL): string {
  return url.host.replace(/^www\./, '');
}

/** The title as a browser's tab shows it. */
function titleOf(response: CrawlResponse): string | null {
  const title = response.css('title:not(svg title)::text').get();
  return title === undefined ? null : title.replace(/[\t\n\f\r ]+/g, ' ').replace(/^ | $/g, '');
}

/** The spider of `silkline crawl <url>`. */
export function siteSpider(address: string): Spider {
  const start = new URL(request(address).url);
  const site = bareHost(start);
  const prefix = `${start.origin}/`;
  const isOnSite = (url: string): boolean => url.startsWith(prefix) || bareHost(new URL(url)) === site;
  return {
    name: site.replace(/\W+/g, '-') || 'page',
    start: start.href,
    allowedDomains: site ? [site] : [],
    *parse(response: CrawlResponse, run: Run): Generator<object | undefined> {
      if (response.kind !== 'html' || !isOnSite(response.url)) return;
      yield { url: response.url, status: response.status, title: titleOf(response) };
      for (const next of response.followAll('a, area, iframe')) {
        yield isOnSite(next.url) ? next : run.drop(next, 'offsite');
      }
    },
  };
}
