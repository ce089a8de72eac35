import type { Redis } from 'ioredis';
import type { JobFailure } from '../job-report.js';
import { restoreRequest, type StoredRequest } from '../stored-request.js';
import type { Connection } from './connection.js';
import type { Outbox } from './outbox.js';

/** A request that failed for good, as the job keeps it. */
export interface Failed {
  failure: JobFailure;
  stored: StoredRequest;
}

/** Pages through the failures. One that changes meanwhile may come twice. */
export async function* failuresOf(
  prefix: string,
  call: <T>(step: (client: Redis) => Promise<T>) => Promise<T>,
): AsyncGenerator<Map<string, Failed>> {
  let cursor = '0';
  do {
    const [next, flat] = await call((client) => client.hscan(`${prefix}failed`, cursor, 'COUNT', 500));
    const page = new Map<string, Failed>();
    for (let at = 0; at < flat.length; at += 2)
      page.set(flat[at] as string, JSON.parse(flat[at + 1] as string));
    yield page;
    cursor = next;
  } while (cursor !== '0');
}

/** Queues the failures again with all their tries, outside the groups that they were in. Returns how many. */
export async function requeueFailures(connection: Connection, outbox: Outbox): Promise<number> {
  // Other workers may fail one again while the rest are being read.
  const queued = new Set<string>();
  for await (const page of failuresOf(connection.prefix, (step) => connection.call(step))) {
    for (const [id, { stored }] of page) {
      if (queued.has(id)) continue;
      queued.add(id);
      const lineage = stored.lineage && { ...stored.lineage, group: undefined };
      const priority = (stored.priority ?? 0) + (stored.retried ?? 0);
      outbox.add(restoreRequest({ ...stored, lineage, priority, retried: 0, notBefore: 0 }), undefined, id);
    }
    await outbox.flush();
  }
  return queued.size;
}
