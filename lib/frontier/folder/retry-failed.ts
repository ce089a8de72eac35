import type { Job } from '../../model/job.js';
import type { GroupRecord } from '../groups.js';
import type { FailureRecord, FolderFrontier } from './folder-frontier.js';
import { spaces } from './keys.js';
import type { Store } from './store.js';

/** Queues the failed requests as if they were new, and takes them out of the counts of failures. */
export function retryFailed(store: Store, frontier: FolderFrontier, job: Pick<Job, 'table'>): void {
  const groups = job.table<GroupRecord>('groups');
  const stats = job.table<{ failed: number }>('run').get('stats');
  for (const key of store.allKeys(spaces.failed)) {
    const {
      retried = 0,
      notBefore: _past,
      ...request
    } = store.read<FailureRecord>(spaces.failed, key).request;
    // Each retry had lowered its priority by one.
    frontier.addStored({ ...request, priority: (request.priority ?? 0) + retried });
    store.set(spaces.failed, key, undefined);
    if (stats) stats.failed--;
    const group = request.lineage?.group === undefined ? undefined : groups.get(request.lineage.group);
    if (group) groups.set(group.id, { ...group, pending: group.pending + 1, failed: group.failed - 1 });
  }
  if (stats) job.table('run').set('stats', stats);
}
