import { setTimeout as sleep } from 'node:timers/promises';
import type { Redis } from 'ioredis';
import { messageOf, SilklineError } from '../../base/error.js';
import type { Address } from './address.js';
import { isReplyError, redisError, unsupportedMode } from './client.js';

/** BullMQ needs this version, and so do scripts that write after they have read the clock. */
const MIN_MAJOR_VERSION = 5;

/** States that Redis leaves by itself: it loads its data, runs a long script, or waits for its replicas or primary. */
const PASSING_STATES: RegExp = /\b(LOADING|BUSY|NOREPLICAS|MASTERDOWN)\b/;
/** These pass in a failover or a restart. At the start, READONLY more often means that the URL names a replica. */
const FAILOVER_ERRORS: RegExp = /\b(READONLY|NOSCRIPT)\b/;
const FIRST_CONNECT_RETRY_TIME = 800;

/** The word of `pattern` in an error, or in the errors of a refused transaction. */
function findWord(thrown: unknown, pattern: RegExp): string | undefined {
  const { previousErrors = [] } = thrown as { previousErrors?: unknown[] };
  return pattern.exec([thrown, ...previousErrors].map(messageOf).join(' '))?.[1];
}

/** The name of the temporary state that made Redis refuse a command, if that was the cause. */
export function transientState(thrown: unknown): string | undefined {
  return findWord(thrown, PASSING_STATES) ?? findWord(thrown, FAILOVER_ERRORS);
}

/**
 * Retries the first contact with Redis. It waits up to `patience` for a temporary state, and calls `onWait` once.
 * It retries other errors only briefly, which covers a restart, because the URL may simply be wrong.
 */
export async function whenReady<T>(
  address: Address,
  attempt: () => Promise<T>,
  { signal, onWait }: { signal?: AbortSignal; onWait?: (state: string) => void } = {},
): Promise<T> {
  const started = performance.now();
  let waiting = false;
  for (;;) {
    try {
      return await attempt();
    } catch (error) {
      const state = findWord(error, PASSING_STATES);
      if (state && !waiting) onWait?.(state);
      waiting ||= state !== undefined;
      const limit = Math.max(waiting ? address.patience : 0, FIRST_CONNECT_RETRY_TIME);
      const transient = transientState(error) || redisError(error, address).code === 'REDIS_UNREACHABLE';
      if (!transient || performance.now() - started > limit) throw error;
    }
    await sleep(200, undefined, { signal }).catch(() => signal?.throwIfAborted());
  }
}

/** Refuses a Cluster, a Sentinel and a version that is too old. A user who may not run INFO is not checked. */
export async function checkServer(client: Redis, address: Address): Promise<void> {
  const info = await client.info('server').catch((error) => {
    if (!isReplyError(error) || /\bNOAUTH\b/.test(messageOf(error))) throw error;
    return '';
  });
  const mode = /^(?:redis|server)_mode:(cluster|sentinel)/m.exec(info)?.[1];
  if (mode) throw unsupportedMode(address, mode === 'cluster' ? 'Cluster' : 'Sentinel');
  const version = /^redis_version:(\S+)/m.exec(info)?.[1];
  if (version === undefined || Number.parseInt(version, 10) >= MIN_MAJOR_VERSION) return;
  const message = `Redis at ${address.label} is version ${version}, and a job needs ${MIN_MAJOR_VERSION}.0 or later. Upgrade Redis.`;
  throw new SilklineError('REDIS_UNSUPPORTED', message);
}
