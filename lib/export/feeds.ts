import { isThenable } from '../base/check.js';
import { codeOf, messageOf } from '../base/error.js';
import { didYouMean } from '../base/nearest.js';
import type { Run } from '../model/run.js';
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

function overwrites(run: Run, { options, label, kind }: Plan, resumed: boolean): boolean {
  if (!options.overwrite || resumed || kind === 'stdout') return false;
  if (!run.job.sharedLimits) return true;
  run.log.warn(`${label} is not replaced: in a shared job it may hold the items of another worker.`);
  return false;
}

/** Opens every target before it changes any, so that a refusal leaves all as they were. */
export async function openFeeds(
  run: Run,
  plans: readonly Plan[],
  all: readonly Plan[],
  cancel: (error: Error) => void,
): Promise<Feeds> {
  checkTargets(run, all);
  const outlets: Outlet[] = [];
  try {
    for (const plan of plans.map((given) => asRecorded(run, given))) {
      const rows = new Rows(plan.options);
      const overwrite = overwrites(run, plan, run.job.table('feeds').has(plan.label));
      const feed = await feedFor(plan, { run, fields: rows.fieldsFor(), overwrite }, cancel);
      outlets.push({ plan, rows, feed });
      await feed.open();
    }
    for (const { feed } of outlets) await feed.start();
  } catch (error) {
    await Promise.allSettled(outlets.map(({ feed }) => feed.close('failed')));
    throw error;
  }
  return new Feeds(run, outlets);
}

/** The open targets of one `writeTo`. */
export class Feeds {
  readonly #run: Run;
  readonly #outlets: readonly Outlet[];

  constructor(run: Run, outlets: readonly Outlet[]) {
    this.#run = run;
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
    const table = this.#run.job.table('feeds');
    await Promise.all(this.#outlets.map(({ feed }) => feed.checkpoint()));
    for (const { plan } of this.#outlets) {
      if (plan.kind !== 'stdout' && !table.has(plan.label))
        table.set(plan.label, { base: baseOf(this.#run) });
    }
  }

  async close(reason: string): Promise<void> {
    const { log } = this.#run;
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
      this.#run.report(unexportable(item, thrown, plan.label));
      return undefined;
    }
  }
}
