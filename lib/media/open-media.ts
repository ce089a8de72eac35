import { tmpdir } from 'node:os';
import type { RunContext } from '../core/context.js';
import type { RetryStage } from '../core/retry-stages.js';
import { LocalStore } from '../storage/local.js';
import { openStore } from '../storage/open-store.js';
import { OutageWaiter } from '../storage/outage.js';
import { MediaItemProcessor } from './item-processor.js';
import { MediaQueue } from './media-queue.js';
import type { FilesOptions, ImagesOptions, MediaOptions } from './options.js';
import { StagingStore } from './staging-store.js';

/** Opens the store and builds the parts of a media stage. Throws if the store is not writable. */
export async function openMedia(
  context: RunContext,
  name: 'files' | 'images',
  options: FilesOptions | ImagesOptions,
  retryStage: RetryStage,
): Promise<MediaItemProcessor> {
  const store = await openStore(options.store, new OutageWaiter(context));
  try {
    // A local store holds its own temporary files, so that a complete download is moved into place by a rename.
    const staging = new StagingStore(store, store.folder ?? tmpdir(), context.signal);
    const handler =
      name === 'files'
        ? await (await import('./file-handler.js')).fileHandler(
            staging,
            options as FilesOptions,
            context.signal,
          )
        : (await import('./image-handler.js')).imageHandler(staging, options as ImagesOptions);
    await store.check();
    if (!store.folder) await new LocalStore(staging.tempFolder).check();
    return new MediaItemProcessor(
      context,
      new MediaQueue(context, staging, handler, options as MediaOptions),
      options as MediaOptions,
      retryStage,
    );
  } catch (error) {
    store.close();
    throw error;
  }
}
