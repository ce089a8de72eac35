import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { crawl, createRun, defineItem, dropDuplicates, mapItems, validateItems } from 'silkline';
import * as v from 'valibot';
import { z } from 'zod';
import { through } from '../export/support.js';
import { tempFolder, until } from '../support/programs.js';
import { serve } from '../support/site.js';

const numbered = (count) => Array.from({ length: count }, (_, n) => ({ n }));

for (const [concurrency, bound] of [
  [undefined, 16],
  [3, 3],
]) {
  test(`mapItems works on ${bound} items at once, and keeps their order`, async (t) => {
    let [active, most] = [0, 0];
    async function slow({ n }) {
      most = Math.max(most, ++active);
      await until(() => most >= bound);
      await sleep((n * 7) % 5);
      active--;
    }
    const work = (item) => (item.n > 20 && item.n % 3 === 0 ? undefined : slow(item));
    const { items } = await through(t, numbered(60), (run) => [mapItems(run, work, { concurrency })]);
    assert.deepEqual([items, most], [numbered(60), bound]);
  });
}

for (const kind of ['plain', 'async']) {
  test(`${kind} mapItems replaces, keeps and drops items, and an exception costs one`, async (t) => {
    const cases = [
      () => ({ other: true }),
      (item) => void Object.assign(item, { changed: true }),
      () => null,
      (item, run) => run.drop(item, 'sold out') ?? item,
      () => assert.fail('broken'),
      () => false,
      () => 1,
    ];
    const plain = (item, run) => cases[item.n](item, run);
    const work = kind === 'plain' ? plain : async (item, run) => plain(item, run);
    const { items, stats, errors, log } = await through(t, numbered(7), (run) => [mapItems(run, work)]);
    assert.deepEqual(items, [{ other: true }, { n: 1, changed: true }, { n: 5 }, { n: 6 }]);
    assert.deepEqual(stats.itemDropsByReason, { mapItems: 1, 'sold out': 1 });
    assert.deepEqual(
      errors.map(({ code, cause }) => [code, cause.message]),
      [['ITEM_FAILED', 'broken']],
    );
    assert.match(log.join(''), /returned false, so the item was kept/);
  });
}

test('mapItems opens before the first request and closes after the last item', async (t) => {
  const order = [];
  const hooks = {
    open: () => sleep(5).then(() => order.push('open')),
    close: (reason) => order.push(reason),
  };
  const parse = () => order.push('page') && numbered(1);
  await through(t, parse, (run) => [mapItems(run, () => sleep(5).then(() => order.push('item')), hooks)]);
  assert.deepEqual(order, ['open', 'page', 'item', 'finished']);
});

const SCHEMAS = {
  Zod: z.object({ price: z.coerce.number().positive() }),
  'async Zod': z.object({ price: z.coerce.number().refine(async (price) => price > 0) }),
  Valibot: v.object({ price: v.pipe(v.string(), v.transform(Number), v.minValue(1)) }),
};

for (const [name, schema] of Object.entries(SCHEMAS)) {
  test(`validateItems with ${name} converts valid items and drops others with their reason`, async (t) => {
    const Product = defineItem({ price: {} });
    const given = [{ price: '2' }, { price: '-1' }, Product({ price: '3' })];
    const { items, stats } = await through(t, given, (run) => [validateItems(run, schema)]);
    assert.deepEqual(items, [{ price: 2 }, { price: 3 }]);
    assert.ok(Product.is(items[1]));
    assert.match(Object.keys(stats.itemDropsByReason).join(), /^invalid price: \w+/);
  });
}

test('reasons that quote the value do not grow the stats without end', async (t) => {
  const { stats } = await through(t, numbered(300), (run) => [
    validateItems(run, v.object({ n: v.string() })),
  ]);
  assert.deepEqual([stats.itemDrops, Object.keys(stats.itemDropsByReason).length], [300, 101]);
});

test('dropDuplicates goes by a field, several or a function, and keeps items without a key', async (t) => {
  const given = [{ a: 1, b: 'x' }, { a: '1', b: 'X' }, { a: 1, b: 'y' }, { a: 1, b: 'x' }, {}, {}];
  const kept = async (key) => {
    const { items, stats } = await through(t, given, (run) => [
      dropDuplicates(run, key),
      dropDuplicates(run, key),
    ]);
    assert.equal(stats.itemDropsByReason.duplicate, given.length - items.length);
    return items.map((item) => given.indexOf(item));
  };
  assert.deepEqual(await kept('a'), [0, 1, 4, 5]);
  assert.deepEqual(await kept(['a', 'b']), [0, 1, 2, 4, 5]);
  assert.deepEqual(await kept((item) => item.b?.toLowerCase()), [0, 2, 4, 5]);
});

test('dropDuplicates remembers its keys across the runs of a job', async (t) => {
  const site = await serve(t, () => 'page');
  const job = join(tempFolder(t), 'job');
  const spider = {
    name: 'x',
    start: site.url('/a'),
    stages: (run) => [dropDuplicates(run, 'id')],
    parse: (response) => [{ id: 'shared' }, { id: response.url.at(-1) }, response.follow('/b')],
  };
  const ids = async (options) =>
    (await crawl(spider, { job, log: 'silent', ...options }).toArray()).map(({ id }) => id);
  assert.deepEqual([await ids({ maxPages: 1 }), await ids()], [['shared', 'a'], ['b']]);
});

test('the stages refuse bad arguments', () => {
  const run = createRun({ name: 'x', start: [] });
  assert.throws(() => mapItems((item) => item), { code: 'INVALID_RUN' });
  assert.throws(() => mapItems(run), /takes a function/);
  assert.throws(() => mapItems(run, String, { concurency: 1 }), /"concurrency"/);
  assert.throws(() => validateItems(run, {}), { code: 'INVALID_SCHEMA' });
  assert.throws(() => dropDuplicates(run), /a field's name/);
});
