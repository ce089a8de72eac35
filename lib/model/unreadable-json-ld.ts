import type { Log } from '../base/log.js';
import type { Stats } from '../base/stats.js';

/** Counts the JSON-LD blocks of a page that cannot be read. Only the first such page of a crawl gets a warning. */
export function countUnreadableJsonLd(
  run: { stats: Stats; log: Log } | undefined,
  url: string,
  blocks: number,
): void {
  if (run === undefined) return;
  const level = run.stats.counters.unreadableJsonLd ? 'debug' : 'warn';
  run.stats.count('unreadableJsonLd', blocks);
  run.log[level](
    `A JSON-LD block of ${url} is not JSON and is left out. The counter "unreadableJsonLd" counts such blocks.`,
  );
}
