import assert from 'node:assert/strict';
import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { crawl, createRun, defineItem, onlyChanged, writeTo } from 'silkline';
import { crawlAll, root } from '../support/crawling.js';
import { tempFolder } from '../support/programs.js';
import { changesOf, compareItems, openShop } from './support/shop.js';

const newStore = (t) => join(tempFolder(t), 'changes');

test('items are added, changed and removed once, and unchanged ones are counted', async (t) => {
  const shop = await openShop(t, { a: { price: 1 }, b: { price: 2 }, c: { price: 3 } });
  assert.deepEqual(await shop.changes(), ['added a', 'added b', 'added c']);
  assert.deepEqual(await shop.changes(), []);
  shop.products = { a: { price: 1 }, b: { price: 5 }, c: 404, d: { price: 4 } };
  const { items, stats } = await shop.crawl();
  assert.deepEqual(changesOf(items), ['added d', 'changed b', 'removed c']);
  assert.deepEqual(items.at(-1), { sku: 'c', price: 3, change: 'removed' });
  assert.deepEqual(stats.counters, { itemsAdded: 1, itemsChanged: 1, itemsRemoved: 1 });
  assert.deepEqual(stats.itemDropsByReason, { unchanged: 1 });
  assert.deepEqual(await shop.changes(), []);
  shop.products.c = { price: 3 };
  assert.deepEqual(await shop.changes(), ['added c']);
});

test('ignored fields and the order of fields do not count, and previous has what differs', async (t) => {
  const store = newStore(t);
  const options = { ignore: ['at', 'offers.seen'], previous: true };
  await compareItems(store, [
    { sku: 1, at: 1, size: { w: 1, h: 2 }, offers: [{ seen: 1, price: 5 }], old: 'x' },
  ]);
  const same = {
    old: 'x',
    offers: [{ price: 5, seen: 2 }],
    size: { h: 2, w: 1 },
    at: 2,
    sku: 1,
    none: undefined,
  };
  assert.deepEqual((await compareItems(store, [same], options)).items, []);
  const next = { sku: 1, at: 3, size: { w: 1, h: 3 }, offers: same.offers, fresh: 0 };
  assert.deepEqual((await compareItems(store, [next, { sku: 2 }], options)).items, [
    { ...next, change: 'changed', previous: { size: { w: 1, h: 2 }, fresh: null, old: 'x' } },
    { sku: 2, change: 'added', previous: null },
  ]);
});

test('keys keep their types, and may be long, nested, combined or computed', async (t) => {
  const long = 'é'.repeat(3000);
  const skus = [0, false, 1, '1', 2n ** 70n, new Date(5), { b: 1, a: 2 }, `${long}a`, `${long}b`, '\0\ud800'];
  const store = newStore(t);
  const items = skus.map((sku) => ({ sku }));
  assert.equal((await compareItems(store, items)).items.length, skus.length);
  assert.deepEqual((await compareItems(store, items.with(6, { sku: { a: 2, b: 1 } }))).items, []);
  const removed = (await compareItems(store, [])).items.map(({ sku }) => sku);
  assert.deepEqual(new Set(removed), new Set(skus));
  for (const key of [['shop.id', 'sku'], (item) => [item.shop.id, item.sku]]) {
    const offers = (price) => [1, 2].map((id) => ({ shop: { id }, sku: 'a', price: id === 1 ? 1 : price }));
    await compareItems(store, offers(1), { key });
    assert.deepEqual(changesOf((await compareItems(store, offers(2), { key })).items), ['changed a']);
  }
});

test('items that share a key are all passed on, and their order is no change', async (t) => {
  const store = newStore(t);
  const [red, blue] = ['red', 'blue'].map((colour) => ({ sku: 'a', colour }));
  const first = await compareItems(store, [red, blue, red]);
  assert.deepEqual(
    [changesOf(first.items), first.stats.itemDropsByReason],
    [['added a', 'added a'], { duplicate: 1 }],
  );
  assert.match(first.log.join(''), /Items that differ have the same value for the key "sku"/);
  assert.deepEqual((await compareItems(store, [blue, red])).items, []);
  assert.deepEqual((await compareItems(store, [blue])).items, []);
  assert.deepEqual((await compareItems(store, [red])).items, [{ ...red, change: 'changed' }]);
});

test('an item without a key is passed on and reported, and one that cannot be read fails alone', async (t) => {
  const store = newStore(t);
  await compareItems(store, [{ sku: 'a' }]);
  const keyless = await compareItems(store, [{ sku: null }, { sku: ' ' }]);
  assert.deepEqual(changesOf(keyless.items), ['added  ', 'added null']);
  assert.deepEqual(
    [keyless.errors.map(({ code }) => code), keyless.stats.complete],
    [['MISSING_KEY'], false],
  );
  const circular = { sku: 'a' };
  circular.self = circular;
  const { items, errors } = await compareItems(store, [circular, { sku: 'b' }]);
  assert.deepEqual([changesOf(items), errors[0].code], [['added b'], 'ITEM_FAILED']);
});

test("an item's own fields change and previous are kept under other names, and compared", async (t) => {
  const store = newStore(t);
  await compareItems(store, [{ sku: 'a', change: 1.5, previous: 7 }]);
  const { items, log } = await compareItems(store, [{ sku: 'a', change: -2, previous: 7 }], {
    previous: true,
  });
  assert.deepEqual(items, [
    { sku: 'a', item_change: -2, item_previous: 7, change: 'changed', previous: { change: 1.5 } },
  ]);
  assert.match(log.join(''), /passed on as "item_change"/);
});

test('a declared item keeps its columns and serializers, also when it is removed', async (t) => {
  const Offer = defineItem({
    sku: {},
    note: {},
    day: { serializer: (date) => date.toISOString().slice(0, 10) },
  });
  const store = newStore(t);
  const file = `${store}.csv`;
  for (const items of [[Offer({ sku: 'a', day: new Date(0) })], []]) {
    const stages = (run) => [onlyChanged(run, { store, key: 'sku' }), writeTo(run, file)];
    await crawlAll({ start: 'data:text/html,', parse: () => items, stages });
  }
  assert.equal(
    readFileSync(file, 'utf8'),
    'sku,note,day,change\na,,1970-01-01,added\na,,1970-01-01,removed\n',
  );
});

test('with the policy rfc9111, an unchanged page costs a 304 and is not removed', async (t) => {
  const shop = await openShop(t, { a: { price: 1 }, b: { price: 2 }, c: { price: 3 } });
  const options = { cache: join(shop.folder, 'cache'), cachePolicy: 'rfc9111' };
  await shop.crawl(options);
  shop.products = { a: { price: 1 }, b: { price: 9 } };
  const { items, stats } = await shop.crawl(options);
  assert.deepEqual(
    [changesOf(items), stats.responsesByStatus],
    [['changed b', 'removed c'], { 200: 2, 304: 1 }],
  );
});

test('a sharp fall of the item count or of a share gives a warning', async (t) => {
  const store = newStore(t);
  const items = (count, priced) =>
    Array.from({ length: count }, (_, sku) => ({ sku, url: `/p/${sku}`, price: sku < priced ? 1 : null }));
  const falls = async (...figures) =>
    (await compareItems(store, items(...figures))).log.filter((line) => /fell/.test(line)).join('');
  assert.equal((await falls(40, 40)) + (await falls(38, 36)), '');
  assert.match(
    await falls(38, 19),
    /field "price" fell from 94.7% to 50% since the last run. It is empty at data:/,
  );
  assert.match(await falls(10, 5), /^[^\n]*The number of items fell from 38 to 10[^\n]*\n$/);
});

test('a store is locked against a second run', async (t) => {
  const shop = await openShop(t, { a: {} });
  shop.onRequest = async () => {
    shop.onRequest = undefined;
    shop.second = await shop.crawl().catch((error) => error);
  };
  assert.deepEqual(await shop.changes(), ['added a']);
  assert.equal(shop.second.code, 'CHANGES_LOCKED');
  assert.deepEqual(await shop.changes(), []);
});

test('wrong options, and a Redis job, are refused at once', () => {
  const spider = { name: 'test', start: [], parse() {} };
  for (const options of [
    undefined,
    { store: 's' },
    { key: 'a' },
    { store: 's', key: [] },
    { store: 's3://b/s', key: 'a' },
  ])
    assert.throws(() => onlyChanged(createRun(spider), options), { code: 'INVALID_OPTION' });
  const stages = (run) => [onlyChanged(run, { store: 's', key: 'a' })];
  assert.throws(
    () => crawl({ ...spider, stages }, { job: 'redis://127.0.0.1:1' }),
    /do not work with a Redis job/,
  );
});

test('a foreign folder, another owner, a newer format and a damaged store are refused', async (t) => {
  const store = newStore(t);
  const refused = (code, options) => assert.rejects(compareItems(store, [], options), { code });
  writeFileSync(store, '');
  await refused('CHANGES_FOLDER');
  rmSync(store);
  mkdirSync(join(store, 'photos'), { recursive: true });
  await refused('CHANGES_FOLDER');
  assert.deepEqual(readdirSync(store), ['photos']);
  rmSync(store, { recursive: true });
  await compareItems(store, [{ sku: 'a' }]);
  assert.equal(existsSync(join(store, 'seen.mdb')), false);
  await refused('CHANGES_MISMATCH', { key: 'url' });
  const path = join(store, 'silkline-changes.json');
  const manifest = JSON.parse(readFileSync(path, 'utf8'));
  for (const [code, edit] of [
    ['CHANGES_MISMATCH', { spider: 'other' }],
    ['CHANGES_FORMAT', { format: 2 }],
  ]) {
    writeFileSync(path, JSON.stringify({ ...manifest, ...edit }));
    await refused(code);
  }
  writeFileSync(path, JSON.stringify(manifest));
  truncateSync(join(store, 'known.mdb'), 5000);
  await refused('CHANGES_DAMAGED');
  rmSync(path);
  await refused('CHANGES_DAMAGED');
});

// Every release must pass this with the fixture as it is.
test('a store of format 1 opens', async (t) => {
  const store = newStore(t);
  cpSync(join(root, 'test/fixtures/changes-format-1'), store, { recursive: true });
  const today = [
    { sku: 'é'.repeat(200), size: { w: 1, h: 2 } },
    { sku: 7, colour: 'blue' },
    { sku: 7, colour: 'red' },
    { sku: 'a', price: 2 },
  ];
  assert.deepEqual((await compareItems(store, today, { previous: true })).items, [
    { sku: 'a', price: 2, change: 'changed', previous: { price: 1 } },
    { sku: 'gone', day: new Date(0), id: 2n ** 70n, change: 'removed', previous: null },
  ]);
});
