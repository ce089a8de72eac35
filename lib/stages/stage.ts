import { ConcurrentTransform, type StageWork } from '../base/concurrent.js';
import type { Attachment, Run } from '../model/run.js';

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
