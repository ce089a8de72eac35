import { tmpdir } from 'node:os';
import type { RunContext } from '../core/context.js';
import { LocalStore } from '../storage/local.js';
import { openStore } from '../storage/open-store.js';
import { ItemFiller } from './item-filler.js';
import { Library } from './library.js';
import type { FilesOptions, ImagesOptions, MediaOptions } from './options.js';
import { Shelf } from './shelf.js';

/** Loads and connects what a media stage works with. A store that cannot be written fails here. */
export async function openMedia(
  context: RunContext,
  name: 'files' | 'images',
  options: FilesOptions | ImagesOptions,
): Promise<ItemFiller> {
  const store = await openStore(options.store);
  try {
    const shelf = new Shelf(store, store.folder ?? tmpdir(), context.signal);
    const kind =
      name === 'files'
        ? (await import('./file-kind.js')).fileKind(shelf, options as FilesOptions)
        : (await import('./image-kind.js')).imageKind(shelf, options as ImagesOptions);
    await store.check();
    if (!store.folder) await new LocalStore(shelf.workFolder).check();
    return new ItemFiller(
      context,
      new Library(context, shelf, kind, options as MediaOptions),
      options as MediaOptions,
    );
  } catch (error) {
    store.close();
    throw error;
  }
}
