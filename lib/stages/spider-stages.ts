import { Duplex, Writable } from 'node:stream';
import { types } from 'node:util';
import { describe, isThenable } from '../base/check.js';
import { messageOf, SilklineError } from '../base/error.js';
import { contextOf } from '../core/context.js';
import type { Run } from '../model/callback.js';
import type { Stage } from '../model/stage.js';

type Items = AsyncIterable<unknown>;
type Generate = (items: Items, ...rest: unknown[]) => Items;

const STAGES_ADVICE = 'Write stages: (run) => [mapItems(run, fn), writeTo(run, file)].';

function checkStages(stages: unknown): asserts stages is Stage[] {
  const isStage = (each: unknown): boolean =>
    typeof each === 'function' ||
    'write' in Object(each) ||
    ('readable' in Object(each) && 'writable' in Object(each));
  if (Array.isArray(stages) && stages.every(isStage)) return;
  const message = `The spider's "stages" must return an array of streams, but returned ${stages instanceof Writable ? 'one stream' : describe(stages)}. ${STAGES_ADVICE}`;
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

/** A function in `stages` gets all items at once. One that never reads them was written for a single item. */
function notAStage(stage: Generate, position: number, thrown?: unknown): SilklineError {
  const name = stage.name ? `"${stage.name}"` : `number ${position}`;
  const fault =
    thrown === undefined ? 'did not read its items' : `threw before it read any item (${messageOf(thrown)})`;
  const message =
    `The stage ${name} ${fault}. A function in "stages" gets all items as an async iterable. ` +
    `For a function of one item, write mapItems(run, ${stage.name || 'fn'}).`;
  return new SilklineError('INVALID_SPIDER', message, { cause: thrown });
}

function isIterable(value: unknown): boolean {
  return (
    typeof value === 'object' && value !== null && (Symbol.asyncIterator in value || Symbol.iterator in value)
  );
}

/** Lets the run see when a generator holds an item, which it does until it asks for the next. */
function attachGenerator(run: Run, stage: Generate, position: number): Generate {
  const name = stage.name || 'a generator';
  let busy = false;
  let started = false;
  let exhausted = false;
  run.attach({ name, busy: () => busy });
  // Not `for await`, which on an early return would destroy the streams before it, and with them the run.
  async function* watched(input: AsyncIterator<unknown>): AsyncGenerator<unknown> {
    started = true;
    for (let step = await input.next(); !step.done; step = await input.next()) {
      busy = true;
      yield step.value;
      busy = false;
    }
    exhausted = true;
  }
  return async function* (items, ...rest) {
    const input = items[Symbol.asyncIterator]();
    const given = watched(input);
    try {
      const output = stage(given, ...rest);
      // Such a function has set a field on what it took for an item.
      if (Object.keys(given).length > 0) throw notAStage(stage, position);
      if (isThenable(output)) await output;
      else if (isIterable(output)) yield* output;
      else if (!started) throw notAStage(stage, position);
      else throw new TypeError(`The stage "${name}" must return an async iterable or a promise.`);
      if (!started && !types.isGeneratorFunction(stage)) throw notAStage(stage, position);
      // A generator may end the run before its first item on purpose.
      if (!started) run.log.warn(notAStage(stage, position).message);
      busy = false;
      if (!exhausted) await discardRest(run, name, input);
    } catch (thrown) {
      throw !started && thrown instanceof TypeError ? notAStage(stage, position, thrown) : thrown;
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
  const { all } = contextOf(run).attachments;
  const before = all.length;
  const returned: unknown = run.spider.stages?.(run);
  // A stage that is made and not returned gets no items, and the run would wait for it to end.
  const hasMadeStage = all
    .slice(before)
    .some(({ role, attachment }) => role === 'items' && attachment.stream);
  const stages = hasMadeStage ? returned : (returned ?? []);
  checkStages(stages);
  return stages.map((stage, index) => {
    if (stage instanceof Writable) attachStream(run, stage);
    return typeof stage === 'function' ? attachGenerator(run, stage, index + 1) : stage;
  });
}
