import { describe } from '../base/check.js';
import { ConcurrentTransform, type StageWork } from '../base/concurrent.js';
import { SilklineError } from '../base/error.js';
import type { Attachment, Run } from './run.js';

/** The key under which a run keeps what its first stages share. */
export const WORKINGS: unique symbol = Symbol.for('silkline.workings');

/** Checks a stage's first argument, for the stage named `stage`. */
export function checkRun(run: unknown, stage: string): asserts run is Run {
  if (typeof run === 'object' && run !== null && WORKINGS in run) return;
  const message = `${stage}() takes a run first, from createRun(spider) or crawl(spider).run, but got ${describe(run)}.`;
  throw new SilklineError('INVALID_RUN', message);
}

/** A stage's work, with its name and hooks. */
export interface StageDefinition<In> extends Omit<StageWork<In>, 'destroyed'>, Omit<Attachment, 'stream'> {
  name: string;
}

/** A concurrent stream that takes part in the run: the run waits for it, and ends if it is destroyed. */
export function createStage<In, Out>(
  run: Run,
  definition: StageDefinition<In>,
): ConcurrentTransform<In, Out> {
  const { name, open, checkpoint, close, concurrency, work, eased } = definition;
  const stream = new ConcurrentTransform<In, Out>({
    concurrency,
    work,
    eased,
    async finish(): Promise<void> {
      await definition.finish?.();
      await membership.leave();
    },
    destroyed: (error) => membership.destroyed(error),
  });
  const membership = run.join({ name, stream, open, checkpoint, close });
  return stream;
}
