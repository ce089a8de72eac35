import { RecentMap } from '../../base/recent-map.js';
import type { DepthStore } from '../../contracts/depths.js';
import type { Job } from '../../contracts/job.js';
import { LocalDepths, type Unsettled } from '../../frontier/local-depths.js';
import type { Spider } from '../../model/callback.js';
import { restoreLinks, storeLinks } from '../stored-links.js';

/** Most links lead to pages that were reached recently, so their depths are cached. */
const CACHE_SIZE = 50_000;

/** The depths of a job folder. They are kept in its tables, and so are part of each checkpoint. */
export function folderDepths(job: Pick<Job, 'table'>, spider: Spider): DepthStore {
  const depths = job.table<number>('depths');
  const links = job.table<string>('links');
  const run = job.table<Unsettled>('run');
  const unsettled = run.get('unsettled') ?? { pages: [], startEnded: false };
  const cache = new RecentMap<number>(CACHE_SIZE);
  return new LocalDepths({
    depths: {
      get(key: string): number | undefined {
        const cached = cache.get(key);
        if (cached !== undefined) return cached;
        const stored = depths.get(btoa(key));
        if (stored !== undefined) cache.set(key, stored);
        return stored;
      },
      set(key: string, entry: number): void {
        cache.set(key, entry);
        depths.set(btoa(key), entry);
      },
    },
    links: {
      get: (key) => (links.has(btoa(key)) ? restoreLinks(links.get(btoa(key)) as string) : undefined),
      set: (key, page) => links.set(btoa(key), storeLinks(spider, page)),
    },
    unsettled,
    changed: () => run.set('unsettled', unsettled),
  });
}
