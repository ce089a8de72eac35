import { isThenable } from '../base/check.js';
import { codeOf, messageOf, type SilklineError } from '../base/error.js';
import { didYouMean } from '../base/nearest.js';
import type { RunContext } from '../core/context.js';
import type { RetryStage } from '../core/retry-stages.js';
import { createFeed } from './create-feed.js';
import type { Feed } from './feed.js';
import { baseOf, checkTargets, withRecordedLabel } from './job-targets.js';
import { RowMapper, unexportableItem } from './rows.js';
import type { FeedTarget } from './targets.js';

interface OpenFeed {
  target: FeedTarget;
  mapper: RowMapper;
  feed: Feed;
  /** The keys of the first item. They give a spelling hint for a selected field that no item has. */
  sampleKeys?: string[];
}

function shouldOverwrite(
  context: RunContext,
  { options, label, kind }: FeedTarget,
  resumed: boolean,
): boolean {
  if (!options.overwrite || resumed || kind === 'stdout') return false;
  if (!context.job.sharedLimits) return true;
  context.log.warn(
    `${label} is not replaced, because in a shared job it may contain the items of another worker.`,
  );
  return false;
}

/** Opens all targets before it starts any, so that if one fails to open, none has been changed. */
export async function openFeeds(
  context: RunContext,
  targets: readonly FeedTarget[],
  all: readonly FeedTarget[],
  cancel: (error: Error) => void,
): Promise<Feeds> {
  checkTargets(context, all);
  const entries: OpenFeed[] = [];
  try {
    for (const target of targets.map((given) => withRecordedLabel(context, given))) {
      const mapper = new RowMapper(target.options);
      const overwrite = shouldOverwrite(context, target, context.job.table('feeds').has(target.label));
      const feed = await createFeed(target, { context, fields: mapper.fieldsFor(), overwrite }, cancel);
      entries.push({ target, mapper, feed });
      await feed.open();
    }
    for (const { feed } of entries) await feed.start();
  } catch (error) {
    await Promise.allSettled(entries.map(({ feed }) => feed.close('failed')));
    throw error;
  }
  return new Feeds(context, entries);
}

/** The open targets of one `writeTo`. */
export class Feeds {
  readonly #context: RunContext;
  readonly #entries: readonly OpenFeed[];

  constructor(context: RunContext, entries: readonly OpenFeed[]) {
    this.#context = context;
    this.#entries = entries;
  }

  /** Writes an item to every feed whose label is not in `skip`. Returns a promise if the next item must wait. */
  write(item: object, stage: RetryStage, skip?: readonly string[]): Promise<unknown> | undefined {
    let waiting: Promise<unknown> | undefined;
    let refusals: Map<string, SilklineError> | undefined;
    for (const entry of this.#entries) {
      if (skip?.includes(entry.target.label)) continue;
      let next: Promise<void> | undefined;
      try {
        next = this.#writeOne(entry, item);
      } catch (thrown) {
        // A FEED_ error ends the run. Any other error was caused by this item's values, and only this item is left out.
        if (codeOf(thrown)?.startsWith('FEED_')) next = Promise.reject(thrown);
        else {
          refusals ??= new Map();
          const error = unexportableItem(item, thrown, entry.target.label);
          refusals.set(entry.target.label, error);
          this.#context.reporter.report(error);
        }
      }
      if (next) waiting = waiting ? Promise.all([waiting, next]) : next;
    }
    if (refusals) this.#keepRefused(item, stage, refusals);
    return waiting;
  }

  /** Makes all rows durable, and then records each target in the job, so that a resumed run does not overwrite it. */
  async checkpoint(): Promise<void> {
    const table = this.#context.job.table('feeds');
    await Promise.all(this.#entries.map(({ feed }) => feed.checkpoint()));
    for (const { target } of this.#entries) {
      if (target.kind !== 'stdout' && !table.has(target.label))
        table.set(target.label, { base: baseOf(this.#context) });
    }
  }

  /** Closes every feed, even if some fail. Throws the first error and logs the others. */
  async close(reason: string): Promise<void> {
    const { log } = this.#context;
    const results = await Promise.allSettled(this.#entries.map(({ feed }) => feed.close(reason)));
    for (const { target, mapper, sampleKeys } of this.#entries) {
      if (!sampleKeys) continue;
      for (const name of mapper.unseen) {
        log.warn(`No item for ${target.label} had the field "${name}".${didYouMean(name, sampleKeys)}`);
      }
    }
    const errors = results.flatMap((result) => (result.status === 'rejected' ? [result.reason] : []));
    for (const error of errors.slice(1)) log.error(messageOf(error));
    if (errors.length > 0) throw errors[0];
  }

  #writeOne(entry: OpenFeed, item: object): Promise<void> | undefined {
    const { target, mapper, feed } = entry;
    const accepted = target.options.filter ? target.options.filter(item) : true;
    if (isThenable(accepted)) throw new TypeError('"filter" returned a promise, but it cannot be async');
    if (!accepted) return undefined;
    entry.sampleKeys ??= Object.keys(item);
    const waiting = feed.write(mapper.rowOf(item), mapper.fieldsFor(item));
    this.#context.failures.rowsWritten++;
    return waiting;
  }

  /** `refusals` has an error for each target that left the item out. The item counts as missing once. */
  #keepRefused(item: object, stage: RetryStage, refusals: ReadonlyMap<string, SilklineError>): void {
    const errors = [...refusals.values()];
    const writtenTo = this.#entries.map(({ target }) => target.label).filter((label) => !refusals.has(label));
    this.#context.failures.keep(errors[0] as SilklineError, {
      kind: 'item',
      retry: { stage, item, details: writtenTo },
    });
  }
}
