import { Writable } from 'node:stream';
import { SilklineError } from '../base/error.js';
import { contextOf } from '../core/context.js';
import { type RetryStage, writeInto } from '../core/retry-stages.js';
import type { Run } from '../model/callback.js';
import type { Feeds } from './feeds.js';
import { type FeedTarget, resolveTargets, type Target, type WriteOptions } from './targets.js';

/**
 * The key of a run's list of targets. It is a global symbol, because stages may come from two copies of the package.
 */
const TARGETS: unique symbol = Symbol.for('silkline.targets');

/**
 * Adds targets to the list that all `writeTo` stages of the run share. Returns the live list, which later stages
 * extend.
 */
function register(
  run: Run & { [TARGETS]?: FeedTarget[] },
  resolved: readonly FeedTarget[],
): readonly FeedTarget[] {
  run[TARGETS] ??= [];
  run[TARGETS].push(...resolved);
  return run[TARGETS];
}

/** An item that failed in an earlier run, with the labels of the targets that took it then. */
class RetriedItem {
  readonly item: object;
  readonly writtenTo: readonly string[];

  constructor(item: object, writtenTo: readonly string[]) {
    this.item = item;
    this.writtenTo = writtenTo;
  }
}

/** Delays an item that arrived before the run opened. Rejects if nothing reads the run, because it would never open. */
function whenOpen(run: Run): Promise<unknown> {
  return new Promise((resolve, reject) => {
    run.on('open', resolve);
    setImmediate(() => {
      if (run.source.readableFlowing !== null) return;
      // The error below ends the run, which destroys its source. Without a listener there, the process would crash.
      run.source.on('error', () => {});
      const message =
        'writeTo() got an item, but nothing reads its run. To write items from elsewhere, pipe them through ndjson(), json(), csv() or xml().';
      reject(new SilklineError('RUN_NOT_STARTED', message));
    });
  });
}

/**
 * Creates the last stage of a pipeline, which writes items to files, stdout, S3, FTP or databases. The targets are
 * checked before the first request.
 */
export function writeTo(run: Run, targets: Target | readonly Target[], options: WriteOptions = {}): Writable {
  const context = contextOf(run, 'writeTo');
  const resolved = resolveTargets(targets, options);
  const all = register(run, resolved);
  let feeds: Feeds | undefined;
  let open = false;
  const count = context.fieldShares.claim();
  run.on('open', () => {
    open = true;
  });

  const retryStage: RetryStage = context.failures.stages.add('writeTo', (item, writtenTo) =>
    writeInto(stream, new RetriedItem(item, writtenTo as string[])),
  );
  const write = (item: object): Promise<unknown> | undefined =>
    item instanceof RetriedItem
      ? feeds?.write(item.item, retryStage, item.writtenTo)
      : feeds?.write(item, retryStage);

  const stream: Writable = new Writable({
    objectMode: true,
    write(item: object, _encoding, done): void {
      if (!(item instanceof RetriedItem)) count?.(item);
      const waiting = open ? write(item) : whenOpen(run).then(() => write(item));
      if (waiting) waiting.then(() => done(), done);
      else done();
    },
    final(done): void {
      membership.leave().then(() => done(), done);
    },
    destroy(error, done): void {
      membership.destroyed(error).then(() => done(error));
    },
  });
  const membership = context.lifecycle.join({
    name: 'writeTo',
    stream,
    async open(): Promise<void> {
      feeds = await (await import('./feeds.js')).openFeeds(context, resolved, all, (error) =>
        stream.destroy(error),
      );
    },
    checkpoint: () => feeds?.checkpoint(),
    close: (reason) => feeds?.close(reason),
  });
  return stream;
}
