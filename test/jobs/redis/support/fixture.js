// The spider and the site of test/fixtures/redis-job-format-1.json. That job names these callbacks and pages, so keep them.
import { request } from 'silkline';
import { FAR, SITE, VALUES } from '../../folder/support/fixture-spider.js';

const to = (path, init) => request(SITE + path, { callback: 'page', ...init });

export const spider = {
  name: 'fixture',
  options: { concurrency: 1, robots: false, retries: 0, log: 'silent' },
  start: `${SITE}/`,
  parse: () => [
    to('/done', { priority: 9 }),
    to('/broken', { priority: 8 }),
    to('/leased', { priority: 7 }),
    to('/form', { priority: 6, body: 'a=1', headers: { 'x-note': 'kept' }, data: VALUES, timeout: 60_000 }),
    to('/second', { priority: -1, dedupe: false }),
    to('/first', { priority: 1 }),
    to('/far', { notBefore: FAR }),
  ],
  callbacks: {
    *page({ url, text, data, request }) {
      yield { path: new URL(url).pathname, text, data, overrides: request.overrides };
      if (url.endsWith('/second')) yield* [to('/done'), to('/first'), to('/new')];
    },
  },
};

const COMMANDS = {
  string: { read: ['GET'], write: 'SET' },
  hash: { read: ['HGETALL'], write: 'HSET' },
  set: { read: ['SMEMBERS'], write: 'SADD' },
  list: { read: ['LRANGE', 0, -1], write: 'RPUSH' },
  zset: { read: ['ZRANGE', 0, -1, 'WITHSCORES'], write: 'ZADD' },
};

/** The commands that make the database again, as it is once every lease has run out. BullMQ's event streams are left out. */
export async function commandsOf(redis) {
  const commands = [];
  for (const key of (await redis.command('KEYS', '*')).sort()) {
    const type = await redis.command('TYPE', key);
    if (!COMMANDS[type] || (await redis.command('PTTL', key)) !== -1) continue;
    const [read, ...rest] = COMMANDS[type].read;
    const values = [await redis.command(read, key, ...rest)].flat();
    commands.push([COMMANDS[type].write, key, ...(type === 'zset' ? values.reverse() : values)]);
  }
  return commands;
}
