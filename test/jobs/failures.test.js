import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { describe, test } from 'node:test';
import {
  crawl,
  defineItem,
  dropDuplicates,
  files,
  group,
  mapItems,
  readJob,
  sitemap,
  writeTo,
} from 'silkline';
import { crawlAll, ndjsonOf } from '../support/crawling.js';
import { tempFolder } from '../support/programs.js';
import { needsRedis, startRedis } from '../support/redis.js';
import { serve, status } from '../support/site.js';

const NOTHING = { requests: 0, items: 0, files: 0, other: 0 };
const JOBS = [
  ['a folder', {}, (t) => join(tempFolder(t), 'job')],
  ['Redis', needsRedis, async (t) => `${(await startRedis(t)).url}?lease=1000`],
];
const numbers = (count) => Array.from({ length: count }, (_, n) => ({ n }));
const byNumber = (items) => items.toSorted((a, b) => a.n - b.n);

/** A site whose /flaky answers 500 until `fault.on` is false, and a function that runs the spider in the job. */
async function setUp(t, newJob, members) {
  const fault = { on: true };
  const site = await serve(t, {
    '/shop/': 'page',
    '/good': 'good',
    '/shop/a.txt': 'a',
    '/flaky': (req, res) => (fault.on ? status(500)(req, res) : 'flaky'),
  });
  const job = await newJob(t);
  const spider = { name: 'test', start: site.url('/shop/'), ...members(fault) };
  const options = { job, retries: 0, robots: false };
  const go = (more) => crawlAll(spider, { ...options, ...more });
  return { fault, site, job, spider, options, go, retry: () => go({ retryFailed: true }) };
}

test('without a job, complete tells an answer from a loss', async (t) => {
  const site = await serve(t, { '/': 'page', '/410': status(410), '/500': status(500) });
  const statsOf = async (paths, spider, options) => {
    const start = paths.map(site.url);
    return (await crawlAll({ start, parse: () => ({}), ...spider }, { retries: 0, ...options })).stats;
  };
  assert.equal(JSON.parse(JSON.stringify(await statsOf(['/', '/404', '/410']))).complete, true);
  assert.equal((await statsOf(['/', '/?2'], {}, { maxPages: 1 })).complete, false);
  assert.equal((await statsOf(['/'], { allowedDomains: ['example.test'] })).complete, false);
  const stages = (run) => [mapItems(run, () => assert.fail())];
  const { complete, missing } = await statsOf(['/', '/500'], { stages });
  assert.deepEqual([complete, missing], [false, { ...NOTHING, requests: 1, items: 1 }]);
});

for (const [name, needs, newJob] of JOBS) {
  describe(`failures of a job in ${name}`, { ...needs, concurrency: true }, () => {
    test('an item is retried at the stage that threw, until that succeeds', async (t) => {
      const { fault, site, job, go, retry } = await setUp(t, newJob, (fault) => ({
        parse: () => numbers(60),
        stages: (run) => [
          dropDuplicates(run, 'n'),
          mapItems(run, (item) => ({ ...item, passes: (item.passes ?? 0) + 1 })),
          mapItems(run, async ({ n }) => assert.ok(!fault.on || n % 2)),
        ],
      }));
      const first = await go();
      const { failed, failures, stats } = await readJob(job);
      assert.deepEqual([failed, failures[0].kind, failures[0].code], [30, 'item', 'ITEM_FAILED']);
      for (const each of [stats, first.stats, (await go()).stats, (await retry()).stats])
        assert.deepEqual([each.complete, each.missing], [false, { ...NOTHING, items: 30 }]);
      fault.on = false;
      const second = await retry();
      const expected = numbers(60).map(({ n }) => ({ n, passes: 1 }));
      assert.deepEqual(byNumber([...first.items, ...second.items]), expected);
      const after = await readJob(job);
      assert.deepEqual([second.stats.complete, after.stats.complete, after.failed], [true, true, 0]);
      assert.deepEqual([(await retry()).items, site.paths()], [[], ['/shop/']]);
    });

    test('a stopped or broken retry loses nothing, and a changed pipeline takes nothing', async (t) => {
      let extra = [];
      const { fault, job, spider, options, go, retry } = await setUp(t, newJob, (fault) => ({
        parse: () => numbers(200),
        stages: (run) => [
          ...extra.map((fn) => mapItems(run, fn)),
          mapItems(run, () => {
            assert.ok(!fault.on);
            if (fault.stops) run.stop();
          }),
        ],
      }));
      await go();
      fault.on = false;
      extra = [() => {}];
      assert.match((await retry()).log.join(), /"mapItems 1 of 1" cannot be retried, and stay listed/);
      extra = [];
      const broken = crawl(spider, { ...options, retryFailed: true, log: 'silent' });
      for await (const _ of broken) break;
      await broken.run.closed;
      fault.stops = true;
      const stopped = await retry();
      assert.ok(stopped.items.length < 200);
      assert.equal((await readJob(job)).failed, 200 - stopped.items.length);
      fault.stops = false;
      assert.deepEqual(byNumber([...stopped.items, ...(await retry()).items]), numbers(200));
    });

    test('an item that one feed refused goes to that feed alone, with its serializers', async (t) => {
      const Priced = defineItem({ cents: { serializer: (cents) => cents / 100 } });
      const { fault, spider, options } = await setUp(t, newJob, () => ({
        parse: () => Priced({ cents: 250 }),
      }));
      const paths = ['a', 'b'].map((each) => join(tempFolder(t), `${each}.ndjson`));
      const targets = [paths[0], { target: paths[1], filter: () => !fault.on || assert.fail() }];
      for (const retryFailed of [false, true]) {
        const items = crawl(spider, { ...options, retryFailed, log: 'silent' });
        await pipeline(items, writeTo(items.run, targets));
        assert.equal(items.run.stats.complete, retryFailed);
        fault.on = false;
      }
      for (const path of paths) assert.deepEqual(ndjsonOf(readFileSync(path, 'utf8')), [{ cents: 2.5 }]);
    });

    test('a retry bypasses the cache, unless only the callback had failed', async (t) => {
      let broken = true;
      const site = await serve(t, {
        '/forbidden': (req, res) => (broken ? status(403)(req, res) : 'page'),
        '/unparsed': 'page',
      });
      const parse = ({ url }) => (broken ? assert.fail() : { url });
      const spider = { name: 'test', start: ['/forbidden', '/unparsed'].map(site.url), parse };
      const options = { job: await newJob(t), cache: tempFolder(t), robots: false };
      await crawlAll(spider, options);
      broken = false;
      const { items, stats } = await crawlAll(spider, { ...options, retryFailed: true });
      assert.deepEqual([items.length, stats.complete], [2, true]);
      assert.deepEqual(site.paths().sort(), ['/forbidden', '/forbidden', '/unparsed']);
    });

    test('a sitemap that is cut off stays listed', async (t) => {
      const site = await serve(t, {
        '/sitemap.xml': () => `<urlset><url><loc>${site.url('/a')}</loc></url><url><loc>http`,
        '/a': 'page',
      });
      const parse = sitemap({ rules: [{ callback: 'page' }] });
      const spider = {
        name: 'test',
        start: site.url('/sitemap.xml'),
        parse,
        callbacks: { page: () => ({}) },
      };
      const job = await newJob(t);
      const { items, stats } = await crawlAll(spider, { job });
      assert.deepEqual([items.length, stats.complete, stats.missing.other], [1, false, 1]);
      const [{ code, url }] = (await readJob(job)).failures;
      assert.deepEqual([code, url], ['RECORDS_MISSING', spider.start]);
    });

    test('an item that cannot be stored stays listed', async (t) => {
      const { fault, job, go, retry } = await setUp(t, newJob, (fault) => ({
        parse: () => ({ method() {} }),
        stages: (run) => [mapItems(run, () => assert.ok(!fault.on))],
      }));
      await go();
      fault.on = false;
      assert.equal((await retry()).stats.complete, false);
      const [failure] = (await readJob(job)).failures;
      assert.equal(failure.retryable, false);
      assert.match(failure.message, /item\.method is a function/);
    });

    test('a failed file is stored by a retry, and its items do not come again', async (t) => {
      const store = tempFolder(t);
      const { fault, site, job, go, retry } = await setUp(t, newJob, (fault) => ({
        parse: () => [
          ...numbers(2).map(() => ({ file_urls: ['/flaky', '/404'] })),
          { late: true, file_urls: ['a.txt'] },
        ],
        stages: (run) => [mapItems(run, ({ late }) => assert.ok(!late || !fault.on)), files(run, { store })],
      }));
      const first = await go();
      assert.deepEqual([first.items.length, first.stats.missing], [2, { ...NOTHING, items: 1, files: 1 }]);
      assert.equal((await readJob(job)).failures.find(({ kind }) => kind === 'file').url, site.url('/flaky'));
      assert.deepEqual((await retry()).stats.missing, first.stats.missing);
      assert.equal(existsSync(join(store, 'full')), false);
      fault.on = false;
      const { items, stats } = await retry();
      assert.deepEqual(
        [items.map((item) => item.files[0].url), stats.complete],
        [[site.url('/shop/a.txt')], true],
      );
      const stored = readdirSync(join(store, 'full')).map((file) =>
        readFileSync(join(store, 'full', file), 'utf8'),
      );
      assert.deepEqual(stored.sort(), ['a', 'flaky']);
    });

    test('what a callback yielded before it threw does not come again', async (t) => {
      let limit = 2;
      const { go, retry } = await setUp(t, newJob, () => ({
        *parse() {
          for (const [at, n] of [1, 1, 1, 2, 3].entries()) {
            assert.ok(at < limit);
            yield { n, seen: new Date() };
          }
        },
        stages: (run) => [mapItems(run, (item) => void item.n++)],
      }));
      const runs = [await go()];
      for (limit of [4, 5]) runs.push(await retry());
      assert.deepEqual(
        runs.map(({ items }) => items.map(({ n }) => n)),
        [[2, 2], [2, 3], [4]],
      );
      assert.deepEqual(
        runs.map(({ stats }) => stats.complete),
        [false, false, true],
      );
    });

    const grouped = (part, done) => () => ({
      parse: (page) => group(page.followAll(['/good', '/flaky'], 'part'), { data: [], onDone: 'done' }),
      callbacks: { part, done },
    });
    const collect = (response) => void response.group.data.push(response.text);

    test('a page that its written group lacks stays listed', async (t) => {
      const { fault, site, job, go, retry } = await setUp(
        t,
        newJob,
        grouped(collect, ({ data }) => ({ data })),
      );
      assert.deepEqual((await go()).items, [{ data: ['good'] }]);
      fault.on = false;
      for (const { items, stats } of [await retry(), await retry()])
        assert.deepEqual([items, stats.missing], [[], { ...NOTHING, requests: 1 }]);
      const listed = (await readJob(job)).failures.map(({ code, url }) => [code, url]);
      assert.deepEqual(listed, [['GROUP_ENDED', site.url('/flaky')]]);
    });

    test('a page that does not need its ended group is repaired', async (t) => {
      const { fault, go, retry } = await setUp(
        t,
        newJob,
        grouped(
          ({ text }) => ({ text }),
          () => ({ end: true }),
        ),
      );
      await go();
      fault.on = false;
      const { items, stats } = await retry();
      assert.deepEqual([items, stats.complete], [[{ text: 'flaky' }], true]);
    });

    test('a group that held its item back is opened again', async (t) => {
      const done = ({ data, failed, succeeded }) => (failed > 0 ? undefined : { data, succeeded });
      const { fault, job, go, retry } = await setUp(t, newJob, grouped(collect, done));
      for (const { items, stats } of [await go(), await retry()])
        assert.deepEqual([items, stats.missing.requests], [[], 1]);
      fault.on = false;
      const { items, stats } = await retry();
      assert.deepEqual([items, stats.complete], [[{ data: ['good', 'flaky'], succeeded: 2 }], true]);
      assert.deepEqual([(await retry()).items, (await readJob(job)).failed], [[], 0]);
    });
  });
}

test('two workers that both retry write each item once', needsRedis, async (t) => {
  const { fault, go, retry } = await setUp(t, JOBS[1][2], (fault) => ({
    parse: () => numbers(50),
    stages: (run) => [mapItems(run, () => assert.ok(!fault.on))],
  }));
  await go();
  fault.on = false;
  const runs = await Promise.all([retry(), retry()]);
  assert.deepEqual(byNumber(runs.flatMap(({ items }) => items)), numbers(50));
});
