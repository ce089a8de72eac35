import type { Transform } from 'node:stream';
import { checkOptions, describe, is, isRecord, isThenable } from '../base/check.js';
import { messageOf, SilklineError } from '../base/error.js';
import { contextOf } from '../core/context.js';
import { createStage } from '../core/stage.js';
import type { Run } from '../model/callback.js';
import type { Loose } from '../model/item.js';
import { CrawlRequest } from '../model/request.js';

/** What `mapItems` can be given. */
export interface MapItemsOptions {
  /** How many items are worked on at once. By default 16. */
  concurrency?: number;
  /** Runs before the first request. */
  open?(run: Run): unknown;
  /** Runs after the last item, however the run ends. */
  close?(reason: string, run: Run): unknown;
}

type ItemWork = (item: Loose, run: Run) => unknown;

/** What goes on in place of `item`, if anything. */
function outcomeOf(run: Run, name: string, item: object, result: unknown): object | undefined {
  if (contextOf(run).reporter.wasDropped(item)) return undefined;
  if (result === null) {
    run.drop(item, name);
    contextOf(run).reporter.wasDropped(item);
    return undefined;
  }
  if (isRecord(result) && !(Symbol.iterator in result || result instanceof CrawlRequest)) {
    return contextOf(run).reporter.wasDropped(result) ? undefined : result;
  }
  // A short arrow function returns whatever its last call did, such as the length from `push`.
  if (result !== undefined && typeof result !== 'number') {
    const advice = 'Return one object to replace the item, nothing to keep it, or null to drop it.';
    contextOf(run).reporter.warnOnce(
      `${name} result`,
      `${name}() got ${describe(result)} back, and kept the item. ${advice}`,
    );
  }
  return item;
}

function failure(name: string, item: object, thrown: unknown): SilklineError {
  if (thrown instanceof SilklineError) return thrown;
  const message = `${name}() threw, and an item is lost: ${messageOf(thrown)}. It is ${describe(item)}.`;
  return new SilklineError('ITEM_FAILED', message, { cause: thrown });
}

/** A stage that works on several items at once, and passes them on in the order in which they came. */
export function itemStage(run: Run, name: string, work: ItemWork, options: MapItemsOptions = {}): Transform {
  const { concurrency = 16, open, close } = options;
  /** Settles when every item so far has been passed on. */
  let queue: Promise<void> | undefined;

  function fail(item: object, thrown: unknown): undefined {
    contextOf(run).reporter.wasDropped(item);
    contextOf(run).reporter.report(failure(name, item, thrown));
  }

  function attempt(item: object): object | undefined | Promise<object | undefined> {
    try {
      const result = work(item, run);
      if (!isThenable(result)) return outcomeOf(run, name, item, result);
      return Promise.resolve(result).then(
        (value) => outcomeOf(run, name, item, value),
        (thrown) => fail(item, thrown),
      );
    } catch (thrown) {
      return fail(item, thrown);
    }
  }

  const stage = createStage<object, object>(contextOf(run), {
    name,
    concurrency,
    open: open && (() => open(run)),
    close: close && ((reason) => close(reason, run)),
    work(item: object): Promise<void> | undefined {
      const outcome = attempt(item);
      if (!queue && !(outcome instanceof Promise)) return outcome && stage.offer(outcome);
      const turn = Promise.all([outcome, queue]).then(([output]) => {
        if (queue === turn) queue = undefined;
        return output && stage.offer(output);
      });
      queue = turn;
      return turn;
    },
  });
  return stage;
}

/**
 * A stage that passes on what `fn` returns, or the item itself if that is nothing. `null` or `run.drop(item, reason)`
 * drops the item, and an exception costs that item alone. Items keep their order.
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
