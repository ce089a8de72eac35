import type { Transform } from 'node:stream';
import { checkOptions, describe, is, isRecord, isThenable } from '../base/check.js';
import type { ConcurrentTransform } from '../base/concurrent.js';
import { messageOf, SilklineError } from '../base/error.js';
import { contextOf } from '../core/context.js';
import { writeInto } from '../core/retry-stages.js';
import { createStage } from '../core/stage.js';
import type { Run } from '../model/callback.js';
import type { Loose } from '../model/item.js';
import { CrawlRequest } from '../model/request.js';

/** The options of `mapItems`. */
export interface MapItemsOptions {
  /**
   * How many items are processed at once.
   * @default 16
   */
  concurrency?: number;
  /**
   * Runs before the first request.
   * @default undefined
   */
  open?(run: Run): unknown;
  /**
   * Runs after the last item, however the run ends.
   * @default undefined
   */
  close?(reason: string, run: Run): unknown;
}

type ItemFunction = (item: Loose, run: Run) => unknown;

/** Returns the item to pass on, given the function's `result`, or undefined if the item is dropped. */
function outputFor(run: Run, name: string, item: object, result: unknown): object | undefined {
  const { reporter, fieldShares } = contextOf(run);
  if (reporter.wasDropped(item)) return undefined;
  if (result === null) {
    run.drop(item, name);
    // wasDropped also clears the drop mark, which would otherwise apply if the same object were yielded again.
    reporter.wasDropped(item);
    return undefined;
  }
  if (isRecord(result) && !(Symbol.iterator in result || result instanceof CrawlRequest)) {
    if (result !== item) fieldShares.replaced(item, result);
    return reporter.wasDropped(result) ? undefined : result;
  }
  // No warning for a number: a short arrow function often returns one by accident, such as the result of `push`.
  if (result !== undefined && typeof result !== 'number') {
    const advice = 'Return one object to replace the item, nothing to keep it, or null to drop it.';
    reporter.warnOnce(
      `${name} result`,
      `The function of ${name}() returned ${describe(result)}, so the item was kept. ${advice}`,
    );
  }
  return item;
}

/** The error for an item on which the stage `name` threw. */
export function itemError(name: string, item: object, thrown: unknown): SilklineError {
  if (thrown instanceof SilklineError) return thrown;
  const message = `${name}() threw, so the item was not passed on: ${messageOf(thrown)}. The item is ${describe(item)}.`;
  return new SilklineError('ITEM_FAILED', message, { cause: thrown });
}

/** Creates a stage that processes several items at once, and passes them on in their original order. */
export function itemStage(
  run: Run,
  name: string,
  work: ItemFunction,
  options: MapItemsOptions = {},
): Transform {
  const { concurrency = 16, open, close } = options;
  const context = contextOf(run);
  const { reporter } = context;
  const retryStage = context.failures.stages.add(name, (item) => writeInto(stage, item));
  /** Settles when the latest item, and so every earlier one, has had its turn. Undefined if no item is waiting. */
  let previous: Promise<void> | undefined;

  function fail(item: object, thrown: unknown): undefined {
    // Clear the drop mark, in case the function dropped the item before it threw.
    reporter.wasDropped(item);
    context.failures.report(itemError(name, item, thrown), {
      kind: 'item',
      retry: { stage: retryStage, item },
    });
  }

  function attempt(item: object): object | undefined | Promise<object | undefined> {
    try {
      const result = work(item, run);
      if (!isThenable(result)) return outputFor(run, name, item, result);
      return Promise.resolve(result).then(
        (value) => outputFor(run, name, item, value),
        (thrown) => fail(item, thrown),
      );
    } catch (thrown) {
      return fail(item, thrown);
    }
  }

  const stage: ConcurrentTransform<object, object> = createStage<object, object>(context, {
    name,
    concurrency,
    open: open && (() => open(run)),
    close: close && ((reason) => close(reason, run)),
    work(item: object): Promise<void> | undefined {
      const outcome = attempt(item);
      // A synchronous result may skip the promise chain only if no earlier item is waiting, or the order would change.
      if (!previous && !(outcome instanceof Promise)) return outcome && stage.offer(outcome);
      const emitted = Promise.all([outcome, previous]).then(([output]) => {
        if (previous === emitted) previous = undefined;
        return output && stage.offer(output);
      });
      previous = emitted;
      return emitted;
    },
  });
  return stage;
}

/**
 * Creates a stage that passes on the result of `fn`, or the item itself if `fn` returns nothing. Return `null` or call
 * `run.drop(item, reason)` to drop the item. If `fn` throws, only that item is left out, and a job keeps it for
 * `retryFailed`. Items keep their order.
 */
export function mapItems<Item = Record<string, Loose>>(
  run: Run,
  fn: (item: Item, run: Run) => unknown,
  options: MapItemsOptions = {},
): Transform {
  contextOf(run, 'mapItems');
  if (typeof fn !== 'function') {
    throw new SilklineError(
      'INVALID_OPTION',
      `mapItems() takes a function after the run, but got ${describe(fn)}.`,
    );
  }
  checkOptions('mapItems()', options, { concurrency: is.positive, open: is.function, close: is.function });
  return itemStage(run, 'mapItems', fn, options);
}
