import type { Redis } from 'ioredis';
import { messageOf, SilklineError } from '../../base/error.js';
import { loadPeer } from '../../base/load.js';
import type { Address } from './address.js';

const CONNECT_TIMEOUT = 5000;
const REPLY_TIMEOUT = 30_000;

export function loadRedisPeer<T>(load: () => Promise<T>): Promise<T> {
  return loadPeer('bullmq ioredis', 'A job in Redis', load);
}

/**
 * Creates a client that never reconnects, queues or resends by itself. After an outage, `Connection` must check that
 * the job still exists before any other command is sent.
 */
export async function createClient({ server }: Address): Promise<Redis> {
  const { Redis } = await loadRedisPeer(() => import('ioredis'));
  const client = new Redis({
    ...server,
    protocol: 2,
    lazyConnect: true,
    // ioredis would wait in silence while Redis loads its data. The LOADING error says what is going on.
    enableReadyCheck: false,
    retryStrategy: null,
    maxRetriesPerRequest: null,
    enableOfflineQueue: false,
    autoResendUnfulfilledCommands: false,
    autoResubscribe: false,
    socketTimeout: REPLY_TIMEOUT,
    disconnectTimeout: 100,
  });
  return client.on('error', () => {});
}

/** Closes the socket, and resolves when the client has ended. */
export async function disconnect(client: Redis): Promise<void> {
  if (client.status === 'end' || client.status === 'wait') return;
  const ended = new Promise((resolve) => client.once('end', resolve));
  client.disconnect();
  await ended;
}

/** Connects, or rejects with the underlying error. ioredis itself would only report "Connection is closed". */
export async function connect(client: Redis, { database }: Address): Promise<void> {
  await disconnect(client);
  let reject: (error: Error) => void = () => {};
  const failed = new Promise<never>((_, rejectPromise) => {
    reject = rejectPromise;
  });
  const timer = setTimeout(() => reject(new Error(`no answer in ${CONNECT_TIMEOUT} ms`)), CONNECT_TIMEOUT);
  client.on('error', reject);
  try {
    await Promise.race([failed, client.connect()]);
    if (database) await client.select(database);
  } catch (error) {
    await disconnect(client);
    throw error;
  } finally {
    clearTimeout(timer);
    client.off('error', reject);
  }
}

export function unsupportedMode({ label }: Address, mode: 'Cluster' | 'Sentinel'): SilklineError {
  const message = `Redis at ${label} is a Redis ${mode}, which a job cannot use. Give the URL of a single primary.`;
  return new SilklineError('REDIS_UNSUPPORTED', message);
}

/** Converts an error to a coded one. It has no `cause`, because an ioredis error can contain the password. */
export function redisError(thrown: unknown, address: Address): SilklineError {
  const { label, server } = address;
  if (thrown instanceof SilklineError) return thrown;
  const [first = thrown] = (thrown as { previousErrors?: unknown[] }).previousErrors ?? [];
  const reason = messageOf(first).replace(/\.$/, '');
  if (/\b(NOAUTH|WRONGPASS)\b/.test(reason)) {
    const message = `Redis at ${label} refused the login. Put the user and password in the URL: redis://user:password@host.`;
    return new SilklineError('REDIS_AUTH', message);
  }
  if (/\bOOM\b/.test(reason)) {
    const message = `Redis at ${label} is out of memory. Raise its maxmemory and start the workers again: the job resumes.`;
    return new SilklineError('REDIS_FULL', message);
  }
  if (/^(MOVED|CROSSSLOT|CLUSTERDOWN)\b|in cluster mode|in a cluster node/.test(reason))
    return unsupportedMode(address, 'Cluster');
  if (isReplyError(first))
    return new SilklineError('REDIS_FAILED', `Redis at ${label} refused a command: ${reason}.`);
  const remedy =
    server.tls && /certificate|\b(ssl|tls)|ECONNRESET|EPIPE|closed|writeable/i.test(reason)
      ? 'Name the files for TLS in the URL: "ca" to trust the server, and "cert" and "key" if it asks for a client certificate'
      : 'Check that Redis is running at that address';
  const message = `Cannot reach Redis at ${label}: ${reason.trim()}. ${remedy}.`;
  return new SilklineError('REDIS_UNREACHABLE', message);
}

export function isReplyError(thrown: unknown): boolean {
  return thrown instanceof Error && thrown.name === 'ReplyError';
}
