import { nothingMissing, type Stats } from '../../base/stats.js';
import { syncFolder } from '../../base/sync-folder.js';
import { countMissing } from '../../contracts/failures.js';
import type { Job } from '../../contracts/job.js';
import { lossesOfFormat1 } from '../kept-failure.js';
import { FAILURES_TABLE } from './folder-failures.js';
import type { FailureRecord } from './folder-frontier.js';
import { spaces } from './keys.js';
import { FORMAT, type Manifest, writeManifest } from './layout.js';
import type { Store } from './store.js';

/**
 * Brings a store of format 1 up to date. The changes join the next commit, which may never come. So an old store is
 * recognised by its stats, which lack `missing`, and not by the manifest.
 */
export function migrateStore(store: Store, job: Pick<Job, 'table'>): void {
  const stats = job.table<Partial<Stats>>('run').get('stats');
  if (!stats || stats.missing) return;
  const missing = nothingMissing();
  for (const key of store.allKeys(spaces.failed))
    countMissing(missing, store.read<FailureRecord>(spaces.failed, key).failure);
  for (const [id, loss] of lossesOfFormat1(stats)) {
    job.table(FAILURES_TABLE).set(id, JSON.stringify(loss));
    countMissing(missing, loss.failure, loss.count);
  }
  job.table('run').set('stats', { ...stats, missing });
}

/** Raises the format. This must come before the first commit, so that no older release opens what that writes. */
export function migrateManifest(folder: string, manifest: Manifest): Manifest {
  if (manifest.format === FORMAT) return manifest;
  const raised = writeManifest(folder, manifest.spider);
  syncFolder(folder);
  return raised;
}
