import type { Redis } from 'ioredis';
import { type Missing, nothingMissing } from '../../base/stats.js';
import { countMissing, type JobFailure } from '../../contracts/failures.js';
import { resetRetries, restoreRequest, type StoredRequest } from '../stored-request.js';
import type { Connection } from './connection.js';
import type { Outbox } from './outbox.js';

/** A request that failed permanently, as the job stores it. */
export interface StoredFailure {
  failure: JobFailure;
  stored: StoredRequest;
}

/** Yields the failures page by page. A failure that changes during the scan may appear twice. */
export async function* failuresOf(
  prefix: string,
  call: <T>(step: (client: Redis) => Promise<T>) => Promise<T>,
): AsyncGenerator<Map<string, StoredFailure>> {
  let cursor = '0';
  do {
    const [next, flat] = await call((client) => client.hscan(`${prefix}failed`, cursor, 'COUNT', 500));
    const page = new Map<string, StoredFailure>();
    for (let at = 0; at < flat.length; at += 2)
      page.set(flat[at] as string, JSON.parse(flat[at + 1] as string));
    yield page;
    cursor = next;
  } while (cursor !== '0');
}

/** Counts what the job's failures have cost. */
export async function missingOf(
  prefix: string,
  call: <T>(step: (client: Redis) => Promise<T>) => Promise<T>,
): Promise<Missing> {
  const missing = nothingMissing();
  const counted = new Set<string>();
  for await (const page of failuresOf(prefix, call)) {
    for (const [id, { failure }] of page) {
      if (!counted.has(id)) countMissing(missing, failure);
      counted.add(id);
    }
  }
  return missing;
}

/** Queues the failed requests again, with their retries reset and outside their groups. Returns how many. */
export async function requeueFailures(connection: Connection, outbox: Outbox): Promise<number> {
  // Another worker may fail a requeued request again during the scan. Queue each request only once.
  const queued = new Set<string>();
  for await (const page of failuresOf(connection.prefix, (step) => connection.call(step))) {
    for (const [id, { stored }] of page) {
      if (queued.has(id)) continue;
      queued.add(id);
      const lineage = stored.lineage && { ...stored.lineage, group: undefined };
      outbox.add(restoreRequest({ ...resetRetries(stored), lineage }), undefined, id);
    }
    await outbox.flush();
  }
  return queued.size;
}
