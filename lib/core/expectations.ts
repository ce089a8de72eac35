import { SilklineError } from '../base/error.js';
import { formatShare } from '../base/share.js';
import type { Stats } from '../base/stats.js';
import { pluralize } from '../base/text.js';
import type { JobRef } from '../contracts/job.js';
import { isRedisJob } from '../jobs/open-job.js';
import type { Settings } from '../model/callback.js';
import type { FieldShares } from './field-shares.js';
import type { RunPhase } from './phase.js';

interface Parts {
  readonly options: Readonly<Settings>;
  readonly stats: Stats;
  readonly phase: RunPhase;
  readonly jobRef: JobRef;
  readonly fieldShares: FieldShares;
}

/** Makes the run count what the option `expect` asks about. Throws if it cannot. */
export function prepareExpectations({ options, fieldShares }: Pick<Parts, 'options' | 'fieldShares'>): void {
  const { expect, job } = options;
  for (const name of Object.keys(expect?.fields ?? {})) fieldShares.watch(name);
  if (!expect?.minItems || job === undefined || !isRedisJob(job)) return;
  const message =
    '"expect.minItems" does not work with a Redis job, because each worker counts only its own items. Leave it out, or use a job folder.';
  throw new SilklineError('INVALID_OPTION', message);
}

function tooFewItems({ options, fieldShares: { items } }: Parts): string[] {
  const { minItems = 0 } = options.expect ?? {};
  if (items >= minItems) return [];
  return [`The crawl produced ${items} ${pluralize(items, 'item')}, but "minItems" is ${minItems}.`];
}

function tooManyFailures({ options, stats }: Parts): string[] {
  const { maxFailedShare = 1 } = options.expect ?? {};
  const { pages, failed, errorsByCode } = stats;
  // A page whose callback threw is in both `pages` and `failed`.
  const total = Math.max(pages + failed - Math.min(errorsByCode.CALLBACK_FAILED?.count ?? 0, failed), failed);
  if (failed === 0 || failed / total <= maxFailedShare) return [];
  const tallies = Object.values(errorsByCode).filter(({ url }) => url);
  const example = tallies.sort((a, b) => b.count - a.count)[0]?.url;
  const share = `${formatShare(failed / total)} of the pages failed (${failed} of ${total})`;
  return [`${share}, but "maxFailedShare" is ${maxFailedShare}.${example ? ` For example: ${example}` : ''}`];
}

function emptyFields({ options, fieldShares, jobRef }: Parts): string[] {
  const { items } = fieldShares;
  // A worker of a shared job may have been given no page.
  if (items === 0 && jobRef.ifOpen?.sharedLimits) return [];
  const wanted = new Map(Object.entries(options.expect?.fields ?? {}));
  return fieldShares.list().flatMap(({ name, filled, share, emptyAt }) => {
    const least = wanted.get(name) ?? 0;
    if (share >= least) return [];
    const found = `The field "${name}" is filled in ${formatShare(share)} of the items (${filled} of ${items})`;
    return `${found}, but ${formatShare(least)} is expected.${emptyAt ? ` It is empty at ${emptyAt}` : ''}`;
  });
}

/** One message for each expectation that the run does not meet so far. */
export function unmetExpectations(parts: Parts): string[] {
  if (!parts.options.expect) return [];
  return [...tooFewItems(parts), ...tooManyFailures(parts), ...emptyFields(parts)];
}

/**
 * The error that a run ends with if it has missed an expectation. A run that its user ended is not judged, and nor is
 * a job that has more to fetch.
 */
export function expectationError(parts: Parts): SilklineError | undefined {
  const { phase, jobRef, options } = parts;
  const job = jobRef.ifOpen;
  if (!options.expect || !job || ['failed', 'cancelled', 'interrupted'].includes(phase.reason))
    return undefined;
  const unmet = job.durable && phase.reason !== 'finished' ? [] : unmetExpectations(parts);
  if (unmet.length === 0) return undefined;
  const title = `The crawl missed ${unmet.length === 1 ? 'an expectation' : `${unmet.length} expectations`}.`;
  return new SilklineError('EXPECTATION_FAILED', [title, ...unmet].join(unmet.length === 1 ? ' ' : '\n  '));
}
