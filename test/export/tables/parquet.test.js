import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { integer, real, sqliteTable } from 'drizzle-orm/sqlite-core';
import fc from 'fast-check';
import { defineItem, defineTableItem } from 'silkline';
import { tempFolder } from '../../support/programs.js';
import { write } from '../support.js';
import { query, readParquet } from './readers.js';

async function roundTrip(t, items, options) {
  const folder = tempFolder(t);
  const path = join(folder, 'items.parquet');
  const result = await write(t, items, path, options);
  assert.deepEqual(readdirSync(folder), ['items.parquet']);
  return { ...result, ...(await readParquet(path)), path };
}

/** Turns `{ a: [1, 2] }` into `[{ a: 1 }, { a: 2 }]`. */
function rowsOf(columns) {
  const entries = Object.entries(columns);
  return entries[0][1].map((_, index) =>
    Object.fromEntries(entries.map(([name, all]) => [name, all[index]])),
  );
}

const DATE = new Date('2026-03-01T14:05:09.123Z');

test('values keep their types', async (t) => {
  const item = {
    text: '=1+1 \0 😀',
    price: 1.5,
    id: 2n ** 63n - 1n,
    sold: false,
    seen: DATE,
    bytes: Buffer.from([0, 255]),
    tags: ['a', null],
    grid: [[1.5], [], null],
    offers: [{ at: DATE, seller: { id: 7n } }],
    $: { $: ['bigint', '7'] },
  };
  const { rows, types } = await roundTrip(t, [item, {}]);
  assert.deepEqual(rows, [item, Object.fromEntries(Object.keys(item).map((name) => [name, null]))]);
  assert.deepEqual(Object.values(types).slice(0, 8), [
    ...['VARCHAR', 'DOUBLE', 'BIGINT', 'BOOLEAN', 'TIMESTAMP WITH TIME ZONE', 'BLOB'],
    ...['VARCHAR[]', 'DOUBLE[][]'],
  ]);
});

test('other objects are written as in JSON, and an item that has no JSON is left out', async (t) => {
  class Point {
    x = 1.5;
  }
  const item = { url: new URL('http://a.test/'), set: new Set([DATE]), map: new Map([['k', 'v']]) };
  const odd = { point: new Point(), invalid: new Date(Number.NaN), none: {}, nan: Number.NaN, call() {} };
  const { rows, errors } = await roundTrip(t, [{ lost: Promise.resolve() }, { ...item, ...odd }]);
  const expected = { url: 'http://a.test/', set: [DATE], map: { k: 'v' }, point: { x: 1.5 } };
  assert.deepEqual(rows, [{ ...expected, invalid: null, none: '{}', nan: Number.NaN, call: null }]);
  assert.deepEqual(
    errors.map(({ code }) => code),
    ['UNEXPORTABLE_ITEM'],
  );
});

test('a column widens without losing a value, whichever value comes first', async (t) => {
  const cases = {
    fraction: [
      [1, 1.5],
      [1, 1.5],
    ],
    long: [
      [1, 2n ** 60n + 1n],
      [1n, 2n ** 60n + 1n],
    ],
    inexact: [
      [1.5, 2n ** 60n + 1n],
      ['1.5', '1152921504606846977'],
    ],
    huge: [
      [1, 10n ** 38n],
      ['1', `1${'0'.repeat(38)}`],
    ],
    code: [
      [7, '007'],
      ['7', '007'],
    ],
    flag: [
      [true, DATE],
      ['true', DATE.toISOString()],
    ],
    shape: [
      [[1n], { a: DATE }],
      ['["1"]', `{"a":"${DATE.toISOString()}"}`],
    ],
    inner: [
      [[1], ['a']],
      [['1'], ['a']],
    ],
    late: [
      [undefined, 'x'],
      [null, 'x'],
    ],
    keys: [
      [{ a: 'x' }, { b: 0.5 }],
      [
        { a: 'x', b: null },
        { a: null, b: 0.5 },
      ],
    ],
  };
  const [given, expected] = [0, 1].map((side) =>
    rowsOf(Object.fromEntries(Object.entries(cases).map(([name, pair]) => [name, pair[side]]))),
  );
  assert.deepEqual((await roundTrip(t, given)).rows, expected);
  assert.deepEqual((await roundTrip(t, given.toReversed())).rows, expected.toReversed());

  const wide = [-(10n ** 38n) + 1n, 2n ** 63n, 1];
  const { path, types } = await roundTrip(t, rowsOf({ id: wide }));
  assert.equal(types.id, 'DECIMAL(38,0)');
  assert.deepEqual(await query(`SELECT id::VARCHAR AS id FROM '${path}'`), rowsOf({ id: wide.map(String) }));
});

test('lists and objects with nulls at any level come back as they were', async (t) => {
  const maybe = (arbitrary) => fc.option(arbitrary, { freq: 4 });
  const list = (arbitrary) => maybe(fc.array(arbitrary, { maxLength: 3 }));
  const record = (fields) => fc.record(fields, { noNullPrototype: true });
  const leaf = maybe(record({ on: maybe(fc.boolean()), id: maybe(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)) }));
  const text = maybe(fc.string({ unit: 'grapheme', maxLength: 20 }));
  const item = record({ a: list(list(leaf)), b: maybe(record({ list: list(text), leaf })), text });
  const items = fc.sample(item, { seed: 18, numRuns: 300 });
  assert.deepEqual((await roundTrip(t, items)).rows, items);
});

test('a large file has compressed row groups, and the last row can still change its schema', async (t) => {
  const items = Array.from({ length: 1200 }, (_, n) => ({ n, text: `${n}`.padEnd(8000, 'é') }));
  const { path, types } = await roundTrip(t, [...items, { n: 0.5, late: true }]);
  assert.deepEqual(types, { n: 'DOUBLE', text: 'VARCHAR', late: 'BOOLEAN' });
  const layout = `SELECT DISTINCT row_group_id, compression FROM parquet_metadata('${path}') ORDER BY 1`;
  assert.deepEqual(
    await query(layout),
    rowsOf({ row_group_id: [0n, 1n], compression: ['SNAPPY', 'SNAPPY'] }),
  );
  const sums = `SELECT sum(n) AS n, min(length(text)) AS length, count(late) AS late FROM '${path}'`;
  assert.deepEqual(await query(sums), [{ n: 719_400.5, length: 8000n, late: 1n }]);
});

test('odd names get their columns, and keys that are data become JSON', async (t) => {
  const names = JSON.parse('{"__proto__":"a","constructor":"b","a.b":"c","Price (€)":"d"}');
  const stock = (n) => Object.fromEntries(Array.from({ length: 600 }, (_, id) => [`sku${n}-${id}`, id]));
  const deep = JSON.parse(`${'['.repeat(200)}${']'.repeat(200)}`);
  const { path, rows } = await roundTrip(t, [{ ...names, stock: stock(1), deep }, { stock: stock(2) }]);
  const [first, second] = await query(
    `SELECT concat("__proto__", "constructor", "a.b", "Price (€)") AS all FROM '${path}'`,
  );
  assert.deepEqual([first.all, second.all], ['abcd', '']);
  assert.deepEqual(JSON.parse(rows[1].stock), stock(2));
  assert.deepEqual(rows[0].deep.flat(Infinity), [`${'['.repeat(180)}${']'.repeat(180)}`]);
});

test('a declared item gives the columns, also where there are no values', async (t) => {
  const Product = defineItem({ name: {}, note: {}, stock: { default: 0 }, code: { serializer: String } });
  const { rows, types } = await roundTrip(t, [Product({ code: 7, stock: null, name: 'Lamp' })]);
  assert.deepEqual(rows, [{ name: 'Lamp', note: null, stock: null, code: '7' }]);
  const declared = { name: 'VARCHAR', note: 'VARCHAR', stock: 'BIGINT', code: 'VARCHAR' };
  assert.deepEqual(Object.entries(types), Object.entries(declared));
  const none = await roundTrip(t, [], { fields: Product });
  assert.deepEqual([none.rows, none.types], [[], declared]);

  const Offer = defineTableItem(
    sqliteTable('offers', { id: integer(), price: real(), on: integer({ mode: 'boolean' }) }),
  );
  const offers = await roundTrip(t, [Offer({ price: 2 })]);
  assert.deepEqual(offers.types, { id: 'BIGINT', price: 'DOUBLE', on: 'BOOLEAN' });
});

test('fields, serializers and filter apply, and the options of other formats do not', async (t) => {
  const options = {
    fields: { b: 'B', a: 'A' },
    serializers: { a: (a) => new Date(a) },
    filter: ({ a }) => a > 0,
    encoding: 'utf-16le',
    bom: true,
  };
  const { rows, types } = await roundTrip(t, [{ a: 0 }, { a: 1, b: 'é', c: 3 }], options);
  assert.deepEqual([Object.keys(types), rows], [['B', 'A'], [{ B: 'é', A: new Date(1) }]]);
});

test('no items give a file that opens', async (t) => {
  const { rows, types } = await roundTrip(t, []);
  assert.deepEqual([rows, types], [[], { empty: 'VARCHAR' }]);
});
