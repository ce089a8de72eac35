import type { FrontierListener } from '../../contracts/frontier.js';
import type { Job, Table } from '../../contracts/job.js';
import type { JobContext } from '../context.js';
import { parseAddress } from './address.js';
import { Connection } from './connection.js';
import { requeueFailures } from './failures.js';
import { Queues } from './queues.js';
import { RedisFrontier } from './redis-frontier.js';
import { Routine } from './routine.js';
import { SharedGates } from './shared-gates.js';

/** Leases run out by themselves, so a worker that leaves waits no longer than this for Redis. */
const LEAVE_WITHIN = 5000;

function requests(count: number, kind = ''): string {
  return `${count} ${kind}${count === 1 ? 'request' : 'requests'}`;
}

/** Renews this worker's leases, and returns those of dead workers to the queues. Neither waits for the other. */
function upkeep(
  context: JobContext,
  connection: Connection,
  queues: Queues,
  frontier: RedisFrontier,
): Routine[] {
  const { lease } = connection.address;
  let recoverFrom = 0;
  const renewing = new Routine(async () => {
    await Promise.all([frontier.holdings.renew(), frontier.start.renew()]);
    return lease / 4;
  }, connection.fail);
  const recovering = new Routine(async () => {
    const count = performance.now() >= recoverFrom ? await queues.recoverStalled() : 0;
    if (count > 0)
      context.log.warn(
        `Took back ${requests(count)} from a worker that was silent for more than ${lease} ms.`,
      );
    return lease / 4;
  }, connection.fail);
  connection.onBack = () => {
    frontier.outbox.forget();
    // The other workers get time to come back and renew theirs.
    recoverFrom = performance.now() + lease;
    renewing.soon();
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
  const gates = new SharedGates(connection, context.options.jitter, (host) =>
    context.limits.configured(host),
  );
  const routines = [frontier.looking, ...upkeep(context, connection, queues, frontier)];
  const tables = new Map<string, Table<unknown>>([['start', frontier.start.table]]);

  const requeued = context.options.retryFailed ? await requeueFailures(connection, frontier.outbox) : 0;
  if (requeued > 0) context.log.info(`Queued ${requests(requeued, 'failed ')} again.`);
  const finished = connection.finished && requeued === 0;
  if (!finished) {
    connection.onNews = frontier.looking.soon;
    for (const routine of routines) routine.soon();
  }

  async function leave(): Promise<void> {
    await Promise.all([frontier.stop(), gates.close(), ...routines.map((routine) => routine.stop())]);
    if (finished) return;
    await frontier.holdings.giveBack(frontier.holdings.list());
    await connection.script('leave', worker);
  }

  return {
    frontier,
    sharedLimits: gates,
    durable: true,
    resumed: false,
    finished,
    table<T>(name: string): Table<T> {
      if (!tables.has(name)) tables.set(name, new Map());
      return tables.get(name) as Table<T>;
    },
    // Tables and groups stay in this process.
    checkStorable: () => {},
    startTurn: () => frontier.start.ask(),
    groupOpened: (id, parent, origin) => frontier.groupOpened(id, parent, origin),
    groupClosed: (id) => frontier.groupClosed(id),
    stopping: () => void frontier.stop().catch(connection.fail),
    async commit(): Promise<void> {
      try {
        await frontier.commit();
        await connection.call((client) =>
          client.hset(`${prefix}stats`, worker, JSON.stringify(context.stats)),
        );
      } catch (error) {
        // Cancelling a run that waits for Redis is no failure.
        if (!context.signal.aborted) throw error;
      }
    },
    finish: () => connection.script('finish'),
    async close(): Promise<void> {
      const timer = setTimeout(() => connection.close(), LEAVE_WITHIN);
      await leave().catch((error) => context.log.debug('Could not give the leases back', error));
      clearTimeout(timer);
      await connection.close();
    },
  };
}

/** Joins the job that the `job` option names, and makes it if it is not there. */
export async function openRedisJob(context: JobContext, listener: FrontierListener): Promise<Job> {
  const connection = await Connection.open(context, parseAddress(context.options.job as string));
  try {
    return await joinJob(context, listener, connection);
  } catch (error) {
    await connection.close();
    throw error;
  }
}
