import type { IncomingHttpHeaders } from 'node:http';
import { hostOf } from '../base/url.js';
import type { Page } from '../select/page.js';

/** Where a request comes from. The requests of one page share one of these, and it is plain data. */
export interface Lineage {
  readonly role: 'start' | 'followed' | 'side';
  readonly depth: number;
  /** The host of the start request that it descends from, which the user has therefore named. */
  readonly root: string;
  /** The page that led to it, and that page's referrer policy where it states one. */
  readonly referrer?: string;
  readonly referrerPolicy?: string;
  readonly group?: string;
  /** On a request that is retried after its callback threw: the hashes of the items that it has already yielded. */
  readonly yielded?: readonly string[];
  /** Under `maxDepth`, identifies a request that is not deduplicated. Such a request has a lineage of its own. */
  readonly id?: string;
}

export function startLineage(url: string): Lineage {
  return { role: 'start', depth: 0, root: hostOf(url) };
}

function statedPolicy(page: Page, headers: IncomingHttpHeaders): string | undefined {
  // Few pages have this element, and searching the bytes is much cheaper than the query.
  const mayHaveMeta = page.kind === 'html' && /name\s*=\s*["']?referrer/i.test(page.latin1.slice(0, 16_384));
  const meta = mayHaveMeta
    ? page.root.css('meta[name="referrer" i]::attr(content)').getAll().at(-1)
    : undefined;
  return (meta ?? headers['referrer-policy'])?.toString().trim().toLowerCase();
}

/** The lineage of the requests that a page leads to. `request` is the one that fetched the page. */
export function lineageAfter(
  { url, lineage }: { url: string; lineage: Lineage | undefined },
  page: Page,
  headers: IncomingHttpHeaders,
): Lineage {
  return {
    role: 'followed',
    depth: (lineage?.depth ?? 0) + 1,
    root: lineage?.root ?? hostOf(url),
    referrer: page.url,
    referrerPolicy: statedPolicy(page, headers),
    group: lineage?.group,
  };
}
