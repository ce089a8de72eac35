import { loadFormat } from './document.js';
import type { Feed, FeedSetup } from './feed.js';
import { isSpooled } from './options.js';
import { StreamFeed } from './stream-feed.js';
import type { FeedTarget } from './targets.js';

/** Creates the feed for a target. It loads only the modules that this kind of target needs. */
export async function createFeed(
  target: FeedTarget,
  setup: FeedSetup,
  cancel: (error: Error) => void,
): Promise<Feed> {
  const { kind, format, options } = target;
  if (kind === 'database') return (await import('./database/database-feed.js')).databaseFeed(target, setup);
  const createDocument = await loadFormat(format, options);
  if (kind === 'stdout' || kind === 'pipe')
    return new StreamFeed(target, setup.context, createDocument, cancel);
  const [{ textFeed }, Storage] = await Promise.all([
    import('./files/file-feed.js'),
    kind === 'remote'
      ? import('./files/remote-storage.js').then(({ RemoteFeedStorage }) => RemoteFeedStorage)
      : import('./files/local-storage.js').then(({ LocalFeedStorage }) => LocalFeedStorage),
  ]);
  const create = isSpooled(format) ? (await import('./tables/table-feed.js')).tableFeed : textFeed;
  return create(target, setup, createDocument, new Storage(target, setup));
}
