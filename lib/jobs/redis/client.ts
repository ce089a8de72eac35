import type { Redis } from 'ioredis';
import { messageOf, SilklineError } from '../../base/error.js';
import { loadPeer } from '../../base/load.js';
import type { Address } from './address.js';

const CONNECT_WITHIN = 5000;
const ANSWER_WITHIN = 30_000;

export function loadRedisPeer<T>(load: () => Promise<T>): Promise<T> {
  return loadPeer('bullmq ioredis', 'A job in Redis', load);
}

/** A client that never connects, queues or repeats by itself: a Redis that is back must be checked first. */
export async function createClient({ server }: Address): Promise<Redis> {
  const { Redis } = await loadRedisPeer(() => import('ioredis'));
  const client = new Redis({
    ...server,
    protocol: 2,
    lazyConnect: true,
    retryStrategy: null,
    maxRetriesPerRequest: null,
    enableOfflineQueue: false,
    autoResendUnfulfilledCommands: false,
    autoResubscribe: false,
    socketTimeout: ANSWER_WITHIN,
    disconnectTimeout: 100,
  });
  return client.on('error', () => {});
}

/** Closes the socket, and resolves when the client knows it. */
export async function hangUp(client: Redis): Promise<void> {
  if (client.status === 'end' || client.status === 'wait') return;
  const ended = new Promise((resolve) => client.once('end', resolve));
  client.disconnect();
  await ended;
}

/** Rejects with the first thing that went wrong, where ioredis would only say that the connection is closed. */
export async function connect(client: Redis, { database }: Address): Promise<void> {
  await hangUp(client);
  let refuse: (error: Error) => void = () => {};
  const refused = new Promise<never>((_, reject) => {
    refuse = reject;
  });
  const timer = setTimeout(() => refuse(new Error(`no answer in ${CONNECT_WITHIN} ms`)), CONNECT_WITHIN);
  client.on('error', refuse);
  try {
    await Promise.race([refused, client.connect()]);
    if (database) await client.select(database);
  } catch (error) {
    await hangUp(client);
    throw error;
  } finally {
    clearTimeout(timer);
    client.off('error', refuse);
  }
}

/** No `cause` is kept: an ioredis error carries its command's arguments, and those may be a password. */
export function redisError(thrown: unknown, { label }: Address): SilklineError {
  if (thrown instanceof SilklineError) return thrown;
  const [first = thrown] = (thrown as { previousErrors?: unknown[] }).previousErrors ?? [];
  const said = messageOf(first).replace(/\.$/, '');
  if (/\b(NOAUTH|WRONGPASS)\b/.test(said)) {
    const message = `Redis at ${label} refused the login. Give the right one as redis://user:password@host.`;
    return new SilklineError('REDIS_AUTH', message);
  }
  if (/\bOOM\b/.test(said)) {
    const message = `Redis at ${label} is out of memory. Raise its maxmemory and start the workers again: the job resumes.`;
    return new SilklineError('REDIS_FULL', message);
  }
  if (isReply(first)) return new SilklineError('REDIS_FAILED', `Redis at ${label} refused: ${said}.`);
  const message = `Cannot reach Redis at ${label}: ${said}. Check that it runs there.`;
  return new SilklineError('REDIS_UNREACHABLE', message);
}

export function isReply(thrown: unknown): boolean {
  return thrown instanceof Error && thrown.name === 'ReplyError';
}
