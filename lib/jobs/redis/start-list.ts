import { SilklineError } from '../../base/error.js';
import type { JobContext } from '../context.js';
import { isSameList, type StartList, startListOf, unreadListWarning } from '../start-list.js';
import type { Connection } from './connection.js';

/** Recorded for a job that began without a list. No list has this hash. */
const OWN_START: StartList = { name: 'the spider', hash: 'none' };
/** Recorded for a job of format 1 that has read its `start`. That format did not record what it had read. */
const UNKNOWN_LIST: StartList = { name: 'an unknown list' };

/** Records the list of `--start`, and refuses another. The workers of a shared job cannot read `start` a second time. */
export async function checkStartList({ spider, log }: JobContext, connection: Connection): Promise<void> {
  const list = await startListOf(spider);
  const meta = `${connection.prefix}meta`;
  const wasRead = await connection.call((client) => client.hget(meta, 'startRead'));
  const first = wasRead ? UNKNOWN_LIST : (list ?? OWN_START);
  await connection.call((client) => client.hsetnx(meta, 'startList', JSON.stringify(first)));
  if (!list) return;
  const [text, read, reader] = await connection.call(async (client) => [
    ...(await client.hmget(meta, 'startList', 'startRead')),
    await client.get(`${connection.prefix}reader`),
  ]);
  const recorded: StartList = JSON.parse(text as string);
  if (isSameList(list, recorded)) return;
  if (!read && !reader) {
    if (recorded.hash && recorded.hash !== OWN_START.hash) log.warn(unreadListWarning(list, recorded));
    await connection.call((client) => client.hset(meta, 'startList', JSON.stringify(list)));
  } else if (list.hash && recorded.hash) {
    const message = `The job ${connection.title} has read its start URLs from ${recorded.name}, and ${list.name} now has other content. Give every worker the same list, or start a new job with ?name= in the URL.`;
    throw new SilklineError('START_CHANGED', message);
  } else
    log.warn(
      `The job already has a start list, so the URLs of ${list.name} might not be read. To be sure that they are, start a new job with ?name= in the URL.`,
    );
}
