import { pluralize } from '../../base/text.js';
import type { FrontierListener } from '../../contracts/frontier.js';
import type { Job, Table } from '../../contracts/job.js';
import type { JobContext } from '../context.js';
import { parseAddress } from './address.js';
import { Connection } from './connection.js';
import { summarizeFailures } from './failures.js';
import { migrate } from './migrate.js';
import { Queues } from './queues.js';
import { RedisFailures } from './redis-failures.js';
import { RedisFrontier } from './redis-frontier.js';
import { RedisHostLimits } from './redis-host-limits.js';
import { RepeatingTask } from './repeating-task.js';
import { heldGroupsOf, reopenGroups, requeueFailures } from './retry-failed.js';
import { RetryLock } from './retry-lock.js';
import { checkStartList } from './start-list.js';

/** How long a closing worker waits for Redis. Its leases expire anyway if it cannot give them back. */
const LEAVE_TIMEOUT = 5000;

function requests(count: number, kind = ''): string {
  return `${count} ${kind}${pluralize(count, 'request')}`;
}

/** Creates two independent tasks. One renews this worker's leases, and one recovers the requests of dead workers. */
function leaseTasks(
  context: JobContext,
  connection: Connection,
  queues: Queues,
  frontier: RedisFrontier,
  retryLock: RetryLock,
): RepeatingTask[] {
  const { lease } = connection.address;
  let recoverFrom = 0;
  const renewing = new RepeatingTask(async () => {
    await Promise.all([frontier.leases.renew(), frontier.start.renew(), retryLock.renew()]);
    return lease / 4;
  }, connection.fail);
  const recovering = new RepeatingTask(async () => {
    const count = performance.now() >= recoverFrom ? await queues.recoverStalled() : 0;
    if (count > 0)
      context.log.warn(
        `Took back ${requests(count)} from a worker that did not respond for more than ${lease} ms.`,
      );
    return lease / 4;
  }, connection.fail);
  connection.onReconnect = () => {
    frontier.outbox.clearSeenCache();
    // All locks may have expired in the outage. Give the other workers time to reconnect and renew theirs.
    recoverFrom = performance.now() + lease;
    renewing.runSoon();
  };
  return [renewing, recovering];
}

async function joinJob(
  context: JobContext,
  listener: FrontierListener,
  connection: Connection,
): Promise<Job> {
  const { prefix, worker } = connection;
  const queues = await Queues.open(connection);
  const frontier = new RedisFrontier(context, connection, queues, listener);
  const hostLimits = new RedisHostLimits(connection, context.options.jitter, (host) =>
    context.limits.configured(host),
  );
  const retryLock = new RetryLock(connection);
  const tasks = [frontier.polling, ...leaseTasks(context, connection, queues, frontier, retryLock)];
  const tables = new Map<string, Table<unknown>>([['start', frontier.start.table]]);

  const table = <T>(name: string): Table<T> => {
    if (!tables.has(name)) tables.set(name, new Map());
    return tables.get(name) as Table<T>;
  };
  const kept = new RedisFailures(connection);

  /** Returns how many failures this worker has queued or will retry itself. */
  async function retryFailed(): Promise<number> {
    const needsLock =
      (await heldGroupsOf(connection)).size > 0 ||
      (await connection.call((client) => client.exists(`${prefix}kept`))) > 0;
    const locked = needsLock && (await retryLock.acquire(context.signal));
    // Read the groups again: the lock's last holder may have repaired some.
    const held = needsLock ? await heldGroupsOf(connection) : new Map();
    let requeued = await requeueFailures(connection, frontier, held);
    if (locked) requeued += reopenGroups(frontier, table('groups'), held);
    const retried = locked ? await kept.chooseForRetry() : 0;
    if (requeued > 0) context.log.info(`Queued ${requests(requeued, 'failed ')} again.`);
    if (retried > 0) context.log.info(`Failed items and files to try again: ${retried}.`);
    return requeued + retried;
  }

  await checkStartList(context, connection);
  await migrate(connection);
  const retrying = context.options.retryFailed ? await retryFailed() : 0;
  const finished = connection.finished && retrying === 0;
  if (!finished) {
    connection.onJobChanged = frontier.polling.runSoon;
    for (const task of tasks) task.runSoon();
  }

  async function leave(): Promise<void> {
    // Stop the tasks first, so that no poll leases a request after the last ones have been given back.
    await Promise.all([frontier.stop(), hostLimits.close(), ...tasks.map((task) => task.stop())]);
    if (finished && !context.options.retryFailed) return;
    await frontier.leases.giveBack(frontier.leases.list());
    await connection.script('leave', worker);
  }

  return {
    frontier,
    depths: frontier.depths,
    sharedLimits: hostLimits,
    answeredPages: {
      get: async (origin) =>
        (await connection.call((client) => client.hget(`${prefix}answered`, origin))) ?? undefined,
      set: (origin, url) =>
        connection.call((client) => client.hset(`${prefix}answered`, origin, url)).catch(connection.fail),
    },
    durable: true,
    resumed: false,
    finished,
    table,
    kept,
    // Tables and groups stay in this process.
    checkStorable: () => {},
    acquireStart: () => frontier.start.acquire(),
    groupOpened: (id, parent, origin) => frontier.groupOpened(id, parent, origin),
    groupClosed: (id, held) => frontier.groupClosed(id, held),
    stopping: () => void frontier.stop().catch(connection.fail),
    countMissing: async () => (await summarizeFailures(prefix, (step) => connection.call(step), 0)).missing,
    async commit(): Promise<void> {
      try {
        await frontier.commit(kept.snapshot());
        await connection.call((client) =>
          client.hset(`${prefix}stats`, worker, JSON.stringify(context.stats)),
        );
      } catch (error) {
        // It is not a failure when a run is cancelled while it waits for Redis.
        if (!context.signal.aborted) throw error;
      }
    },
    finish: () => connection.script('finish'),
    async close(): Promise<void> {
      const timer = setTimeout(() => connection.close(), LEAVE_TIMEOUT);
      await leave().catch((error) => context.log.debug('Could not release the leases', error));
      clearTimeout(timer);
      await connection.close();
    },
  };
}

/** Joins the job that the `job` option names, and creates it if it does not exist. */
export async function openRedisJob(context: JobContext, listener: FrontierListener): Promise<Job> {
  const connection = await Connection.open(context, parseAddress(context.options.job as string));
  try {
    return await joinJob(context, listener, connection);
  } catch (error) {
    await connection.close();
    throw error;
  }
}
