import { isThenable } from '../base/check.js';
import { codeOf, messageOf } from '../base/error.js';
import { didYouMean } from '../base/nearest.js';
import type { RunContext } from '../core/context.js';
import type { Feed } from './feed.js';
import { feedFor } from './feed-for.js';
import { asRecorded, baseOf, checkTargets } from './job-targets.js';
import { Rows, unexportable } from './rows.js';
import type { Plan } from './targets.js';

interface Outlet {
  plan: Plan;
  rows: Rows;
  feed: Feed;
  /** The fields of the first item, against which a chosen name that never occurs is a likely slip. */
  sample?: string[];
}

function overwrites(context: RunContext, { options, label, kind }: Plan, resumed: boolean): boolean {
  if (!options.overwrite || resumed || kind === 'stdout') return false;
  if (!context.job.sharedLimits) return true;
  context.log.warn(`${label} is not replaced: in a shared job it may hold the items of another worker.`);
  return false;
}

/** Opens every target before it changes any, so that a refusal leaves all as they were. */
export async function openFeeds(
  context: RunContext,
  plans: readonly Plan[],
  all: readonly Plan[],
  cancel: (error: Error) => void,
): Promise<Feeds> {
  checkTargets(context, all);
  const outlets: Outlet[] = [];
  try {
    for (const plan of plans.map((given) => asRecorded(context, given))) {
      const rows = new Rows(plan.options);
      const overwrite = overwrites(context, plan, context.job.table('feeds').has(plan.label));
      const feed = await feedFor(plan, { context, fields: rows.fieldsFor(), overwrite }, cancel);
      outlets.push({ plan, rows, feed });
      await feed.open();
    }
    for (const { feed } of outlets) await feed.start();
  } catch (error) {
    await Promise.allSettled(outlets.map(({ feed }) => feed.close('failed')));
    throw error;
  }
  return new Feeds(context, outlets);
}

/** The open targets of one `writeTo`. */
export class Feeds {
  readonly #context: RunContext;
  readonly #outlets: readonly Outlet[];

  constructor(context: RunContext, outlets: readonly Outlet[]) {
    this.#context = context;
    this.#outlets = outlets;
  }

  /** Gives a promise when the next item must wait. */
  write(item: object): Promise<unknown> | undefined {
    let waiting: Promise<unknown> | undefined;
    for (const outlet of this.#outlets) {
      const next = this.#writeOne(outlet, item);
      if (next) waiting = waiting ? Promise.all([waiting, next]) : next;
    }
    return waiting;
  }

  async checkpoint(): Promise<void> {
    const table = this.#context.job.table('feeds');
    await Promise.all(this.#outlets.map(({ feed }) => feed.checkpoint()));
    for (const { plan } of this.#outlets) {
      if (plan.kind !== 'stdout' && !table.has(plan.label))
        table.set(plan.label, { base: baseOf(this.#context) });
    }
  }

  async close(reason: string): Promise<void> {
    const { log } = this.#context;
    const results = await Promise.allSettled(this.#outlets.map(({ feed }) => feed.close(reason)));
    for (const { plan, rows, sample } of this.#outlets) {
      if (!sample) continue;
      for (const name of rows.unseen) {
        log.warn(`No item for ${plan.label} had the field "${name}".${didYouMean(name, sample)}`);
      }
    }
    const errors = results.flatMap((result) => (result.status === 'rejected' ? [result.reason] : []));
    for (const error of errors.slice(1)) log.error(messageOf(error));
    if (errors.length > 0) throw errors[0];
  }

  #writeOne(outlet: Outlet, item: object): Promise<void> | undefined {
    const { plan, rows, feed } = outlet;
    try {
      const wanted = plan.options.filter ? plan.options.filter(item) : true;
      if (isThenable(wanted)) throw new TypeError('"filter" gave a promise, and cannot be async');
      if (!wanted) return undefined;
      outlet.sample ??= Object.keys(item);
      return feed.write(rows.rowOf(item), rows.fieldsFor(item));
    } catch (thrown) {
      // Anything but a fault of the feed came from this item's values, such as a selection's refusal to be data.
      if (codeOf(thrown)?.startsWith('FEED_')) return Promise.reject(thrown);
      this.#context.reporter.report(unexportable(item, thrown, plan.label));
      return undefined;
    }
  }
}
