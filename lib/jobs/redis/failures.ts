import type { Redis } from 'ioredis';
import { type Missing, nothingMissing } from '../../base/stats.js';
import { countMissing, type JobFailure } from '../../contracts/failures.js';
import { type KeptFailure, OldestFailures } from '../kept-failure.js';
import type { StoredRequest } from '../stored-request.js';

type Call = <T>(step: (client: Redis) => Promise<T>) => Promise<T>;

/** A request that failed permanently, as the job stores it. */
export interface StoredFailure {
  failure: JobFailure;
  stored: StoredRequest;
  /** The record of its group, if that held its result back. One of the group's failures has it. */
  group?: string;
}

/** Yields a hash of JSON values page by page. An entry that changes during the scan may appear twice. */
export async function* entriesOf<T>(key: string, call: Call): AsyncGenerator<Map<string, T>> {
  let cursor = '0';
  do {
    const [next, flat] = await call((client) => client.hscan(key, cursor, 'COUNT', 500));
    const page = new Map<string, T>();
    for (let at = 0; at < flat.length; at += 2)
      page.set(flat[at] as string, JSON.parse(flat[at + 1] as string));
    yield page;
    cursor = next;
  } while (cursor !== '0');
}

/** Reads all the failures of a job: how many there are, what they have cost, and the oldest `limit` of them. */
export async function summarizeFailures(
  prefix: string,
  call: Call,
  limit: number,
): Promise<{ failed: number; missing: Missing; failures: JobFailure[] }> {
  const missing = nothingMissing();
  const oldest = new OldestFailures(limit);
  const counted = new Set<string>();
  for (const key of ['failed', 'kept']) {
    for await (const page of entriesOf<KeptFailure>(prefix + key, call)) {
      for (const [id, { failure, count }] of page) {
        if (counted.has(id)) continue;
        counted.add(id);
        countMissing(missing, failure, count);
        oldest.add(failure);
      }
    }
  }
  return { failed: counted.size, missing, failures: oldest.list() };
}
