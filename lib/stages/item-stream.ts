import { pipeline, Readable, Stream, Writable } from 'node:stream';
import { contextOf } from '../core/context.js';
import type { Membership } from '../core/lifecycle.js';
import type { Run } from '../model/callback.js';
import { spiderStages } from './spider-stages.js';

/**
 * The readable end of a whole pipeline. It has no buffer: an item counts as under way until the consumer asks for
 * the next, so a job never commits one that a `for await` loop is still working on.
 */
export class ItemStream<Item> extends Readable {
  /** The run, with its stats and events. */
  readonly run: Run;
  #begin: (() => void) | undefined;
  #taken: (() => void) | undefined;
  readonly #membership: Membership;

  /** @internal */
  constructor(run: Run, first: readonly Stream[]) {
    super({ objectMode: true, highWaterMark: 0 });
    this.run = run;
    const stages = spiderStages(run);
    const last = stages.at(-1);
    const chain: unknown[] = [...first, ...stages];
    const isSink = last instanceof Writable && !(last instanceof Readable && last.readable);
    if (!isSink) chain.push(this.#sink());
    this.#membership = contextOf(run).lifecycle.join({ name: 'output', stream: this });
    this.#begin = () => pipeline(chain as NodeJS.ReadWriteStream[], (error) => this.#ended(error));
    // Until `pipeline` is called, these streams have no error listener, and an error would end the process.
    for (const stream of chain) if (stream instanceof Stream) stream.on('error', () => {});
  }

  override [Symbol.asyncIterator](): NodeJS.AsyncIterator<Item> {
    return super[Symbol.asyncIterator]();
  }

  /** Runs the crawl to its end, and returns all items. They are all kept in memory. */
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
    this.#membership.destroyed(error).then(
      () => done(error),
      (failure) => done(error ?? failure),
    );
  }

  #sink(): Writable {
    const count = contextOf(this.run).fieldShares.claim();
    const stream = new Writable({
      objectMode: true,
      highWaterMark: 2,
      write: (item: Item, _encoding, taken) => {
        count?.(item as object);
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
