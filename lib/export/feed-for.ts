import { createWriteStream, statSync } from 'node:fs';
import { loadFormat } from './document.js';
import type { Feed, FeedContext } from './feed.js';
import { StreamFeed } from './stream-feed.js';
import type { Plan } from './targets.js';

/** A pipe or a device, which can be neither read back nor cut. */
function isSpecial(path: string): boolean {
  try {
    const stats = statSync(path);
    return !stats.isFile() && !stats.isDirectory();
  } catch {
    return false;
  }
}

/** The feed for a target. Each kind's code is loaded when it is asked for. */
export async function feedFor(
  plan: Plan,
  context: FeedContext,
  cancel: (error: Error) => void,
): Promise<Feed> {
  const { kind, location, format, options } = plan;
  if (kind === 'database')
    return (await import('./database/database-feed.js')).databaseFeed(location, context);
  const make = await loadFormat(format, options);
  if (kind === 'stdout' || location === '/dev/stdout') {
    return new StreamFeed(plan, context.run, make, { connect: () => process.stdout, cancel });
  }
  if (kind === 'file' && isSpecial(location)) {
    return new StreamFeed(plan, context.run, make, { connect: () => createWriteStream(location), cancel });
  }
  const [{ FileFeed }, Place] = await Promise.all([
    import('./files/file-feed.js'),
    kind === 'remote'
      ? import('./files/remote-place.js').then(({ RemotePlace }) => RemotePlace)
      : import('./files/local-place.js').then(({ LocalPlace }) => LocalPlace),
  ]);
  return new FileFeed(plan, context, make, new Place(plan, context));
}
