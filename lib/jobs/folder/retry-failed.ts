import type { Stats } from '../../base/stats.js';
import { countMissing } from '../../contracts/failures.js';
import type { Job, Table } from '../../contracts/job.js';
import { resetRetries, type StoredRequest } from '../stored-request.js';
import type { FailureRecord, FolderFrontier } from './folder-frontier.js';
import { spaces } from './keys.js';
import type { Store } from './store.js';

/** The table of the groups that have ended without a result, because some of their requests failed. */
export const HELD_GROUPS = 'held-groups';

/** What the stored records of groups and of categories have in common. */
interface Counts {
  pending: number;
  failed: number;
}

/** The id of a request's category, read from the route that `categories()` keeps in its data. */
function categoryOf({ data }: StoredRequest): string | undefined {
  const route = (data as { $silkline?: { steps?: { pattern: string; id?: string }[] } } | undefined)
    ?.$silkline;
  return route?.steps?.findLast(({ pattern }) => pattern === 'categories')?.id;
}

function reopen(table: Table<Counts>, id: string | undefined): void {
  if (id === undefined) return;
  const record = table.get(id);
  if (record) table.set(id, { ...record, pending: record.pending + 1, failed: record.failed - 1 });
}

/** Queues the failed requests with their retries reset, and subtracts them from all failure counts. */
export function retryFailed(store: Store, frontier: FolderFrontier, job: Pick<Job, 'table'>): void {
  const stats = job.table<Pick<Stats, 'failed' | 'missing'>>('run').get('stats');
  for (const [id, record] of job.table(HELD_GROUPS).entries()) {
    job.table('groups').set(id, record);
    job.table(HELD_GROUPS).delete(id);
  }
  for (const key of store.allKeys(spaces.failed)) {
    const { request, failure } = store.read<FailureRecord>(spaces.failed, key);
    frontier.addStored(resetRetries(request, failure));
    store.set(spaces.failed, key, undefined);
    if (stats) {
      stats.failed--;
      countMissing(stats.missing, failure, -1);
    }
    reopen(job.table('groups'), request.lineage?.group);
    reopen(job.table('categories'), categoryOf(request));
  }
  if (stats) job.table('run').set('stats', stats);
}
