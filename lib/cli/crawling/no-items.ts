import type { Stats } from '../../index.js';
import { formatCount } from '../terminal/text.js';

function countDrops({ dropsByReason }: Stats, reason: RegExp): number {
  return Object.entries(dropsByReason).reduce(
    (sum, [name, count]) => sum + (reason.test(name) ? count : 0),
    0,
  );
}

function failureAdvice({ errorsByCode, responsesByStatus }: Stats): string | undefined {
  const [code, tally] = Object.entries(errorsByCode).sort(([, a], [, b]) => b.count - a.count)[0] ?? [];
  if (!tally) return undefined;
  if (code !== 'HTTP_STATUS') return `the ${code} error above is the likely cause.`;
  const status = Number(/answered (\d+)/.exec(tally.message)?.[1] ?? Object.keys(responsesByStatus).at(-1));
  const statusMessage = `the site answered with status ${status}.`;
  if (status === 401 || status === 403) return `${statusMessage} It may require a login, or block crawlers.`;
  if (status === 429) return `${statusMessage} Slow down with -s delay=1000.`;
  return status >= 500 ? `${statusMessage} Try again later.` : `${statusMessage} Check the URL.`;
}

/** The likely reason why a crawl produced no items. The text follows "No items: " in the summary. */
export function whyNoItems(stats: Stats, example: string | undefined): string {
  const robots = countDrops(stats, /robots/);
  const offsite = countDrops(stats, /offsite/);
  const robotsMessage = `robots.txt forbids ${formatCount(robots, 'URL')}. If you have permission to crawl the site, use -s robots=false.`;
  const offsiteMessage = `${formatCount(offsite, 'URL was', 'URLs were')} off-site. Check allowedDomains, and where the start URL redirects to.`;
  if (stats.items > 0) return `all were dropped (${Object.keys(stats.itemDropsByReason).join(', ')}).`;
  if (stats.pages === 0) {
    if (robots > 0) return robotsMessage;
    if (offsite > 0) return offsiteMessage;
    if (countDrops(stats, /content-type/) > 0) {
      return 'the response has a content type that this crawl does not read. To see it, use: silkline fetch <url>';
    }
    if (stats.drops > 0 && stats.errors === 0) {
      return `every request was dropped (${Object.keys(stats.dropsByReason).join(', ')}).`;
    }
    return failureAdvice(stats) ?? 'there was no start URL to fetch.';
  }
  if (stats.failed >= stats.pages) return failureAdvice(stats) as string;
  const lacking = Object.keys(stats.counters).find((name) =>
    /^pages without (?:a product|a table|structured data)$/.test(name),
  );
  if (lacking) {
    const thing = lacking.replace('pages without ', '');
    return `${formatCount(stats.pages, 'page')} arrived, but none has ${thing}. If these are listings, add --follow with a selector for the links to their items.`;
  }
  const noMatchMessage = `${formatCount(stats.pages, 'page')} arrived, but nothing matched.`;
  const quoted = example && !example.includes("'") ? `'${example}'` : '<url>';
  const also = [robots > 0 && `Also, ${robotsMessage}`, offsite > 0 && `Also, ${offsiteMessage}`].filter(
    Boolean,
  );
  return [`${noMatchMessage} Try the selectors with: silkline shell ${quoted}`, ...also].join('\n');
}
