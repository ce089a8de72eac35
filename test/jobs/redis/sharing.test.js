import assert from 'node:assert/strict';
import { test } from 'node:test';
import { readJob, request } from 'silkline';
import { until } from '../../support/programs.js';
import { needsRedis, startRedis } from '../../support/redis.js';
import { links, redirect, serve } from '../../support/site.js';
import { pages, pathOf, pathsFrom, range, sorted, tree, worker } from './support/workers.js';

test('workers share a crawl, fetch each page once, and all end with it', needsRedis, async (t) => {
  const redis = await startRedis(t);
  const site = await serve(t, tree(400));
  const spider = { start: site.url('/0') };
  const options = { job: redis.url, checkpointInterval: 3_600_000 };
  const workers = range(3).map(() => worker(t, spider, options));
  assert.deepEqual(await pathsFrom(...workers), sorted(pages(400)));
  assert.deepEqual(sorted(site.paths()), sorted(pages(400)));
  assert.ok(workers.filter(({ items }) => items.length > 0).length > 1);

  const { state, queued, startRead, stats } = await readJob(redis.url);
  assert.deepEqual([state, queued, startRead, stats.items], ['finished', 0, true, 400]);
  assert.deepEqual(await redis.command('KEYS', 'silkline:test:q:*'), []);

  const late = worker(t, spider, options);
  assert.deepEqual(await late.done, []);
  assert.match(late.log.join(''), /is finished/);
  assert.equal(site.log.length, 400);
});

test('a crawl of many hosts ends with every page', needsRedis, async (t) => {
  const redis = await startRedis(t);
  const sites = await Promise.all(range(12).map((at) => serve(t, tree(10), { host: `127.0.0.${at + 1}` })));
  const spider = { start: sites.map((site) => site.url('/0')) };
  await pathsFrom(...range(2).map(() => worker(t, spider, { job: redis.url, concurrency: 2 })));
  for (const site of sites) assert.deepEqual(sorted(site.paths()), pages(10));
});

test('an empty start ends every worker', needsRedis, async (t) => {
  const { url } = await startRedis(t);
  assert.deepEqual(await pathsFrom(...range(2).map(() => worker(t, { start: [] }, { job: url }))), []);
});

test('one worker reads start, no further ahead than lookAhead', needsRedis, async (t) => {
  const { url } = await startRedis(t);
  const site = await serve(t, () => '');
  let readers = 0;
  let ahead = 0;
  function* start() {
    readers++;
    for (const at of range(150)) {
      ahead = Math.max(ahead, at - site.log.length);
      yield site.url(`/${at}`);
    }
  }
  const workers = range(3).map(() => worker(t, { start }, { job: url, lookAhead: 5, concurrency: 2 }));
  assert.deepEqual(await pathsFrom(...workers), sorted(pages(150)));
  assert.equal(readers, 1);
  assert.ok(ahead < 50, `${ahead} ahead`);
});

test('run.idle() in start waits for the other workers too', needsRedis, async (t) => {
  const { url } = await startRedis(t);
  const site = await serve(t, tree(60));
  let fetched;
  async function* start(run) {
    yield site.url('/0');
    await run.idle();
    fetched = site.log.length;
    yield site.url('/60');
  }
  const workers = range(2).map(() => worker(t, { start }, { job: url }));
  assert.deepEqual(await pathsFrom(...workers), sorted(pages(61)));
  assert.equal(fetched, 60);
});

test('a request comes out of Redis as it went in', needsRedis, async (t) => {
  const { url } = await startRedis(t);
  const site = await serve(t, async (req) => `${req.method} ${req.headers['x-a']} ${await req.toArray()}`);
  const data = { when: new Date(5), tags: new Set(['é']) };
  const start = request(site.url(), { body: 'b', headers: { 'x-a': '1' }, data, callback: 'other' });
  const callbacks = { other: (response) => ({ text: response.text, data: response.data }) };
  assert.deepEqual(await worker(t, { start, callbacks }, { job: url }).done, [{ text: 'POST 1 b', data }]);
});

test('dedupe: false repeats a request, and a redirect to a seen page is dropped', needsRedis, async (t) => {
  const { url } = await startRedis(t);
  const site = await serve(t, { '/a': '', '/b': redirect('/a'), '/c': redirect('/d'), '/d': '', '/e': '' });
  const again = range(2).map(() => request(site.url('/e'), { dedupe: false }));
  const start = [site.url('/a'), site.url('/b'), site.url('/c'), ...again];
  assert.deepEqual(await pathsFrom(worker(t, { start }, { job: url })), ['/a', '/d', '/e', '/e']);
});

test('a request that cannot be stored is reported where it is yielded', needsRedis, async (t) => {
  const { url } = await startRedis(t);
  const site = await serve(t, () => '');
  const parse = (response) => response.follow('/next', () => {});
  const { run, done } = worker(t, { start: site.url(), parse }, { job: url });
  await done;
  assert.deepEqual(Object.keys(run.stats.errorsByCode), ['NOT_STORABLE']);
});

test('higher priorities go first, and notBefore is waited for', needsRedis, async (t) => {
  const { url } = await startRedis(t);
  const times = new Map();
  const site = await serve(t, (req) => times.set(req.url, Date.now()) && '');
  const order = [1e300, 5000, 3, 0.5, 0.4, 0, -1, -2e6];
  const start = [3, -1, 0.4, 1e300, 0, -2e6, 5000, 0.5].map((priority) =>
    request(site.url(`/${priority}`), { priority }),
  );
  const notBefore = Date.now() + 600;
  start.push(request(site.url('/later'), { notBefore }));
  await worker(t, { start }, { job: url, concurrency: 1 }).done;
  const expected = order.map((priority) => `/${priority}`);
  assert.deepEqual(
    site.paths().filter((path) => path !== '/later'),
    expected,
  );
  assert.ok(times.get('/later') >= notBefore);
});

test('failures are kept with their reason, and retryFailed queues them again', needsRedis, async (t) => {
  const { url } = await startRedis(t);
  let broken = true;
  const flaky = (_req, res) => (broken ? void res.writeHead(503).end() : links('/c'));
  const site = await serve(t, { '/': links('/a', '/b'), '/a': flaky, '/c': '' });
  const spider = { start: site.url() };
  assert.deepEqual(await pathsFrom(worker(t, spider, { job: url })), ['/']);
  const before = await readJob(url);
  const reasons = before.failures.map((failure) => [pathOf(failure.url), failure.code, failure.status]);
  assert.deepEqual(reasons.sort(), [
    ['/a', 'HTTP_STATUS', 503],
    ['/b', 'HTTP_STATUS', 404],
  ]);
  assert.deepEqual((await readJob(url, { maxFailures: 1 })).failures, before.failures.slice(0, 1));

  broken = false;
  assert.deepEqual(await pathsFrom(worker(t, spider, { job: url, retryFailed: true })), ['/a', '/c']);
  const after = await readJob(url);
  assert.deepEqual([after.state, after.failed, pathOf(after.failures[0].url)], ['finished', 1, '/b']);
});

test(
  'a stopping worker gives back what it fetched ahead, before its own work ends',
  needsRedis,
  async (t) => {
    const redis = await startRedis(t);
    const job = `${redis.url}?lease=600000`;
    let answer;
    const site = await serve(t, (req) =>
      req.url === '/0' ? new Promise((resolve) => (answer = resolve)) : '',
    );
    const spider = { start: pages(10).map(site.url) };
    const first = worker(t, spider, { job, concurrency: 1 });
    await until(async () => answer && (await redis.command('LLEN', 'silkline:test:q:127.0.0.1:active')) > 1);
    first.run.stop();
    const second = worker(t, spider, { job });
    await until(() => second.items.length === 9);
    const { state, queued } = await readJob(job);
    assert.ok(state === 'running' && queued >= 1);
    answer('');
    assert.deepEqual(await pathsFrom(first, second), pages(10));
  },
);

test('a stopped job resumes, and the next worker takes over start', needsRedis, async (t) => {
  const { url } = await startRedis(t);
  const site = await serve(t, () => '');
  const start = () =>
    pages(60)
      .map((path) => request(site.url(path), { dedupe: false }))
      .values();
  const options = { job: `${url}?lease=600000`, lookAhead: 4, concurrency: 2 };
  const first = worker(t, { start }, { ...options, maxPages: 10 });
  await first.done;
  const { state, startRead } = await readJob(url);
  assert.deepEqual([state, startRead], ['stopped', false]);
  assert.deepEqual(await pathsFrom(first, worker(t, { start }, options)), sorted(pages(60)));
});

test('a request is not acknowledged before its items are durable', needsRedis, async (t) => {
  const { url } = await startRedis(t);
  const site = await serve(t, tree(4));
  const stages = (run) => {
    const checkpoint = () => assert.equal(run.stats.items, 0, 'the disk is full');
    run.attach({ checkpoint });
    return [];
  };
  await assert.rejects(worker(t, { start: site.url('/0'), stages }, { job: url }).done, /the disk is full/);
  assert.deepEqual(await pathsFrom(worker(t, { start: site.url('/0') }, { job: url })), pages(4));
});

test('a login in the open hook serves every worker', needsRedis, async (t) => {
  const { url } = await startRedis(t);
  const page = tree(40);
  const site = await serve(t, {
    '/login': (_req, res) => res.setHeader('set-cookie', 'user=1') && '',
    '*': (req, res) => (req.headers.cookie === 'user=1' ? page(req) : void res.writeHead(403).end()),
  });
  const spider = { start: site.url('/0'), open: (run) => run.fetch(site.url('/login')) };
  const workers = range(2).map(() => worker(t, spider, { job: url }));
  assert.deepEqual(await pathsFrom(...workers), sorted(pages(40)));
});
