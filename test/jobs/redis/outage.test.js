import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { readJob } from 'silkline';
import { Journal } from '../../../dist/jobs/redis/journal.js';
import { until } from '../../support/programs.js';
import { needsRedis, startRedis } from '../../support/redis.js';
import { serve } from '../../support/site.js';
import { pages, pathsFrom, range, sorted, tree, worker } from './support/workers.js';

/** A site whose pages wait, from the `from`th on, until `open` is called. */
async function haltingSite(t, count, from) {
  let open;
  const opened = new Promise((resolve) => (open = resolve));
  const page = tree(count);
  const site = await serve(t, (req) => (site.log.length < from ? page(req) : opened.then(() => page(req))));
  return { ...site, open, halted: () => until(() => site.log.length >= from) };
}

test('workers survive a restart that takes longer than their leases', needsRedis, async (t) => {
  const redis = await startRedis(t, { appendonly: 'yes' });
  const site = await haltingSite(t, 200, 60);
  const workers = range(2).map(() =>
    worker(t, { start: site.url('/0') }, { job: `${redis.url}?lease=1200` }),
  );
  await site.halted();
  await redis.kill('SIGTERM');
  site.open();
  await sleep(1300);
  await redis.start();
  assert.deepEqual([...new Set(await pathsFrom(...workers))], sorted(pages(200)));
  for (const { log } of workers) assert.match(log.join(''), /Lost Redis.*is back/s);
});

test('connections that break in the middle of commands lose nothing', needsRedis, async (t) => {
  const redis = await startRedis(t);
  let cuts = 0;
  const proxy = createServer((client) => {
    const server = connect(redis.port, '127.0.0.1');
    let chunks = 0;
    for (const [from, to] of [
      [client, server],
      [server, client],
    ]) {
      from
        .setNoDelay()
        .on('error', () => {})
        .on('close', () => to.destroy());
      from.on('data', (chunk) => {
        if (site.log.length < 5 || cuts === 12 || ++chunks < 20 + cuts) return to.write(chunk);
        cuts++;
        to.write(chunk.subarray(0, chunk.length >> 1), () => from.destroy());
        from.pause();
      });
    }
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  t.after(() => proxy.close());
  const site = await serve(t, tree(300));
  const job = `redis://127.0.0.1:${proxy.address().port}?lease=500`;
  const only = worker(t, { start: site.url('/0') }, { job, checkpointInterval: 10 });
  assert.deepEqual([...new Set(await pathsFrom(only))], sorted(pages(300)));
  assert.equal(cuts, 12);
});

const losses = {
  'comes back empty': [(redis) => redis.kill().then(redis.start), /is gone/],
  'is flushed': [(redis) => redis.command('FLUSHALL'), /is gone/],
};

for (const [name, [lose, message]] of Object.entries(losses)) {
  test(`a Redis that ${name} fails the crawl instead of ending it`, needsRedis, async (t) => {
    const redis = await startRedis(t);
    const site = await haltingSite(t, 200, 20);
    const workers = range(2).map(() => worker(t, { start: site.url('/0') }, { job: redis.url }));
    await site.halted();
    await lose(redis);
    site.open();
    for (const { done } of workers) await assert.rejects(done, { code: 'JOB_LOST', message });
    const anew = worker(t, { start: site.url('/0') }, { job: redis.url });
    assert.deepEqual(await pathsFrom(anew), sorted(pages(200)));
  });
}

test('workers repeat what a crashed Redis has forgotten', needsRedis, async (t) => {
  const redis = await startRedis(t);
  const site = await haltingSite(t, 80, 30);
  async function* start() {
    await redis.command('SAVE');
    yield site.url('/0');
  }
  const workers = range(2).map(() => worker(t, { start }, { job: `${redis.url}?lease=2000` }));
  await site.halted();
  await until(async () => (await readJob(redis.url)).startRead);
  await redis.kill().then(redis.start);
  site.open();
  assert.deepEqual([...new Set(await pathsFrom(...workers))], sorted(pages(80)));
});

test('the journal repeats only what was lost, and says when it cannot', async () => {
  const journal = new Journal(25);
  const sent = [];
  for (const _ of range(4)) await journal.record(10, async (number) => sent.push(number));
  assert.deepEqual(
    [await journal.replay(1), await journal.replay(3), await journal.replay(2)],
    [false, true, true],
  );
  assert.deepEqual(sent, [1, 2, 3, 4, 4, 3, 4]);
});

test(
  'a worker gives up after `patience` milliseconds, and can be cancelled before that',
  needsRedis,
  async (t) => {
    const redis = await startRedis(t);
    const site = await haltingSite(t, 200, 20);
    const [hasty, patient] = [100, 600_000].map((ms) =>
      worker(t, { start: site.url('/0') }, { job: `${redis.url}?patience=${ms}` }),
    );
    await site.halted();
    await redis.kill();
    site.open();
    await assert.rejects(hasty.done, { code: 'REDIS_UNREACHABLE' });
    patient.stream.destroy();
    await patient.run.closed;
    assert.equal(patient.run.stats.finishReason, 'cancelled');
  },
);

test('a full Redis fails the worker, and the job resumes once there is room', needsRedis, async (t) => {
  const redis = await startRedis(t);
  const site = await haltingSite(t, 200, 20);
  const options = { job: `${redis.url}?lease=500` };
  const first = worker(t, { start: site.url('/0') }, options);
  await site.halted();
  await redis.command('CONFIG', 'SET', 'maxmemory', 1);
  site.open();
  await assert.rejects(first.done, { code: 'REDIS_FULL' });
  await redis.command('CONFIG', 'SET', 'maxmemory', 0);
  const rest = await pathsFrom(worker(t, { start: site.url('/0') }, options));
  assert.deepEqual(sorted(new Set([...first.items.map(({ path }) => path), ...rest])), sorted(pages(200)));
});
