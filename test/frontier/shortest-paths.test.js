import assert from 'node:assert/strict';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { rules, sitemap } from 'silkline';
import { RecentLinks } from '../../dist/frontier/local-depths.js';
import { crawlAll } from '../support/crawling.js';
import { offline, range } from '../support/pipelines.js';
import { tempFolder, until } from '../support/programs.js';
import { needsRedis, startRedis } from '../support/redis.js';
import { links, redirect, serve } from '../support/site.js';

const itemOf = (response) => ({ path: response.url.replace(/^\w+:\/\/[^/]+/, '') });
const parse = (response) => [itemOf(response), ...response.followAll('a')];
const pathsOf = (...results) => results.flatMap(({ items }) => items.map(({ path }) => path)).sort();

/** For each kind of job, a function that gives the options of a new one. */
const JOBS = {
  memory: async () => () => ({}),
  folder: async (t) => () => ({ job: join(tempFolder(t), 'job') }),
  redis: async (t) => {
    const redis = await startRedis(t);
    let jobs = 0;
    return () => ({ job: `${redis.url}?name=job${jobs++}` });
  },
};

/** `/hub` is two links from the start by way of `/slow`, which answers only when the long way has been crawled. */
async function twoWays(t, more = {}) {
  const called = new Set();
  const site = await serve(t, {
    '/': links('/slow', '/a'),
    '/slow': () => until(() => called.has('/leaf')).then(() => links(more.shortcut ?? '/hub')),
    '/a': links('/b'),
    '/b': links(more.detour ?? '/hub'),
    '/hub': links('/leaf'),
    '/leaf': links('/within'),
    '/within': links('/beyond'),
    '/moved': redirect('/hub', 301),
  });
  const note = (response, next) => {
    called.add(itemOf(response).path);
    return next();
  };
  return { site, options: { maxDepth: 4, callbackMiddleware: [note] } };
}

const TWO_WAYS = ['/', '/a', '/b', '/hub', '/leaf', '/slow', '/within'];

function within(graph, starts, maxDepth) {
  const depths = new Map(starts.map((page) => [page, 0]));
  for (const [page, depth] of depths) {
    for (const next of graph[page].links)
      if (depth < maxDepth && !depths.has(next)) depths.set(next, depth + 1);
  }
  return [...depths.keys()].map((page) => `/${page}`).sort();
}

for (const [kind, prepare] of Object.entries(JOBS)) {
  describe(kind, kind === 'redis' ? needsRedis : {}, () => {
    test('a shorter path that is found late reaches the pages below, and fetches nothing twice', async (t) => {
      const newJob = await prepare(t);
      const byRules = rules([{ callback: itemOf, follow: true }], { start: itemOf });
      const cases = [[parse], [byRules], [parse, { shortcut: '/moved' }], [parse, { detour: '/moved' }]];
      for (const [callback, more] of cases) {
        const { site, options } = await twoWays(t, more);
        const result = await crawlAll({ start: site.url(), parse: callback }, { ...options, ...newJob() });
        assert.deepEqual(pathsOf(result), TWO_WAYS);
        assert.deepEqual(
          site
            .paths()
            .filter((path) => path !== '/moved')
            .sort(),
          TWO_WAYS,
        );
      }
    });

    test('requests that are not deduplicated come once, and their loops end', async (t) => {
      const { site, options } = await twoWays(t);
      const callback = (response) => {
        const { path } = itemOf(response);
        const again = path === '/a' ? [response.follow('/again', { dedupe: false })] : [];
        if (path === '/again') return [{ path }, response.follow(path, { dedupe: false })];
        return [
          { path },
          ...again,
          ...response.followAll('a', { dedupe: !['/hub', '/leaf'].includes(path) }),
        ];
      };
      const spider = { start: site.url(), parse: callback };
      const result = await crawlAll(spider, { ...options, ...(await prepare(t))(), acceptStatus: true });
      assert.deepEqual(pathsOf(result), [...TWO_WAYS, '/again', '/again', '/again'].sort());
    });

    test('a random site with random delays gives exactly the pages within maxDepth', async (t) => {
      const newJob = await prepare(t);
      const page = fc.record({
        links: fc.array(fc.nat(39), { minLength: 1, maxLength: 3 }),
        delay: fc.constantFrom(0, 0, 0, 25),
      });
      const graphs = fc.array(page, { minLength: 40, maxLength: 40 });
      const orders = fc.constantFrom('breadth', 'depth');
      const property = fc.asyncProperty(
        graphs,
        fc.integer({ min: 2, max: 5 }),
        orders,
        async (graph, maxDepth, order) => {
          const answer = async ({ pathname }) => {
            const { delay, links: targets } = graph[pathname.slice(1)];
            if (delay) await sleep(delay);
            return links(...targets.map((target) => `/${target}`));
          };
          async function* start() {
            yield 'http://site.test/0';
            await sleep(20);
            yield 'http://site.test/1';
          }
          const options = { ...offline(answer), maxDepth, order };
          const job = newJob();
          const workers = range(kind === 'redis' ? 2 : 1).map(() =>
            crawlAll({ start, parse }, { ...options, ...job }),
          );
          assert.deepEqual(pathsOf(...(await Promise.all(workers))), within(graph, [0, 1], maxDepth));
        },
      );
      await fc.assert(property, { seed: 13, numRuns: kind === 'memory' ? 12 : 4 });
    });

    test('the pages of a sitemap index begin before most of its sitemaps are read', async (t) => {
      const entries = (tag, count, path) =>
        range(count)
          .map((at) => `<${tag}><loc>${site.url(`${path}/${at}`)}</loc></${tag}>`)
          .join('');
      const site = await serve(t, ({ url }) => {
        if (url === '/index') return `<sitemapindex>${entries('sitemap', 200, '/map')}</sitemapindex>`;
        return url.startsWith('/map/') ? `<urlset>${entries('url', 20, `/page${url}`)}</urlset>` : 'page';
      });
      const spider = { start: site.url('/index'), parse: sitemap({ callback: itemOf }) };
      await crawlAll(spider, { ...(await prepare(t))(), perHost: 2, maxItems: 1 });
      const firstPage = site.paths().findIndex((path) => path.startsWith('/page/'));
      assert.ok(firstPage > 0 && firstPage < 100, `The first page was request ${firstPage}.`);
    });

    if (kind === 'memory') return;

    test('a failed page that is retried in a later run still shortens paths', async (t) => {
      let broken = true;
      const site = await serve(t, {
        '/': links('/broken', '/a'),
        '/broken': (_req, res) => (broken ? void res.writeHead(403).end() : links('/b')),
        '/a': links('/a2'),
        '/a2': links('/b'),
        '/b': links('/c'),
        '/c': links('/d'),
      });
      const options = { ...(await prepare(t))(), maxDepth: 3 };
      const first = await crawlAll({ start: site.url(), parse }, options);
      broken = false;
      const second = await crawlAll({ start: site.url(), parse }, { ...options, retryFailed: true });
      assert.deepEqual(
        [pathsOf(first), pathsOf(second)],
        [
          ['/', '/a', '/a2', '/b'],
          ['/broken', '/c'],
        ],
      );
    });

    test('a job that is resumed with other options still knows its URLs', async (t) => {
      const newJob = await prepare(t);
      const known = ['/a?ref=1', '/b;jsessionid=1'];
      const exact = { allowTraps: true };
      const ignoring = { ignoreParams: ['ref'] };
      for (const [before, after, added] of [
        [exact, ignoring, []],
        [ignoring, exact, ['/a?ref=2', '/b;jsessionid=2']],
      ]) {
        let broken = true;
        const again = links(...known, '/a?ref=2', '/b;jsessionid=2');
        const site = await serve(t, {
          '/': links(...known, '/later'),
          '/later': (_req, res) => (broken ? void res.writeHead(403).end() : again),
          '*': '',
        });
        const job = newJob();
        const first = await crawlAll({ start: site.url(), parse }, { ...job, ...before });
        broken = false;
        const second = await crawlAll({ start: site.url(), parse }, { ...job, ...after, retryFailed: true });
        assert.deepEqual(
          [pathsOf(first), pathsOf(second)],
          [
            ['/', ...known],
            [...added, '/later'],
          ],
        );
      }
    });
  });
}

test('links in memory are bounded, and a discarded page says so', () => {
  const pages = new RecentLinks(100);
  for (const key of range(20)) pages.set(key, { depth: 2, followed: new Map(range(10).entries()), cut: [] });
  assert.deepEqual(pages.get(0), { depth: 2, followed: new Map(), cut: [], discarded: true });
  assert.equal(pages.get(19).followed.size, 10);
});
