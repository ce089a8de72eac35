import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { QueueKeys, RedisQueueBackend } from 'bullmq';
import { parseAddress } from '../../../dist/jobs/redis/address.js';
import { TESTED_BULLMQ } from '../../../dist/jobs/redis/bullmq-layout.js';
import { Connection } from '../../../dist/jobs/redis/connection.js';
import { Queues } from '../../../dist/jobs/redis/queues.js';
import { needsRedis, startRedis } from '../../support/redis.js';
import { serve } from '../../support/site.js';
import { pages, pathsFrom, tree, worker } from './support/workers.js';

const QUEUE = 'silkline:test:q:host:';
const LOCK = `${QUEUE}a:lock`;
const entry = (id, notBefore) => ({
  queueName: 'host',
  id,
  keyed: true,
  rank: 5,
  stored: { url: id, notBefore },
});

/** One worker's queues, without a crawl around them. `keys` lists what BullMQ has in Redis. */
async function openQueues(t) {
  const redis = await startRedis(t);
  const stop = new AbortController();
  const context = { spider: { name: 'test' }, signal: stop.signal, log: { warn() {} } };
  const connection = await Connection.open(context, parseAddress(redis.url));
  t.after(() => {
    stop.abort();
    return connection.close();
  });
  const { client } = connection;
  const keys = async () => (await client.keys(`${QUEUE}*`)).map((key) => key.slice(QUEUE.length)).sort();
  return { queues: await Queues.open(connection), client, id: connection.worker, keys };
}

async function leaseOne(t) {
  const opened = await openQueues(t);
  await opened.queues.add([entry('a')]);
  return { ...opened, lease: await opened.queues.take('host') };
}

test('a renewal that overlaps an acknowledgement leaves no lock behind', needsRedis, async (t) => {
  const { queues, lease, keys } = await leaseOne(t);
  await Promise.all([queues.complete([lease]), queues.renew([lease])]);
  await queues.renew([lease]);
  assert.deepEqual(await keys(), []);
});

test('a renewal does not lock a request that was given back', needsRedis, async (t) => {
  const { queues, lease, client } = await leaseOne(t);
  await queues.giveBack([lease]);
  await queues.renew([lease]);
  assert.equal(await client.get(LOCK), null);
});

test("a renewal restores an expired lock, and leaves another worker's lock alone", needsRedis, async (t) => {
  const { queues, lease, client, id } = await leaseOne(t);
  await client.del(LOCK);
  await queues.renew([lease]);
  assert.equal(await client.get(LOCK), id);
  assert.ok((await client.pttl(LOCK)) > 0);
  await client.set(LOCK, 'other');
  await queues.renew([lease]);
  await queues.complete([lease]);
  assert.deepEqual([await client.get(LOCK), await client.llen(`${QUEUE}active`)], ['other', 1]);
});

test('a request whose lock has expired is acknowledged, also during a renewal', needsRedis, async (t) => {
  const { queues, client, keys } = await openQueues(t);
  for (const id of ['alone', 'renewed']) {
    await queues.add([entry(id)]);
    const leases = [await queues.take('host')];
    await client.del(`${QUEUE}${id}:lock`);
    await Promise.all([queues.renew(id === 'renewed' ? leases : []), queues.complete(leases)]);
    assert.deepEqual(await keys(), [], id);
  }
});

test("BullMQ's key layout is the one that the Lua scripts use", needsRedis, async (t) => {
  const changed = (what) =>
    `BullMQ's key layout has changed: ${what}. Update lua-queues.ts, lua-seen.ts and bullmq-layout.ts in lib/jobs/redis before you widen the peer range.`;
  const { queues, client, keys } = await openQueues(t).catch((error) => assert.fail(changed(error.message)));
  assert.deepEqual(await client.keys('silkline:test:probe*'), []);

  await queues.add([entry('a'), entry('b'), entry('c', Date.now() + 60_000)]);
  await queues.take('host');
  const expected = ['a', 'a:lock', 'active', 'b', 'c', 'delayed', 'id', 'meta', 'pc', 'prioritized'];
  await queues.reindex(['host']);
  assert.deepEqual(await keys(), expected, changed(`a queue has the keys ${await keys()}`));

  // The first check marks the request as possibly stalled, and the second recovers it.
  for (const _ of [1, 2]) {
    await client.del(LOCK, `${QUEUE}stalled-check`, 'silkline:test:sweep');
    await queues.recoverStalled();
  }
  const waiting = await client.lrange(`${QUEUE}wait`, 0, -1);
  assert.deepEqual(waiting, ['a'], changed('a stalled job does not return to the list "wait"'));
  assert.deepEqual(
    await queues.add([entry('b')]),
    [false],
    changed('a job is added although its key exists'),
  );

  await client.zadd(`${QUEUE}delayed`, 4096, 'c');
  const leases = [await queues.take('host'), await queues.take('host'), await queues.take('host')];
  await queues.complete(leases);
  assert.deepEqual(await keys(), [], changed(`an empty queue leaves the keys ${await keys()}`));
});

test('the peer range of BullMQ is the tested one', () => {
  const manifest = JSON.parse(readFileSync(new URL('../../../package.json', import.meta.url), 'utf8'));
  assert.equal(manifest.peerDependencies.bullmq, TESTED_BULLMQ);
  assert.equal(manifest.devDependencies.bullmq, TESTED_BULLMQ);
});

test('a BullMQ with an unknown layout is refused by name before any request', needsRedis, async (t) => {
  const { url } = await startRedis(t);
  const site = await serve(t, tree(3));
  const join = () => worker(t, { start: site.url('/0') }, { job: url });
  const { toKey } = QueueKeys.prototype;
  const backend = RedisQueueBackend.prototype;
  const { addJobToTransaction, moveToActive } = backend;
  function renamedKey(name, type) {
    return toKey.call(this, name, type === 'prioritized' ? 'ranked' : type);
  }
  function otherScore(transaction, job, id) {
    return addJobToTransaction.call(this, transaction, { ...job, opts: { ...job.opts, priority: 1 } }, id);
  }
  function noLock() {
    return moveToActive.call(this, '0');
  }
  const changes = [
    [QueueKeys.prototype, 'toKey', renamedKey, 'no key "prioritized"'],
    [backend, 'addJobToTransaction', otherScore, 'scores in "prioritized"'],
    [backend, 'moveToActive', noLock, 'no key "<id>:lock"'],
    [backend, 'extendLocks', undefined, 'no function extendLocks'],
  ];
  for (const [target, name, replacement, difference] of changes) {
    const original = target[name];
    target[name] = replacement;
    const message = new RegExp(`^BullMQ \\d+\\.\\d+\\.\\d+ .*${difference}.*npm install bullmq@~`);
    await assert.rejects(join().done, { code: 'BULLMQ_UNSUPPORTED', message }).finally(() => {
      target[name] = original;
    });
  }
  assert.deepEqual(site.paths(), []);
  assert.deepEqual(await pathsFrom(join()), pages(3));
});
