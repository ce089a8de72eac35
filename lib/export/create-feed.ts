import { SilklineError } from '../base/error.js';
import { loadFormat } from './document.js';
import type { Feed, FeedSetup } from './feed.js';
import { isSpooled } from './options.js';
import { StreamFeed } from './stream-feed.js';
import type { FeedTarget } from './targets.js';

/** A file that is converted from a spool cannot be streamed, and has a compression of its own. */
function checkSpooled({ kind, format, gzip, label }: FeedTarget): void {
  if (kind === 'stdout' || kind === 'pipe') {
    const message = `Cannot write ${format} to ${label}. Give the path of a file, such as items.${format}.`;
    throw new SilklineError('INVALID_TARGET', message);
  }
  if (gzip) {
    const message = `Cannot write to ${label}: ${format} files are already compressed. Remove the .gz.`;
    throw new SilklineError('INVALID_TARGET', message);
  }
}

/** Creates the feed for a target. It loads only the modules that this kind of target needs. */
export async function createFeed(
  target: FeedTarget,
  setup: FeedSetup,
  cancel: (error: Error) => void,
): Promise<Feed> {
  const { kind, format, options } = target;
  if (kind === 'database') return (await import('./database/database-feed.js')).databaseFeed(target, setup);
  if (isSpooled(format)) checkSpooled(target);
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
