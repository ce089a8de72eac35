import type { Redis } from 'ioredis';
import { isRecord } from '../../base/check.js';
import { SilklineError } from '../../base/error.js';
import { lacksNothing } from '../../base/stats.js';
import type { JobReport } from '../job-report.js';
import { type Address, parseAddress } from './address.js';
import { connect, createClient, disconnect, redisError } from './client.js';
import { summarizeFailures } from './failures.js';
import { checkFormat, JOBS, prefixOf } from './layout.js';
import { checkServer, whenReady } from './server-checks.js';

/** How long a reader waits for a Redis that is still loading its data. */
const MAX_WAIT = 5000;

/** Stats whose value for the whole job is the maximum over the workers, not the sum. */
const PEAKS: readonly string[] = ['depth', 'elapsed', 'peakMemory'];

function addUp(
  total: Record<string, unknown>,
  figures: Record<string, unknown>,
  peaks = PEAKS,
): typeof total {
  const sums = new Map(Object.entries(total));
  for (const [name, value] of Object.entries(figures)) {
    const before = sums.get(name);
    if (typeof before === 'number' && typeof value === 'number') {
      sums.set(name, peaks.includes(name) ? Math.max(before, value) : before + value);
    } else sums.set(name, isRecord(before) && isRecord(value) ? addUp(before, value, []) : (before ?? value));
  }
  return Object.fromEntries(sums);
}

async function nameOf(client: Redis, { name, label }: Address): Promise<string> {
  const listed = (await client.smembers(JOBS)).sort();
  const exists = await Promise.all(listed.map((each) => client.exists(`${prefixOf(each)}meta`)));
  const names = listed.filter((_, at) => exists[at]);
  const found = name ?? (names.length === 1 ? names[0] : undefined);
  if (found !== undefined && names.includes(found)) return found;
  const problem = name === undefined ? (names.length > 0 ? 'several jobs' : 'no job') : `no job "${name}"`;
  const choice = names.map((each) => `"${each}"`).join(', ');
  const advice = choice && ` Choose with ?name= in the URL: ${choice}.`;
  throw new SilklineError('JOB_NOT_FOUND', `Redis at ${label} has ${problem}.${advice}`);
}

async function report(client: Redis, address: Address, maxFailures: number): Promise<JobReport> {
  const name = await nameOf(client, address);
  const prefix = prefixOf(name);
  const meta = await client.hgetall(`${prefix}meta`);
  checkFormat(Number(meta.format), `"${name}" in ${address.label}`);
  const busy = await client.smembers(`${prefix}busy`);
  const leased = await Promise.all(busy.map((queueName) => client.llen(`${prefix}q:${queueName}:active`)));
  const workers = (await client.hvals(`${prefix}stats`)).map((text) => JSON.parse(text));
  const { finishReason: _perWorker, ...stats } = workers.reduce((total, each) => addUp(total, each), {});
  const running = await client.exists(`${prefix}alive`);
  const { failed, missing, failures } = await summarizeFailures(prefix, (step) => step(client), maxFailures);
  const complete = Boolean(meta.finished) && lacksNothing({ ...stats, missing });
  return {
    spider: meta.spider as string,
    format: Number(meta.format),
    state: meta.finished ? 'finished' : running ? 'running' : 'stopped',
    queued: leased.reduce((sum, each) => sum + each, Number(meta.queued ?? 0)),
    failed,
    startRead: meta.startRead === '1',
    stats: { ...stats, missing, complete },
    feeds: [],
    failures,
  };
}

/** Reads a job without joining it. The stats are those of all its workers, added up. */
export async function readRedisJob(url: string, maxFailures: number): Promise<JobReport> {
  const address = parseAddress(url);
  const client = await createClient(address);
  try {
    return await whenReady({ ...address, patience: Math.min(address.patience, MAX_WAIT) }, async () => {
      await connect(client, address);
      await checkServer(client, address);
      return report(client, address, maxFailures);
    });
  } catch (error) {
    throw redisError(error, address);
  } finally {
    await disconnect(client);
  }
}
