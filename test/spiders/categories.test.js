import assert from 'node:assert/strict';
import { test } from 'node:test';
import { inspect } from 'node:util';
import { categories, categoryTree, createRun, pager } from 'silkline';
import { crawlAll } from '../support/crawling.js';
import { serve } from '../support/site.js';
import { a, DIRECTORY, FOUND, LISTING, placeOf, TREE } from './directory.js';
import { sorted, warningsIn } from './support.js';

const levels = ['a.top', 'a.sub'];

async function walk(t, routes, options = {}, settings = {}) {
  const site = await serve(t, routes);
  const parse = categories({ levels, pager: LISTING, ...options });
  const callbacks = { item: placeOf, listing: pager({ ...LISTING, callback: 'item' }) };
  const result = await crawlAll({ name: 'shop', start: site.url(), parse, callbacks }, settings);
  return { ...result, site, found: sorted(result.items, 'place'), tree: categoryTree(result.run) };
}

test('finds the tree, pages through each leaf and tells each item its path', async (t) => {
  for (const listing of [LISTING, pager(LISTING), 'listing']) {
    const { found, tree, log } = await walk(t, DIRECTORY, { pager: listing });
    assert.deepEqual([found, String(tree), warningsIn(log)], [FOUND, TREE, []]);
  }
});

test('the tree can be read and printed, also before and during the crawl', async (t) => {
  assert.deepEqual(categoryTree(createRun({ name: 'shop', start: [] })).children, []);
  const midway = [];
  const callback = (_response, run) => void midway.push(categoryTree(run));
  const { tree, site } = await walk(t, DIRECTORY, { pager: { ...LISTING, callback } });
  assert.ok(midway.every((each) => !each.done && each.pending > 0 && /to go/.test(each)));
  assert.equal(inspect(tree), String(tree));
  assert.deepEqual(JSON.parse(JSON.stringify(tree)).children[0].children[0], {
    ...{ name: 'Pans', path: ['Kitchen', 'Pans'], url: site.url('/kitchen/pans/'), children: [] },
    ...{ pending: 0, pages: 5, items: 0, failed: 0, dropped: 0, done: true },
  });
});

test('failed, dropped and retried requests count once each', async (t) => {
  let tries = 0;
  const items = ['/gone', '/flaky', '/throws', `/${'long'.repeat(50)}`].map((url) => a('item', url)).join('');
  const routes = {
    '/': a('top', '/a', 'A') + a('top', '/b', 'B'),
    '/a': items,
    '/flaky': 'F',
    '/throws': 'T',
  };
  const callback = (response) => {
    if (response.text === 'T') throw new Error('slip');
    return ++tries < 2 ? response.retry() : placeOf(response);
  };
  const { tree } = await walk(t, routes, { pager: { ...LISTING, callback } }, { maxUrlLength: 100 });
  assert.deepEqual(String(tree).split('\n').slice(1), [
    '  A: 1 item, 2 pages, 2 failed, 1 dropped, done',
    '  B: 0 items, 0 pages, 1 failed, done',
  ]);
});

test('an item in two categories is fetched once, or with dedupe: false for each', async (t) => {
  const routes = { '/': a('top', '/a', 'A') + a('top', '/b', 'B'), '/x': 'X', '*': a('item', '/x') };
  const { found, tree } = await walk(t, routes);
  assert.deepEqual([found.length, tree.items, tree.dropped], [1, 1, 1]);
  assert.deepEqual((await walk(t, routes, { pager: { ...LISTING, dedupe: false } })).found, [
    'A: /x',
    'B: /x',
  ]);
});

test('a menu that repeats on every page adds no categories', async (t) => {
  const top = DIRECTORY['/'];
  const withMenu = (menu) =>
    Object.fromEntries(Object.entries(DIRECTORY).map(([path, html]) => [path, menu + html]));
  const any = 'a.top, a.sub';
  const shared = await walk(t, withMenu(top + a('top', '/', 'Home')), { levels: [any, any, any] });
  assert.deepEqual([shared.found, String(shared.tree)], [FOUND, TREE]);

  // Every page shows every sub-category, and the addresses tell whose they are.
  const whole = withMenu(DIRECTORY['/kitchen/'].replace(a('item', '/p/1'), '') + DIRECTORY['/garden/']);
  assert.deepEqual((await walk(t, whole)).found, FOUND);
});

test('a level may be a function, and a link without text gets a name', async (t) => {
  const routes = {
    '/': `${a('top', '/a', '<img alt="Art">')}${a('top', '/b/', '')}${a('top', '/c', '')}${a('top', '/c', 'C\x1b[0m')}`,
    '*': 'A page',
  };
  const second = async ({ url }) => (url.endsWith('/a') ? [{ name: 'Oil', url: '/oil' }] : undefined);
  const { tree } = await walk(t, routes, { levels: ['a.top', second] });
  assert.deepEqual(String(tree).match(/^ +[^:]+/gm), ['  Art', '    Oil', '  b', '  C\\u001b[0m']);
});

test('a start page without categories is read as a listing, with a warning', async (t) => {
  const { found, log } = await walk(t, { '/': a('item', '/x'), '/x': 'X' });
  assert.deepEqual(found, [': /x']);
  assert.match(log.join(), /finds no categories/);
});

test('a worker that has not seen the pages above carries on', async (t) => {
  const menu = a('top', '/a', 'A') + a('top', '/b', 'B');
  const site = await serve(t, { '/': menu, '/a': menu + a('item', '/x'), '/x': 'X' });
  const parse = categories({ levels: ['a.top', 'a.top'], pager: LISTING });
  const handedOver = [];
  const keep = async (response, next) => {
    for await (const output of next(response)) handedOver.push(output);
  };
  await crawlAll({ start: site.url(), parse }, { callbackMiddleware: [keep] });
  const { items, run } = await crawlAll({ name: 'shop', start: handedOver[0], parse });
  assert.deepEqual(items, [{ place: 'A: /x' }]);
  assert.equal(String(categoryTree(run)), 'shop: 1 item, 2 pages, done\n  A: 1 item, 2 pages, done');
});

test('bad options are refused when the spider is written', () => {
  assert.throws(() => categories({ levels: [], pager: 'a' }), /one for each level/);
  assert.throws(() => categories({ levels }), /needs the option "pager"/);
  assert.throws(() => categories({ levels, pager: { next: 'a' } }), /needs the option "callback"/);
});

test('a level that matches no link stands for the links inside its matches', async (t) => {
  const site = await serve(t, { '/': '<nav><a href="/a">Pans</a> <a href="/b">Cups</a></nav>', '*': 'Leaf' });
  const parse = categories({ levels: ['nav'], pager: ({ data }) => ({ path: data.categoryPath.join() }) });
  const { items } = await crawlAll({ start: site.url(), parse });
  assert.deepEqual(items.map(({ path }) => path).sort(), ['Cups', 'Pans']);
});
