import { createHash } from 'node:crypto';
import { realpathSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { SilklineError } from '../base/error.js';
import type { RunContext } from '../core/context.js';
import type { FeedTarget } from './targets.js';

/** What a job stores for every target, under the target's label. File targets extend it: see `FeedState`. */
export interface TargetRecord {
  /** The working folder of the first run, relative to the job's folder, so that the two can be moved together. */
  base?: string;
}

/** Returns the job's folder, or undefined if the job is in memory or shared. */
export function jobFolderOf({ job, options }: RunContext): string | undefined {
  return job.durable && !job.sharedLimits ? options.job : undefined;
}

/** Returns the folder in which a job folder keeps a target's local copies and spools. Stored jobs depend on its name. */
export function feedFolderOf(context: RunContext, label: string): string | undefined {
  const job = jobFolderOf(context);
  return job && resolve(job, 'feeds', createHash('sha256').update(label).digest('hex').slice(0, 16));
}

/** Returns the current working folder in the form of `TargetRecord.base`. */
export function baseOf(context: RunContext): string {
  return relative(jobFolderOf(context) ?? '.', '.');
}

/** Resolves `path` against the recorded working folder `base`. */
export function pathFrom(context: RunContext, base: string, path: string): string {
  return resolve(jobFolderOf(context) ?? '.', base, path);
}

/** Returns a file's canonical path, with symbolic links resolved. The file does not have to exist. */
function realPath(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    const absolute = resolve(path);
    return absolute === dirname(absolute) ? absolute : join(realPath(dirname(absolute)), basename(absolute));
  }
}

const DATABASE: RegExp = /^(?:(sqlite):(?:\/\/)?|postgres(?:ql)?:\/\/)([^?]*)(.*)/is;
/** The URL parameters that identify a database target. Others, such as `timeout`, may change between runs. */
const IDENTIFYING_PARAMETERS: readonly string[] = [
  'host',
  'hostaddr',
  'port',
  'dbname',
  'options',
  'table',
  'key',
];

/** Returns a string that is equal for all labels of the same file or table. */
function canonicalTarget(context: RunContext, base: string, label: string): string {
  const [, sqlite, address, query] = DATABASE.exec(label) ?? [];
  if (address === undefined) return realPath(pathFrom(context, base, label));
  const parameters = new URLSearchParams(query);
  const where = sqlite ? realPath(pathFrom(context, base, address)) : address;
  return JSON.stringify([where, IDENTIFYING_PARAMETERS.map((name) => parameters.getAll(name).join())]);
}

/**
 * Returns the location with the path from the recorded `label`. Relative paths are resolved against the recorded
 * working folder, so the recorded path must be used with it.
 */
function recordedLocation({ kind, location }: FeedTarget, label: string): string {
  if (kind === 'file') return label;
  return /^sqlite:/i.test(location) ? location.replace(/^[^?]*/, () => label.replace(/\?.*/s, '')) : location;
}

/** If the job already knows this file or table under another label, returns the target with that label. */
export function withRecordedLabel(context: RunContext, target: FeedTarget): FeedTarget {
  const table = context.job.table<TargetRecord>('feeds');
  if ((target.kind !== 'file' && target.kind !== 'database') || table.has(target.label)) return target;
  for (const [label, { base }] of table.entries()) {
    if (
      base !== undefined &&
      canonicalTarget(context, base, label) === canonicalTarget(context, baseOf(context), target.label)
    )
      return { ...target, label, location: recordedLocation(target, label) };
  }
  return target;
}

function checkDistinct(all: readonly FeedTarget[]): void {
  const locations = all.map(({ kind, location }) => (kind === 'file' ? realPath(location) : location));
  const duplicate = all.find((_, index) => locations.indexOf(locations[index] as string) !== index);
  if (duplicate) throw new SilklineError('INVALID_TARGET', `The target ${duplicate.label} is given twice.`);
}

/**
 * Throws unless the targets are distinct and are the ones that the job recorded. A target that was added later would
 * lack the earlier items, and one that was removed would stay unfinished.
 */
export function checkTargets(context: RunContext, all: readonly FeedTarget[]): void {
  checkDistinct(all);
  const before = [...context.job.table('feeds').entries()].map(([label]) => label).sort();
  const now = all
    .flatMap((target) => (target.kind === 'stdout' ? [] : withRecordedLabel(context, target).label))
    .sort();
  if (before.join('\n') === now.join('\n')) return;
  if (before.length > 0) {
    const message = `This job writes to ${before.join(' and ')}, but was given ${now.join(' and ') || 'stdout'}. Give it the same targets, or start a new job.`;
    throw new SilklineError('FEED_CHANGED', message);
  }
  if (context.job.resumed && context.stats.items > 0) {
    const message = `The items of this job's earlier runs were written to another output, and will not be in ${now.join(' and ')}.`;
    context.reporter.warnOnce('late targets', message);
  }
}
