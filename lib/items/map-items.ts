import type { Transform } from 'node:stream';
import { checkOptions, is } from '../base/check.js';
import { wrapError } from '../base/error.js';
import type { Run } from '../model/run.js';
import { createStage } from '../stages/stage.js';
import { checkRun } from '../stages/workings.js';

/** What `mapItems` can be given. */
export interface MapItemsOptions {
  /** How many items are worked on at once. By default 16. */
  concurrency?: number;
}

/** A stage that passes on what `fn` returns, or the item itself if it returns nothing. An exception costs that item alone. */
export function mapItems<Item extends object>(
  run: Run,
  fn: (item: Item, run: Run) => unknown,
  options: MapItemsOptions = {},
): Transform {
  checkRun(run, 'mapItems');
  checkOptions('mapItems()', options, { concurrency: is.positive });
  const stage = createStage<Item, unknown>(run, {
    name: 'mapItems',
    concurrency: options.concurrency ?? 16,
    async work(item: Item): Promise<void> {
      try {
        const result = await fn(item, run);
        if (!run.wasDropped(item)) await stage.offer(result ?? item);
      } catch (error) {
        run.report(wrapError(error, 'ITEM_FAILED', 'mapItems() threw'));
      }
    },
  });
  return stage;
}
