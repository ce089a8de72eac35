import { realpathSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { SilklineError } from '../base/error.js';
import type { RunContext } from '../core/context.js';
import type { Plan } from './targets.js';

/** What a job keeps of every target, under its label. A file's state has more. */
export interface Recorded {
  /** The folder that a relative path starts from, as seen from the job's folder, so that both can move together. */
  base?: string;
}

/** The folder of a job on this machine. */
export function jobFolderOf({ job, options }: RunContext): string | undefined {
  return job.durable && !job.sharedLimits ? options.job : undefined;
}

/** The working folder as a `base`. */
export function baseOf(context: RunContext): string {
  return relative(jobFolderOf(context) ?? '.', '.');
}

/** The absolute path of what was `path` in the working folder `base`. */
export function pathFrom(context: RunContext, base: string, path: string): string {
  return resolve(jobFolderOf(context) ?? '.', base, path);
}

/** One spelling for a file, which need not exist yet. */
function realPath(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    const whole = resolve(path);
    return whole === dirname(whole) ? whole : join(realPath(dirname(whole)), basename(whole));
  }
}

const DATABASE: RegExp = /^(?:(sqlite):(?:\/\/)?|postgres(?:ql)?:\/\/)([^?]*)(.*)/is;
/** The parameters that decide where a row goes. Others, such as `timeout`, may change between runs. */
const DECISIVE: readonly string[] = ['host', 'port', 'options', 'table', 'key'];

/** What a label means in a working folder, in one spelling. */
function placeOf(context: RunContext, base: string, label: string): string {
  const [, sqlite, address, query] = DATABASE.exec(label) ?? [];
  if (address === undefined) return realPath(pathFrom(context, base, label));
  const parameters = new URLSearchParams(query);
  const where = sqlite ? realPath(pathFrom(context, base, address)) : address;
  return JSON.stringify([where, DECISIVE.map((name) => parameters.getAll(name).join())]);
}

/** A relative path starts from the recorded folder, so it must be the recorded path too. */
function relocated({ kind, location }: Plan, label: string): string {
  if (kind === 'file') return label;
  return /^sqlite:/i.test(location) ? location.replace(/^[^?]*/, () => label.replace(/\?.*/s, '')) : location;
}

/** The plan under the name by which the job knows its file or table, if that is spelled differently this time. */
export function asRecorded(context: RunContext, plan: Plan): Plan {
  const table = context.job.table<Recorded>('feeds');
  if ((plan.kind !== 'file' && plan.kind !== 'database') || table.has(plan.label)) return plan;
  for (const [label, { base }] of table.entries()) {
    if (base !== undefined && placeOf(context, base, label) === placeOf(context, baseOf(context), plan.label))
      return { ...plan, label, location: relocated(plan, label) };
  }
  return plan;
}

function checkDistinct(all: readonly Plan[]): void {
  const places = all.map(({ kind, location }) => (kind === 'file' ? realPath(location) : location));
  const twice = all.find((_, at) => places.indexOf(places[at] as string) !== at);
  if (twice) throw new SilklineError('INVALID_TARGET', `The target ${twice.label} is given twice.`);
}

/** A target that is added to a job half way would lack items, and one that is left out would stay unfinished. */
export function checkTargets(context: RunContext, all: readonly Plan[]): void {
  checkDistinct(all);
  const before = [...context.job.table('feeds').entries()].map(([label]) => label).sort();
  const now = all.flatMap((plan) => (plan.kind === 'stdout' ? [] : asRecorded(context, plan).label)).sort();
  if (before.join('\n') === now.join('\n')) return;
  if (before.length > 0) {
    const message = `This job writes to ${before.join(' and ')}, but was given ${now.join(' and ') || 'stdout'}. Give it the same targets, or start a new job.`;
    throw new SilklineError('FEED_CHANGED', message);
  }
  if (context.job.resumed && context.stats.items > 0) {
    const message = `The items of this job's earlier runs went elsewhere, and will not be in ${now.join(' and ')}.`;
    context.reporter.warnOnce('late targets', message);
  }
}
