import { SilklineError } from '../../base/error.js';
import type { JobContext } from '../context.js';
import { isSameList, type StartList, startListOf, unreadListWarning } from '../start-list.js';
import type { Connection } from './connection.js';

/** Records the list of `--start`, and refuses another. The workers of a shared job cannot read `start` a second time. */
export async function checkStartList({ spider, log }: JobContext, connection: Connection): Promise<void> {
  const list = await startListOf(spider);
  if (!list) return;
  const meta = `${connection.prefix}meta`;
  await connection.call((client) => client.hsetnx(meta, 'startList', JSON.stringify(list)));
  const [text, read, reader] = await connection.call(async (client) => [
    ...(await client.hmget(meta, 'startList', 'startRead')),
    await client.get(`${connection.prefix}reader`),
  ]);
  const recorded: StartList = JSON.parse(text as string);
  if (isSameList(list, recorded)) return;
  if (!read && !reader) {
    if (recorded.hash) log.warn(unreadListWarning(list, recorded));
    await connection.call((client) => client.hset(meta, 'startList', JSON.stringify(list)));
  } else if (list.hash && recorded.hash) {
    const message = `The job ${connection.title} has the start list ${recorded.name}, and ${list.name} has other content. Give every worker the same list, or start a new job with ?name= in the URL.`;
    throw new SilklineError('START_CHANGED', message);
  } else
    log.warn(
      `The job already has a start list, so the URLs of ${list.name} might not be read. To be sure that they are, start a new job with ?name= in the URL.`,
    );
}
