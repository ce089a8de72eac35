import assert from 'node:assert/strict';
import { test } from 'node:test';
import { categories, categoryTree, csvFeed, pager, request, rules, sitemap } from 'silkline';
import { crawlAll, runScript } from '../support/crawling.js';
import { tempFolder } from '../support/programs.js';
import { needsRedis, startRedis } from '../support/redis.js';
import { serve } from '../support/site.js';
import { a, DIRECTORY, FOUND, LISTING, placeOf, TREE } from './directory.js';
import { file, pathOf, sorted } from './support.js';

const levels = ['a.top', 'a.sub'];

/** Crawls one page a run, so that every request has been through the job's folder. */
async function inSteps(t, spider) {
  const job = tempFolder(t);
  const items = [];
  for (let runs = 1; runs < 60; runs++) {
    const last = await crawlAll(spider(), { job, maxPages: 1, concurrency: 1, robots: false });
    items.push(...last.items);
    if (last.stats.finishReason === 'finished') return { ...last, items, runs };
  }
  assert.fail('The job never finished');
}

test('patterns nest, and survive a stored job with functions as callbacks', async (t) => {
  const site = await serve(t, {
    ...DIRECTORY,
    '/map.xml': '<urlset><url><loc>/home</loc></url></urlset>',
    '/home': a('', '/') + a('', '/prices.csv'),
    '/prices.csv': file('place\nfrom the file\n'),
  });
  const spider = () => ({
    name: 'shop',
    start: request(site.url('/map.xml'), { callback: 'map', data: { shop: 7 } }),
    callbacks: {
      map: sitemap({
        callback: rules([
          { allow: /csv$/, callback: csvFeed((row, { data }) => ({ ...row, ...data })) },
          {
            callback: categories({
              levels,
              pager: pager({
                ...LISTING,
                callback: (response) => ({ ...placeOf(response), ...response.data }),
              }),
            }),
          },
        ]),
      }),
    },
  });
  const { items, runs, run } = await inSteps(t, spider);
  assert.deepEqual(sorted(items, 'place'), [...FOUND, 'from the file']);
  assert.deepEqual(
    items.find(({ place }) => place.endsWith('/p/3')),
    { place: 'Kitchen > Pans: /p/3', shop: 7, categoryPath: ['Kitchen', 'Pans'] },
  );
  assert.ok(runs > 5);
  assert.equal(String(categoryTree(run)), TREE);
});

test('a resumed job counts a failure that comes before any callback', async (t) => {
  const site = await serve(t, { '/': a('top', '/gone', 'Gone') });
  const spider = () => ({ name: 'shop', start: site.url(), parse: categories({ levels, pager: LISTING }) });
  const { run, runs } = await inSteps(t, spider);
  assert.equal(runs, 2);
  assert.equal(String(categoryTree(run).children[0]), 'Gone: 0 items, 0 pages, 1 failed, done');
});

test('two workers share a walk through categories', needsRedis, async (t) => {
  const [site, redis] = [await serve(t, DIRECTORY), await startRedis(t)];
  const spider = { start: site.url(), parse: categories({ levels, pager: LISTING }) };
  const workers = await Promise.all([1, 2].map(() => crawlAll(spider, { job: redis.url, concurrency: 1 })));
  assert.deepEqual(
    workers.flatMap(({ errors }) => errors),
    [],
  );
  assert.deepEqual(
    sorted(
      workers.flatMap(({ items }) => items),
      'place',
    ),
    FOUND,
  );
  assert.equal(categoryTree(workers[0].run).items + categoryTree(workers[1].run).items, FOUND.length);
});

test('a pattern works as the function of a request', async (t) => {
  const site = await serve(t, DIRECTORY);
  const callback = pager({ ...LISTING, callback: pathOf });
  const { items } = await crawlAll({ start: request(site.url('/kitchen/pans/'), { callback }) });
  assert.deepEqual(sorted(items), ['/p/1', '/p/2', '/p/3']);
});

test('data that is no plain object arrives as it was', async (t) => {
  const site = await serve(t, DIRECTORY);
  for (const data of ['text', 0, null, [1], new Map([[1, 2]])]) {
    const parse = pager({ ...LISTING, callback: (response) => ({ data: response.data }) });
    const { items } = await crawlAll({ start: request(site.url('/kitchen/pans/'), { data }), parse });
    assert.deepEqual(items, [{ data }, { data }, { data }]);
  }
});

test('a retry or a copy of the request comes back to the same callback', async (t) => {
  const site = await serve(t, DIRECTORY);
  const callback = (response) => {
    const { request: own } = response;
    if (own.headers.again) return pathOf(response);
    return own.retried === 0 ? response.retry() : own.with({ headers: { again: 'yes' }, dedupe: false });
  };
  const { items } = await crawlAll({ start: site.url('/gifts/'), parse: pager({ ...LISTING, callback }) });
  assert.deepEqual(items, [{ path: '/p/6' }]);
});

test('a misspelt callback is reported before its pages are fetched', async (t) => {
  const site = await serve(t, DIRECTORY);
  for (const parse of [
    rules([{ callback: 'iten', follow: true }]),
    pager({ ...LISTING, callback: 'iten' }),
  ]) {
    const { errors } = await crawlAll({ start: site.url('/gifts/'), parse, callbacks: { item: pathOf } });
    assert.match(errors[0].message, /no callback "iten".*"item"/);
  }
  assert.ok(!site.paths().includes('/p/6'));
});

test('a spider that renders nothing loads no browser, and a pattern loads no further package', async () => {
  const { stdout, stderr } = await runScript(`
    import { Session } from 'node:inspector';
    const { rules } = await import('silkline');
    rules([{}]);
    const session = new Session();
    session.connect();
    session.on('Debugger.scriptParsed', ({ params }) => console.log(params.url));
    session.post('Debugger.enable');`);
  assert.match(stdout, /dist\/index\.js/, stderr);
  assert.doesNotMatch(stdout, /csv-parse|playwright|renderer/);
});
