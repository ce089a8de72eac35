import { nothingMissing, type Stats } from '../../base/stats.js';
import { countMissing } from '../../contracts/failures.js';
import type { Table } from '../../contracts/job.js';
import type { FailureRecord } from './folder-frontier.js';
import { spaces } from './keys.js';
import type { Store } from './store.js';

/** Adds `missing` to stats that were stored without it. */
export function migrateStats(store: Store, run: Table<Partial<Stats>>): void {
  const stats = run.get('stats');
  if (!stats || stats.missing) return;
  const missing = nothingMissing();
  for (const key of store.allKeys(spaces.failed))
    countMissing(missing, store.read<FailureRecord>(spaces.failed, key).failure);
  run.set('stats', { ...stats, missing });
}
