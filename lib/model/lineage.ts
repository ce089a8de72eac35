import { hostOf } from '../base/url.js';
import type { Lineage } from './request.js';
import type { CrawlResponse } from './response.js';

export function startLineage(url: string): Lineage {
  return { role: 'start', depth: 0, root: hostOf(url) };
}

function statedPolicy(response: CrawlResponse): string | undefined {
  // A search of the bytes spares nearly every page the query.
  const mayHaveMeta =
    response.kind === 'html' && /name\s*=\s*["']?referrer/i.test(response.page.latin1.slice(0, 16_384));
  const meta = mayHaveMeta
    ? response.css('meta[name="referrer" i]::attr(content)').getAll().at(-1)
    : undefined;
  return (meta ?? response.headers['referrer-policy'])?.toString().trim().toLowerCase();
}

/** The lineage of the requests that a response leads to. */
export function lineageAfter(response: CrawlResponse): Lineage {
  const { lineage, depth, url } = response.request;
  return {
    role: 'followed',
    depth: depth + 1,
    root: lineage?.root ?? hostOf(url),
    referrer: response.url,
    referrerPolicy: statedPolicy(response),
    group: lineage?.group,
  };
}
