import { Writable } from 'node:stream';
import { SilklineError } from '../base/error.js';
import { contextOf } from '../core/context.js';
import type { Run } from '../model/callback.js';
import type { Feeds } from './feeds.js';
import { type Plan, plansOf, type Target, type WriteOptions } from './targets.js';

/** On the run itself, since its `writeTo` stages may come from two copies of the package. */
const PLANS: unique symbol = Symbol.for('silkline.targets');

/** Adds to the targets of all the run's `writeTo` stages, and gives them. */
function register(run: Run & { [PLANS]?: Plan[] }, plans: readonly Plan[]): readonly Plan[] {
  run[PLANS] ??= [];
  run[PLANS].push(...plans);
  return run[PLANS];
}

/** Holds an item that came before the feeds were open, unless nothing is going to open them. */
function whenOpen(run: Run): Promise<unknown> {
  return new Promise((resolve, reject) => {
    run.on('open', resolve);
    setImmediate(() => {
      if (run.source.readableFlowing !== null) return;
      // The error ends the run, and nobody listens to its source.
      run.source.on('error', () => {});
      const message =
        'writeTo() got an item, but nothing reads its run. To write items from elsewhere, pipe them through ndjson(), json(), csv() or xml().';
      reject(new SilklineError('RUN_NOT_STARTED', message));
    });
  });
}

/** The end of a pipeline: writes items to files, stdout, S3, FTP or databases. Targets are checked before the first request. */
export function writeTo(run: Run, targets: Target | readonly Target[], options: WriteOptions = {}): Writable {
  const context = contextOf(run, 'writeTo');
  const plans = plansOf(targets, options);
  const all = register(run, plans);
  let feeds: Feeds | undefined;
  let open = false;
  run.on('open', () => {
    open = true;
  });

  const stream: Writable = new Writable({
    objectMode: true,
    write(item: object, _encoding, done): void {
      const waiting = open ? feeds?.write(item) : whenOpen(run).then(() => feeds?.write(item));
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
      feeds = await (await import('./feeds.js')).openFeeds(context, plans, all, (error) =>
        stream.destroy(error),
      );
    },
    checkpoint: () => feeds?.checkpoint(),
    close: (reason) => feeds?.close(reason),
  });
  return stream;
}
