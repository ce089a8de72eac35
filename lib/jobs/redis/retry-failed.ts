import type { Table } from '../../contracts/job.js';
import type { GroupRecord } from '../../frontier/groups.js';
import { resetRetries, restoreRequest, type StoredRequest } from '../stored-request.js';
import { restoreValue } from '../stored-value.js';
import type { Connection } from './connection.js';
import { entriesOf, type StoredFailure } from './failures.js';
import type { RedisFrontier } from './redis-frontier.js';

/** Replaces the id of a group that cannot be opened again. No open group has it, on any worker. */
const ENDED_GROUP = 'ended';

/** A group that held its result back, and its failed requests by their ids. */
export type HeldGroups = Map<
  string | undefined,
  { record: GroupRecord; members: Map<string, StoredRequest> }
>;

function failuresOf(connection: Connection): AsyncGenerator<Map<string, StoredFailure>> {
  return entriesOf(`${connection.prefix}failed`, (step) => connection.call(step));
}

/** Reads the records of the held groups. `requeueFailures` adds their members. */
export async function heldGroupsOf(connection: Connection): Promise<HeldGroups> {
  const held: HeldGroups = new Map();
  for await (const page of failuresOf(connection)) {
    for (const { group } of page.values()) {
      const record = group && (restoreValue(JSON.parse(group)) as GroupRecord);
      if (record) held.set(record.id, { record, members: new Map() });
    }
  }
  return held;
}

/** Queues the failed requests again, with their retries reset, except for those of held groups. Returns how many. */
export async function requeueFailures(
  connection: Connection,
  { outbox }: RedisFrontier,
  held: HeldGroups,
): Promise<number> {
  // Another worker may fail a requeued request again during the scan. Queue each request only once.
  const queued = new Set<string>();
  for await (const page of failuresOf(connection)) {
    for (const [id, { stored, failure }] of page) {
      const members = held.get(stored.lineage?.group)?.members;
      members?.set(id, resetRetries(stored, failure));
      if (members || queued.has(id)) continue;
      queued.add(id);
      const lineage = stored.lineage && { ...stored.lineage, group: stored.lineage.group && ENDED_GROUP };
      outbox.add(restoreRequest({ ...resetRetries(stored, failure), lineage }), undefined, id);
    }
    await outbox.flush();
  }
  return queued.size;
}

/** Opens the held groups in this worker, with their failed requests. Returns how many requests those are. */
export function reopenGroups(frontier: RedisFrontier, groups: Table<GroupRecord>, held: HeldGroups): number {
  let count = 0;
  for (const { record, members } of held.values()) {
    if (members.size === 0) continue;
    groups.set(record.id, { ...record, pending: members.size, failed: record.failed - members.size });
    frontier.reopenGroup(record.id, members);
    count += members.size;
  }
  return count;
}
