import type { Job, JobJson, RedisQueueBackend } from 'bullmq';
import type { StoredRequest } from '../stored-request.js';

/** The BullMQ job that carries a request. `rank` is its BullMQ priority. */
export function toBullJob(id: string, rank: number, stored: StoredRequest, now: number): JobJson {
  const delay = Math.min(Math.ceil((stored.notBefore ?? 0) - now), 2 ** 40);
  return {
    id,
    name: 'request',
    data: JSON.stringify(stored),
    opts: delay > 0 ? { priority: rank, delay } : { priority: rank },
    timestamp: now,
    progress: 0,
    attemptsMade: 0,
    attemptsStarted: 0,
    stalledCounter: 0,
    failedReason: '',
    returnvalue: '',
  };
}

/** Completes an active BullMQ job and deletes it. `token` must be the value of its lock. */
export function completeBullJob(queue: RedisQueueBackend, id: string, token: string): Promise<unknown> {
  return queue.moveToCompleted({ id, opts: { attempts: 1 } } as Job, null, true, token, false);
}
