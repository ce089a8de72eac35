// Rules 3 and 6: the source hands out only what can start, and side requests cannot deadlock.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { crawl, mapItems, request } from 'silkline';
import { crawlAll } from '../support/crawling.js';
import { pathsOf, range, walk } from '../support/pipelines.js';
import { until } from '../support/programs.js';
import { links, redirect, serve } from '../support/site.js';

/** A route that counts how many requests it has at once. */
function counting(load, ms = 15) {
  return async () => {
    load.now = (load.now ?? 0) + 1;
    load.most = Math.max(load.most ?? 0, load.now);
    await sleep(ms);
    load.now--;
    return 'ok';
  };
}

test('a host that never answers takes only its own slots', async (t) => {
  const stuck = await serve(t, () => {}, { host: '127.0.0.2' });
  const quick = await serve(t, () => 'ok', { host: '127.0.0.3' });
  const start = [...range(500).map((n) => stuck.url(`/${n}`)), ...range(40).map((n) => quick.url(`/${n}`))];
  let count = 0;
  for await (const _ of crawl({ name: 'two', start, parse: walk }, { concurrency: 4, perHost: 2 }))
    if (++count === 40) break;
  assert.equal(stuck.paths().length, 2);
});

test('a delayed host takes no slot while it waits', async (t) => {
  const slow = await serve(t, () => 'ok', { host: '127.0.0.2' });
  const quick = await serve(t, () => 'ok', { host: '127.0.0.3' });
  const start = [...range(50).map((n) => slow.url(`/${n}`)), ...range(30).map((n) => quick.url(`/${n}`))];
  const options = { concurrency: 1, robots: false, hosts: { '127.0.0.2': { delay: 600_000 } }, maxItems: 31 };
  await crawlAll({ start, parse: walk }, options);
  assert.deepEqual([slow.paths().length, quick.paths().length], [1, 30]);
});

test('concurrency and perHost are reached and never passed', async (t) => {
  const [all, one] = [{}, {}];
  const route = (own) => async () => (await Promise.all([counting(all, 60)(), counting(own, 60)()]))[0];
  const sites = [
    await serve(t, route(one), { host: '127.0.0.2' }),
    await serve(t, route({}), { host: '127.0.0.3' }),
  ];
  const start = sites.flatMap((site, index) => range(index ? 6 : 20).map((n) => site.url(`/${n}`)));
  await crawlAll({ start, parse: walk }, { concurrency: 5, perHost: 3, robots: false });
  assert.deepEqual([all.most, one.most], [5, 3]);
});

test('the delay holds between all requests of a host, and jitter only lengthens it', async (t) => {
  const site = await serve(t, { '/': links('/a', '/b', '/moved'), '/moved': redirect('/c'), '*': 'ok' });
  const began = performance.now();
  await crawlAll(
    {
      start: site.url('/'),
      parse: async (response) => [(await response.fetch('/side')) && {}, ...response.followAll('a')],
    },
    { delay: 40, jitter: 1 },
  );
  assert.equal(site.log.length, 10);
  for (const [index, { at }] of site.log.entries()) assert.ok(at - began >= index * 40);
});

test('a priority is not lost in a buffer', async (t) => {
  const site = await serve(t, () => 'ok');
  const parse = function* (response) {
    if (response.url.endsWith('/')) yield* response.followAll(['/a', '/b', '/c', '/d']);
    if (response.url.endsWith('/b')) yield response.follow('/urgent', { priority: 5 });
    if (response.url.endsWith('/a')) yield response.follow('/last', { priority: -1 });
  };
  await crawlAll({ start: site.url('/'), parse }, { concurrency: 1 });
  assert.deepEqual(site.paths(), ['/', '/a', '/b', '/urgent', '/c', '/d', '/last']);
});

test('fetches, redirects and robots.txt do not deadlock with one slot', async (t) => {
  const load = {};
  const site = await serve(t, (req, res) => {
    if (req.url.startsWith('/go')) return redirect(req.url.slice(3))(req, res);
    return req.url === '/' ? links(...range(40).map((n) => `/go/page/${n}`)) : counting(load, 1)();
  });
  const spider = {
    start: site.url('/'),
    parse: (response) => response.followAll('a', 'page'),
    callbacks: {
      async page(response) {
        const answers = await Promise.all([response.fetch('/go/side'), response.fetch('/side')]);
        return { urls: answers.map((answer) => answer.url) };
      },
    },
  };
  const { items } = await crawlAll(spider, { concurrency: 1, perHost: 1, byteBudget: 1 });
  assert.deepEqual(items, Array(40).fill({ urls: [site.url('/side'), site.url('/side')] }));
  assert.equal(load.most, 1);
});

test('a side request goes ahead of the queue', async (t) => {
  const site = await serve(t, counting({}, 5));
  const parse = async (response) => void (response.url.endsWith('/0') && (await response.fetch('/side')));
  await crawlAll({ start: range(10).map((n) => site.url(`/${n}`)), parse }, { perHost: 1 });
  assert.ok(site.paths().indexOf('/side') <= 2, site.paths().join());
});

test('a side request works from a stage after the source has ended, and from the hooks', async (t) => {
  const site = await serve(t, (req) => req.url);
  const texts = [];
  const { items } = await crawlAll({
    start: site.url('/'),
    parse: walk,
    open: async (run) => texts.push((await run.fetch(site.url('/open'))).text),
    close: async (_reason, run) => texts.push((await run.fetch(request(site.url('/close')))).text),
    stages: (run) => [
      mapItems(run, async () => {
        await until(() => run.source.readableEnded);
        return { path: (await run.fetch(site.url('/late'))).text };
      }),
    ],
  });
  assert.deepEqual([pathsOf(items), texts], [['/late'], ['/open', '/close']]);
});

test('a side request that fails rejects with its request and response', async (t) => {
  const site = await serve(t, { '/': 'ok' });
  const parse = async (response) => {
    const missing = await response.fetch('/missing').catch((error) => error);
    const accepted = await response.fetch('/missing', { acceptStatus: [404] });
    const offsite = await response.fetch('http://127.0.0.9:9/').catch((error) => error);
    return {
      seen: [missing.code, missing.response.status, missing.request.url, accepted.status, offsite.code],
    };
  };
  const { items, stats } = await crawlAll({ start: site.url('/'), allowedDomains: [site.host], parse });
  assert.deepEqual(items[0].seen, ['HTTP_STATUS', 404, site.url('/missing'), 404, 'DROPPED']);
  assert.equal(stats.errors, 0);
});
