import { SilklineError } from '../../base/error.js';
import { isIntact } from '../../base/lmdb-file.js';
import type { JobReport } from '../job-report.js';
import { type KeptFailure, OldestFailures } from '../kept-failure.js';
import { restoreValue } from '../stored-value.js';
import { type Environment, openEnvironment, rangeOf } from './environment.js';
import { damaged, toJobError } from './errors.js';
import { FAILURES_TABLE } from './folder-failures.js';
import type { FailureRecord } from './folder-frontier.js';
import type { Row } from './folder-table.js';
import { shortHash, spaces } from './keys.js';
import { hasStore, type Manifest, readManifest, storePath } from './layout.js';
import { isLocked, ownLock } from './lock.js';
import { emptySummary, type Summary } from './summary.js';

function rowValue(text: string | undefined): unknown {
  return text === undefined ? undefined : restoreValue((JSON.parse(text) as Row)[1]);
}

/** Reads one snapshot of the store. */
export function reportOf(
  db: Environment,
  manifest: Manifest,
  running: boolean,
  maxFailures: number,
): JobReport {
  const summary: Summary = JSON.parse(db.get(spaces.summary) ?? 'null') ?? emptySummary();
  const limit = Math.min(maxFailures, summary.failed);
  const failed = limit > 0 ? db.getRange({ ...rangeOf(spaces.failed), limit }) : [];
  const feeds = db.getRange(rangeOf(spaces.table('feeds')));
  const oldest = new OldestFailures(maxFailures);
  for (const { value } of failed) oldest.add((JSON.parse(value) as FailureRecord).failure);
  let kept = 0;
  for (const { value } of db.getRange(rangeOf(spaces.table(FAILURES_TABLE)))) {
    oldest.add((JSON.parse(rowValue(value) as string) as KeptFailure).failure);
    kept++;
  }
  return {
    spider: manifest.spider,
    format: manifest.format,
    state: summary.finished ? 'finished' : running ? 'running' : 'stopped',
    queued: summary.queued,
    failed: summary.failed + kept,
    startRead: summary.startRead,
    stats: rowValue(db.get(spaces.table('run') + shortHash('stats'))) ?? {},
    feeds: Array.from(feeds, ({ value }) => (JSON.parse(value) as Row)[0]).sort(),
    failures: oldest.list(),
  };
}

/** Throws JOB_DAMAGED for a store that would crash lmdb. */
export function checkStore(folder: string): void {
  if (!isIntact(storePath(folder))) throw damaged(folder, 'its store was truncated or overwritten');
}

function read(folder: string, maxFailures: number): JobReport {
  const manifest = readManifest(folder);
  if (!manifest || !hasStore(folder))
    throw new SilklineError(
      'JOB_NOT_FOUND',
      `There is no job in ${folder}. Give the folder that the crawl used as its job.`,
    );
  const own = ownLock(folder);
  if (own?.report) return own.report(maxFailures);
  const running = own !== undefined || isLocked(folder);
  // Skip the check while a run writes: its pages change, and it checked the store when it opened it. A run may also
  // start during the check, so test the lock again before reporting damage.
  if (!running && !isIntact(storePath(folder)) && !isLocked(folder)) checkStore(folder);
  const db = openEnvironment(storePath(folder), true);
  try {
    return reportOf(db, manifest, running, maxFailures);
  } finally {
    db.close();
  }
}

export function readFolderJob(folder: string, maxFailures: number): JobReport {
  try {
    return read(folder, maxFailures);
  } catch (error) {
    throw toJobError(folder, error);
  }
}
