import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../../support/programs.js';
import { needsRedis, startRedis } from '../../support/redis.js';
import { serve } from '../../support/site.js';
import { pages, pathsFrom, range, sorted, tree, worker } from './support/workers.js';

async function commandCount(redis) {
  return Number(/total_commands_processed:(\d+)/.exec(await redis.command('INFO', 'stats'))[1]);
}

test('perHost holds across workers, and each of them gets slots', needsRedis, async (t) => {
  const { url } = await startRedis(t);
  let open = 0;
  let most = 0;
  const site = await serve(t, async () => {
    most = Math.max(most, ++open);
    await sleep(10);
    open--;
    return '';
  });
  const spider = { start: pages(90).map(site.url) };
  const workers = range(3).map(() => worker(t, spider, { job: url, perHost: 2 }));
  assert.deepEqual(await pathsFrom(...workers), sorted(pages(90)));
  assert.equal(most, 2);
  for (const { items } of workers) assert.ok(items.length >= 10, `a worker got ${items.length} pages`);
});

test('a slot is kept for as long as its download takes', needsRedis, async (t) => {
  const { url } = await startRedis(t);
  const site = await serve(t, (req) => (req.url === '/0' ? sleep(2200, '') : ''));
  const spider = { start: pages(6).map(site.url) };
  const options = { job: `${url}?lease=1500`, perHost: 1 };
  const first = worker(t, spider, options);
  await until(() => site.log.length > 0);
  assert.deepEqual(await pathsFrom(first, worker(t, spider, options)), pages(6));
  assert.ok(site.log[1].at - site.log[0].at >= 2190);
});

test('delay holds across workers, for side requests too', needsRedis, async (t) => {
  const { url } = await startRedis(t);
  const site = await serve(t, () => '');
  const parse = async (response) => void (await response.fetch('/side'));
  const spider = { start: pages(5).map(site.url), parse };
  const began = performance.now();
  await pathsFrom(...range(3).map(() => worker(t, spider, { job: url, delay: 120, jitter: 0 })));
  assert.equal(site.log.length, 10);
  for (const [before, { at }] of site.log.entries()) assert.ok(at - began >= before * 120);
});

test('a Retry-After that one worker gets pauses the others', needsRedis, async (t) => {
  const { url } = await startRedis(t);
  const site = await serve(t, (_req, res) =>
    site.log.length === 4 ? void res.writeHead(429, { 'retry-after': '1' }).end() : '',
  );
  const spider = { start: pages(20).map(site.url) };
  const workers = range(3).map(() => worker(t, spider, { job: url, perHost: 1 }));
  assert.deepEqual(await pathsFrom(...workers), sorted(pages(20)));
  assert.ok(site.log[4].at - site.log[3].at >= 990, `only ${site.log[4].at - site.log[3].at} ms`);
});

for (const kind of ['delayed', 'silent']) {
  test(
    `a ${kind} host with most of the queue blocks no other, and causes no busy polling`,
    needsRedis,
    async (t) => {
      const redis = await startRedis(t);
      const slow = await serve(t, () => (kind === 'silent' ? undefined : ''), { host: '127.0.0.2' });
      const fast = await serve(t, tree(100));
      const spider = { start: [...pages(3000).map(slow.url), fast.url('/0')] };
      const hosts = kind === 'delayed' ? { [slow.host]: { delay: 600_000 } } : {};
      range(2).map(() => worker(t, spider, { job: redis.url, hosts }));
      await until(() => fast.log.length === 100);
      assert.ok(slow.log.length <= (kind === 'delayed' ? 1 : 8));

      await until(async () => !(await redis.command('HEXISTS', 'silkline:test:sizes', fast.host)));
      const [before, since] = [await commandCount(redis), performance.now()];
      await sleep(400);
      const perSecond = (((await commandCount(redis)) - before) / (performance.now() - since)) * 1000;
      assert.ok(perSecond < 1000, `${perSecond} commands a second`);
    },
  );
}
