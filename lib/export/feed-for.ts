import { loadFormat } from './document.js';
import type { Feed, FeedSetup } from './feed.js';
import { StreamFeed } from './stream-feed.js';
import type { Plan } from './targets.js';

/** The feed for a target. Each kind's code is loaded when it is asked for. */
export async function feedFor(plan: Plan, setup: FeedSetup, cancel: (error: Error) => void): Promise<Feed> {
  const { kind, format, options } = plan;
  if (kind === 'database') return (await import('./database/database-feed.js')).databaseFeed(plan, setup);
  const make = await loadFormat(format, options);
  if (kind === 'stdout' || kind === 'pipe') return new StreamFeed(plan, setup.context, make, cancel);
  const [{ FileFeed }, Place] = await Promise.all([
    import('./files/file-feed.js'),
    kind === 'remote'
      ? import('./files/remote-place.js').then(({ RemotePlace }) => RemotePlace)
      : import('./files/local-place.js').then(({ LocalPlace }) => LocalPlace),
  ]);
  return new FileFeed(plan, setup, make, new Place(plan, setup));
}
