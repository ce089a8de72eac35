import type { Transform } from 'node:stream';
import { check, checkOptions, is } from '../base/check.js';
import type { ConcurrentTransform } from '../base/concurrent.js';
import { SilklineError } from '../base/error.js';
import { contextOf } from '../core/context.js';
import { writeInto } from '../core/retry-stages.js';
import { createStage } from '../core/stage.js';
import { isRedisJob } from '../jobs/open-job.js';
import type { Run } from '../model/callback.js';
import type { Loose } from '../model/item.js';
import type { OnlyChangedOptions } from './changes/options.js';
import type { ChangeTracker } from './changes/tracker.js';

const names = check(
  "a field's name or an array of names",
  (value) => is.name.test(value) || is.arrayOf(is.name).test(value),
);

function checkGiven(run: Run, options: OnlyChangedOptions<Loose>): void {
  checkOptions('onlyChanged()', options, {
    store: check('the path of a folder', (value) => is.name.test(value) && !/^\w{2,}:\/\//.test(`${value}`)),
    key: is.either(names, is.function),
    ignore: names,
    previous: is.boolean,
  });
  if (options?.store === undefined || [options.key ?? []].flat().length === 0) {
    const message = `onlyChanged() needs a "store" and a "key", as in { store: 'changes/shop', key: 'url' }.`;
    throw new SilklineError('INVALID_OPTION', message);
  }
  if (run.options.job !== undefined && isRedisJob(run.options.job)) {
    const message =
      'onlyChanged() and --changes do not work with a Redis job, because each worker sees only some of the items. Use a job folder.';
    throw new SilklineError('INVALID_OPTION', message);
  }
}

/**
 * Creates a stage that compares the items with those of earlier runs. It passes on new and changed items with a field
 * `change` of `added` or `changed`, and drops the others as `unchanged`. If the crawl ends without trouble, it then
 * passes on the items that are gone, as `removed`. The store is updated only after the outputs have closed.
 */
export function onlyChanged<Item = Record<string, Loose>>(
  run: Run,
  options: OnlyChangedOptions<Item>,
): Transform {
  const context = contextOf(run, 'onlyChanged');
  checkGiven(run, options);
  const { delivery, failures, fieldShares, lifecycle, signal } = context;
  // The stages after this one see only the changes, which say nothing about the whole site.
  const count = fieldShares.claim({ takeOver: true });
  const retryStage = failures.stages.add('onlyChanged', (item) => writeInto(stage, item));
  let tracker: ChangeTracker | undefined;

  const stage: ConcurrentTransform<object, object> = createStage<object, object>(context, {
    name: 'onlyChanged',
    concurrency: 1,
    async open(): Promise<void> {
      const { openTracker } = await import('./changes/tracker.js');
      tracker = await openTracker(context, options, retryStage);
      delivery.watch(tracker);
    },
    work(item: object): Promise<void> | undefined {
      if (signal.aborted) return undefined;
      if (!tracker) {
        throw new SilklineError(
          'RUN_NOT_STARTED',
          'onlyChanged() got an item before its run had started. Use it in the pipeline of that run.',
        );
      }
      const output = tracker.compare(item, count);
      return output && stage.offer(output);
    },
    async finish(): Promise<void> {
      if (!tracker) return;
      // A checkpoint can pause the callbacks, but not this loop. The run's last checkpoint covers the removals.
      await lifecycle.stopCheckpoints();
      await tracker.emitRemovals((item) => stage.offer(item));
    },
    checkpoint: () => tracker?.checkpoint(),
    // `delivery` closes the tracker after the outputs, but misses one that was still opening when the run was aborted.
    close: () => signal.aborted && tracker?.close(false),
  });
  return stage;
}
