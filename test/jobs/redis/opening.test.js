import assert from 'node:assert/strict';
import { test } from 'node:test';
import { inspect } from 'node:util';
import fc from 'fast-check';
import { readJob, request } from 'silkline';
import { parseAddress } from '../../../dist/jobs/redis/address.js';
import { rankOf } from '../../../dist/jobs/redis/priority.js';
import { freePort } from '../../support/programs.js';
import { needsRedis, startRedis } from '../../support/redis.js';
import { serve } from '../../support/site.js';
import { pages, pathsFrom, tree, worker } from './support/workers.js';

const without = (secret, code) => (error) => {
  assert.equal(error.code, code, error.message);
  assert.ok(!inspect(error, { depth: null }).includes(secret));
  return true;
};

test('a URL gives the server, the database and the parameters', () => {
  assert.deepEqual(parseAddress('rediss://me:a%2Fb@cache.example:7000/3?name=a+b&lease=500&patience=0'), {
    server: {
      host: 'cache.example',
      port: 7000,
      username: 'me',
      password: 'a/b',
      tls: { servername: 'cache.example' },
    },
    database: 3,
    label: 'rediss://cache.example:7000/3',
    name: 'a b',
    lease: 500,
    patience: 0,
  });
  const { server, database, lease } = parseAddress('REDIS://[::1]/');
  assert.deepEqual(
    [server.host, server.port, server.tls, database, lease],
    ['::1', 6379, undefined, 0, 10_000],
  );
});

test('a faulty URL is refused without its password', () => {
  const tails = [
    ':hunter2/x@h',
    'u:1?hunter2@h',
    'u:1#hunter2@h',
    ':hunter2%@h',
    ':hunter2@h/shop',
    ':hunter2@',
  ];
  tails.push(...['lease=5', 'lease=1s', 'name=', 'nmae=a'].map((query) => `:hunter2@h?${query}`));
  for (const tail of tails)
    assert.throws(() => parseAddress(`redis://${tail}`), without('hunter2', 'INVALID_OPTION'));
  assert.throws(() => parseAddress('redis://h?nmae=a'), /Did you mean "name"/);
});

test("priorities keep their order within BullMQ's range", () => {
  const finite = fc.oneof(fc.double({ noNaN: true, noDefaultInfinity: true }), fc.integer());
  const options = fc.record({ order: fc.constantFrom('breadth', 'depth'), startFirst: fc.boolean() });
  const ordered = fc.property(finite, finite, fc.nat(100), options, (a, b, depth, settings) => {
    const [high, low] = [Math.max(a, b), Math.min(a, b)].map((priority) =>
      rankOf({ priority, depth }, settings),
    );
    return Number.isInteger(high) && high >= 1 && high <= low && low < 2 ** 21;
  });
  fc.assert(ordered, { seed: 1, numRuns: 2000 });
  const rank = (priority, depth, order) => rankOf({ priority, depth }, { order, startFirst: false });
  for (let each = -20_000; each < 20_000; each++) assert.ok(rank(each + 1, 0) < rank(each, 0));
  assert.ok(rank(0, 3, 'depth') < rank(0, 2, 'depth'));
  assert.ok(rank(1, 0, 'depth') < rank(0, 99, 'depth'));
});

test('an unreachable Redis is an error without the password', async (t) => {
  const job = `redis://:hunter2@127.0.0.1:${await freePort()}`;
  await assert.rejects(worker(t, { start: [] }, { job }).done, without('hunter2', 'REDIS_UNREACHABLE'));
  await assert.rejects(readJob(job), {
    message: /Cannot reach Redis at redis:\/\/127.0.0.1:\d+: .*ECONNREFUSED/,
  });
});

test('a server that is no Redis is an error', async (t) => {
  const job = (await serve(t, {})).origin.replace('http', 'redis');
  await assert.rejects(worker(t, { start: [] }, { job }).done, { code: 'REDIS_UNREACHABLE' });
});

test('logins, databases and a user without channels', needsRedis, async (t) => {
  const redis = await startRedis(t, { requirepass: 'p/w' });
  const site = await serve(t, tree(5));
  const join = (login, tail = '') =>
    worker(t, { start: site.url('/0') }, { job: `redis://${login}127.0.0.1:${redis.port}${tail}` });
  await assert.rejects(join(':hunter2@').done, without('hunter2', 'REDIS_AUTH'));
  await assert.rejects(join('').done, { code: 'REDIS_AUTH' });
  await assert.rejects(join(':p%2Fw@', '/99').done, { code: 'REDIS_FAILED', message: /DB index/ });
  assert.deepEqual(await pathsFrom(join(':p%2Fw@', '/2')), pages(5));
  assert.equal(await redis.command('DBSIZE'), 0);

  await redis.command('ACL', 'SETUSER', 'me', 'on', '>pw', '~silkline:*', '+@all', 'resetchannels');
  const limited = join('me:pw@');
  assert.deepEqual(await pathsFrom(limited), pages(5));
  assert.match(limited.log.join(''), /does not let this user subscribe/);
});

test('jobs share a Redis by name, and each belongs to one spider and format', needsRedis, async (t) => {
  const redis = await startRedis(t, { 'maxmemory-policy': 'allkeys-lru' });
  const site = await serve(t, tree(5));
  const join = (name, query = '') => worker(t, { name, start: site.url('/0') }, { job: redis.url + query });
  await assert.rejects(readJob(redis.url), { code: 'JOB_NOT_FOUND' });
  const workers = [join('a'), join('b'), join('a', '?name=a:q')];
  for (const each of workers) assert.deepEqual(await pathsFrom(each), pages(5));
  assert.match(workers[0].log.join(''), /eviction policy "allkeys-lru"/);
  await assert.rejects(readJob(redis.url), { code: 'JOB_NOT_FOUND', message: /"a", "a:q", "b"/ });
  assert.equal((await readJob(`${redis.url}?name=a:q`)).spider, 'a');

  await assert.rejects(join('b', '?name=a').done, { code: 'JOB_OTHER_SPIDER', message: /"a", not to "b"/ });
  await redis.command('HSET', 'silkline:a:meta', 'format', 7);
  await assert.rejects(join('a').done, { code: 'JOB_FORMAT', message: /format 7/ });
  await assert.rejects(readJob(`${redis.url}?name=a`), { code: 'JOB_FORMAT' });
});

test('a worker without a callback that the job needs fails, and loses nothing', needsRedis, async (t) => {
  const { url } = await startRedis(t);
  const site = await serve(t, () => '');
  const product = () => ({ path: 'product' });
  const spider = { start: site.url(), parse: () => request(site.url('/p'), { callback: 'product' }) };
  await worker(t, { ...spider, callbacks: { product } }, { job: url, maxPages: 1 }).done;
  const renamed = worker(t, { ...spider, callbacks: { products: product } }, { job: url });
  await assert.rejects(renamed.done, { code: 'UNKNOWN_CALLBACK' });
  assert.deepEqual(await pathsFrom(worker(t, { ...spider, callbacks: { product } }, { job: url })), [
    'product',
  ]);
});
