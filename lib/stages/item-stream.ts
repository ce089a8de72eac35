import { pipeline, Readable, Stream, Writable } from 'node:stream';
import { describe } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import type { Membership, Run } from '../model/run.js';
import type { Stage } from '../model/spider.js';

function checkStages(stages: unknown): asserts stages is Stage[] {
  const isStage = (each: unknown): boolean =>
    typeof each === 'function' ||
    'write' in Object(each) ||
    ('readable' in Object(each) && 'writable' in Object(each));
  if (Array.isArray(stages) && stages.every(isStage)) return;
  const message = `The spider's "stages" must return an array of streams, but returned ${describe(stages)}.`;
  throw new SilklineError('INVALID_SPIDER', message);
}

/** Lets the run see when a stage holds an item. A generator holds one until it asks for the next. */
function attached(run: Run, stage: Stage): Stage {
  if (stage instanceof Writable) run.attach({ name: stage.constructor.name, stream: stage });
  if (typeof stage !== 'function') return stage;
  let busy = false;
  run.attach({ name: stage.name || 'a generator', busy: () => busy });
  async function* watched(items: AsyncIterable<unknown>): AsyncGenerator<unknown> {
    try {
      for await (const item of items) {
        busy = true;
        yield item;
        busy = false;
      }
    } finally {
      busy = false;
    }
  }
  return (items) => stage(watched(items));
}

/**
 * The readable end of a whole pipeline. It has no buffer: an item counts as under way until the consumer asks for
 * the next, so a job never commits one that a `for await` loop is still working on.
 */
export class ItemStream<Item> extends Readable {
  readonly run: Run;
  #begin: (() => void) | undefined;
  #taken: (() => void) | undefined;
  readonly #membership: Membership;

  /** @internal */
  constructor(run: Run, first: readonly Stream[]) {
    super({ objectMode: true, highWaterMark: 0 });
    this.run = run;
    const stages: unknown = run.spider.stages?.(run) ?? [];
    checkStages(stages);
    const last = stages.at(-1);
    const chain: unknown[] = [...first, ...stages.map((stage) => attached(run, stage))];
    if (!(last instanceof Writable) || last instanceof Readable) chain.push(this.#outlet());
    this.#membership = run.join({ name: 'output', stream: this });
    this.#begin = () => pipeline(chain as NodeJS.ReadWriteStream[], (error) => this.#ended(error));
    // Until the pipeline is laid, nothing else listens to its streams.
    for (const stream of chain) if (stream instanceof Stream) stream.on('error', () => {});
  }

  override [Symbol.asyncIterator](): NodeJS.AsyncIterator<Item> {
    return super[Symbol.asyncIterator]();
  }

  override toArray(...options: Parameters<Readable['toArray']>): Promise<Item[]> {
    return super.toArray(...options);
  }

  /** @internal */
  override _read(): void {
    const next = this.#begin ?? this.#taken;
    this.#begin = undefined;
    this.#taken = undefined;
    next?.();
  }

  /** @internal */
  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#membership.destroyed(error).then(() => done(error));
  }

  #outlet(): Writable {
    const stream = new Writable({
      objectMode: true,
      highWaterMark: 2,
      write: (item: Item, _encoding, taken) => {
        this.#taken = taken;
        this.push(item);
      },
    });
    this.run.attach({ name: 'output', stream });
    return stream;
  }

  #ended(error: Error | null | undefined): void {
    if (error) this.destroy(error);
    else {
      this.#membership.leave().then(
        () => this.push(null),
        (failure) => this.destroy(failure),
      );
    }
  }
}
