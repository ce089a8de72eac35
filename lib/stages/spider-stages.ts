import { Duplex, Writable } from 'node:stream';
import { describe, isThenable } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import { contextOf } from '../core/context.js';
import type { Run, Stage } from '../model/callback.js';

type Items = AsyncIterable<unknown>;
type Generate = (items: Items, ...rest: unknown[]) => Items;

function checkStages(stages: unknown): asserts stages is Stage[] {
  const isStage = (each: unknown): boolean =>
    typeof each === 'function' ||
    'write' in Object(each) ||
    ('readable' in Object(each) && 'writable' in Object(each));
  if (Array.isArray(stages) && stages.every(isStage)) return;
  const message = `The spider's "stages" must return an array of streams, but returned ${describe(stages)}.`;
  throw new SilklineError('INVALID_SPIDER', message);
}

/** Stops the run for a stage that wants no more. The stages after it still finish what they have. */
async function discardRest(run: Run, name: string, rest: AsyncIterator<unknown>): Promise<void> {
  const { phase, jobRef } = contextOf(run);
  const durable = jobRef.ifOpen?.durable;
  phase.stop('stopped', { discard: !durable });
  if (durable) {
    run.log.warn(
      `The stage "${name}" ended early, so the job loses the items under way. maxItems stops without a loss.`,
    );
  }
  for (let step = await rest.next(); !step.done; step = await rest.next()) {
    run.drop(step.value as object, 'stage-ended');
  }
}

/** Lets the run see when a generator holds an item, which it does until it asks for the next. */
function attachGenerator(run: Run, stage: Generate): Generate {
  const name = stage.name || 'a generator';
  let busy = false;
  let exhausted = false;
  run.attach({ name, busy: () => busy });
  // Not `for await`, which on an early return would destroy the streams before it, and with them the run.
  async function* watched(input: AsyncIterator<unknown>): AsyncGenerator<unknown> {
    for (let step = await input.next(); !step.done; step = await input.next()) {
      busy = true;
      yield step.value;
      busy = false;
    }
    exhausted = true;
  }
  return async function* (items, ...rest) {
    const input = items[Symbol.asyncIterator]();
    try {
      const output = stage(watched(input), ...rest);
      if (isThenable(output)) await output;
      else yield* output;
      busy = false;
      if (!exhausted) await discardRest(run, name, input);
    } finally {
      busy = false;
      // After a failure, this lets an earlier generator stage run its `finally`.
      input.return?.().catch(() => {});
    }
  };
}

function attachStream(run: Run, stream: Writable): void {
  const { name } = stream.constructor;
  run.attach({ name, stream });
  if (!(stream instanceof Duplex)) return;
  // Such a stream may never take another item, and nothing would tell the streams before it.
  stream.once('end', () => {
    if (stream.writableEnded) return;
    const advice = 'To end a crawl early, call run.stop(), set maxItems, or return from a generator stage.';
    contextOf(run).fail(
      new SilklineError('STAGE_ENDED', `The stage "${name}" ended before its input. ${advice}`),
    );
  });
}

/** The spider's `stages`, checked and tied to the run. */
export function spiderStages(run: Run): Stage[] {
  const stages: unknown = run.spider.stages?.(run) ?? [];
  checkStages(stages);
  return stages.map((stage) => {
    if (stage instanceof Writable) attachStream(run, stage);
    return typeof stage === 'function' ? attachGenerator(run, stage) : stage;
  });
}
