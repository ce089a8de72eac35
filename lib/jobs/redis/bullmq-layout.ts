import type { RedisQueueBackend, WorkerOptions } from 'bullmq';
import type { Redis } from 'ioredis';
import { SilklineError } from '../../base/error.js';
import { completeBullJob, toBullJob } from './bullmq-job.js';
import { loadRedisPeer } from './client.js';
import type { Connection } from './connection.js';

/*
 * The Lua scripts read and delete BullMQ's keys, whose layout is not part of its public API. With another layout, a
 * full queue could look empty, and the crawl would end early without an error. So each worker passes two requests
 * through a scratch queue before it starts, and checks that they appear where the scripts expect them.
 */

type BullMQ = typeof import('bullmq');

/** The versions that are tested. A test keeps this equal to the peer range in package.json. */
export const TESTED_BULLMQ = '~6.7.12';

const BACKEND_METHODS = [
  'waitUntilReady',
  'forQueue',
  'addJobToTransaction',
  'moveToActive',
  'moveToCompleted',
  'moveJobFromActiveToWait',
  'moveStalledJobsToWait',
  'extendLocks',
] as const;

/** The keys of a queue that the scripts read or delete. */
const QUEUE_KEYS = [
  'wait',
  'active',
  'prioritized',
  'delayed',
  'events',
  'marker',
  'meta',
  'id',
  'pc',
  'stalled',
  'stalled-check',
] as const;

const RANK = 7;
const DELAY = 3_600_000;

/** BullMQ does not export its version, but a queue reports it as "bullmq:6.7.12". */
function installedName({ Queue }: BullMQ): string {
  try {
    const { version } = Reflect.get(Queue.prototype, 'metaValues', { libName: 'BullMQ' });
    return (version as string).replace(':', ' ');
  } catch {
    return 'The installed BullMQ';
  }
}

function unsupported(bullmq: BullMQ, difference: string): SilklineError {
  const message = `${installedName(bullmq)} has a layout that this version of Silkline does not know: ${difference}. Run: npm install bullmq@${TESTED_BULLMQ}`;
  return new SilklineError('BULLMQ_UNSUPPORTED', message);
}

/** Describes the first difference from the known layout, if there is one. `base` is the start of the queue's keys. */
async function findDifference(
  queue: RedisQueueBackend,
  client: Redis,
  base: string,
): Promise<string | undefined> {
  const renamed = QUEUE_KEYS.find((name) => queue.keys?.[name] !== base + name);
  if (renamed) return `a queue has no key "${renamed}"`;

  const now = Date.now();
  const transaction = (await queue.client).multi();
  await queue.addJobToTransaction(transaction, toBullJob('due', RANK, { url: '' }, now), 'due');
  const delayed = toBullJob('later', RANK, { url: '', notBefore: now + DELAY }, now);
  await queue.addJobToTransaction(transaction, delayed, 'later');
  for (const [error] of (await transaction.exec()) ?? []) if (error) throw error;
  const [rankScore, timeScore, priority] = await Promise.all([
    client.zscore(`${base}prioritized`, 'due'),
    client.zscore(`${base}delayed`, 'later'),
    client.hget(`${base}later`, 'priority'),
  ]);
  if (Math.floor(Number(rankScore) / 2 ** 32) !== RANK) return 'the scores in "prioritized" have changed';
  if (Math.floor(Number(timeScore) / 4096) !== now + DELAY) return 'the scores in "delayed" have changed';
  if (Number(priority) !== RANK) return 'a job has no field "priority"';

  await queue.moveToActive('token');
  const [active, lock] = await Promise.all([
    client.lindex(`${base}active`, 0),
    client.get(`${base}due:lock`),
  ]);
  if (active !== 'due') return 'a leased job is not in the list "active"';
  if (lock !== 'token') return 'a leased job has no key "<id>:lock"';

  await completeBullJob(queue, 'due', 'token');
  const left = await client.exists(`${base}due`, `${base}due:lock`, `${base}active`);
  return left > 0 ? 'a completed job is not deleted' : undefined;
}

async function openBackend(bullmq: BullMQ, name: string, options: WorkerOptions): Promise<RedisQueueBackend> {
  const backend = bullmq.createRedisBackend(name, options).on('error', () => {});
  await backend.waitUntilReady();
  return backend;
}

/** Loads BullMQ and returns a backend for the job's queues. Throws BULLMQ_UNSUPPORTED if its layout is unknown. */
export async function openCheckedBackend(
  connection: Connection,
  options: WorkerOptions,
): Promise<RedisQueueBackend> {
  const bullmq = await loadRedisPeer(() => import('bullmq'));
  const missing =
    typeof bullmq.createRedisBackend === 'function'
      ? BACKEND_METHODS.find((name) => typeof bullmq.RedisQueueBackend?.prototype[name] !== 'function')
      : 'createRedisBackend';
  if (missing) throw unsupported(bullmq, `it has no function ${missing}()`);

  const prefix = `${connection.prefix}probe`;
  const base = `${prefix}:${connection.worker}:`;
  const scratchKeys = [...QUEUE_KEYS, 'due', 'due:lock', 'later'].map((name) => base + name);
  return connection.call(async (client) => {
    // A broken connection repeats this step, so remove what an earlier attempt left.
    await client.del(scratchKeys);
    const scratch = await openBackend(bullmq, connection.worker, { ...options, prefix, lockDuration: DELAY });
    const difference = await findDifference(scratch, client, base).finally(() => client.del(scratchKeys));
    if (difference) throw unsupported(bullmq, difference);
    return openBackend(bullmq, 'root', options);
  });
}
