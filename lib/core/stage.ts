import { ConcurrentTransform, type StageWork } from '../base/concurrent.js';
import type { Attachment } from '../model/attachment.js';
import type { StageRole } from './attachments.js';
import type { RunContext } from './context.js';

/** A stage's work, with its name and hooks. */
export interface StageDefinition<In> extends Omit<StageWork<In>, 'destroyed'>, Omit<Attachment, 'stream'> {
  name: string;
  /** @default 'items' */
  role?: StageRole;
}

/** A concurrent stream that takes part in the run: the run waits for it, and ends if it is destroyed. */
export function createStage<In, Out>(
  { lifecycle, attachments }: RunContext,
  definition: StageDefinition<In>,
): ConcurrentTransform<In, Out> {
  const { name, role = 'items', open, checkpoint, close, concurrency, work, onCapacity } = definition;
  const stream = new ConcurrentTransform<In, Out>({
    concurrency,
    work,
    onCapacity,
    async finish(): Promise<void> {
      await definition.finish?.();
      await membership.leave();
    },
    destroyed: (error) => membership.destroyed(error),
  });
  const membership = lifecycle.join({ name, stream, open, checkpoint, close }, role);
  attachments.setStage(role, stream);
  return stream;
}
