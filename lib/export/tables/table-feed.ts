import type { DocumentFactory } from '../document.js';
import type { Feed, FeedSetup } from '../feed.js';
import { FeedFile } from '../files/feed-file.js';
import type { FeedStorage } from '../files/feed-storage.js';
import { type FileFactory, FileFeed } from '../files/file-feed.js';
import type { FeedTarget } from '../targets.js';
import { type Converter, SpooledFile } from './spooled-file.js';
import { SpooledStorage, spoolPathOf } from './spooled-storage.js';

async function loadConverter({ format }: FeedTarget): Promise<Converter> {
  if (format === 'xlsx') return (await import('./xlsx.js')).writeXlsx;
  const { writeParquet } = await import('./parquet.js');
  return (spool, path) => writeParquet(spool, path).then(() => undefined);
}

/** Creates the feed of a Parquet or xlsx target. `createDocument` writes the spool. */
export async function tableFeed(
  target: FeedTarget,
  setup: FeedSetup,
  createDocument: DocumentFactory,
  storage: FeedStorage,
): Promise<Feed> {
  const { context, fields } = setup;
  const shared = { target, context, fields, convert: await loadConverter(target) };
  const createFile: FileFactory = (path, { batch, file }) => {
    const spoolPath = spoolPathOf(context, target, path, batch);
    return new SpooledFile(
      path,
      new FeedFile(spoolPath, file, target, context, createDocument),
      file,
      shared,
    );
  };
  return new FileFeed(target, setup, createFile, new SpooledStorage(storage, target, context));
}
