import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { needsPostgres, startPostgres } from '../../support/postgres.js';
import { tempFolder, until } from '../../support/programs.js';
import { feed, querySqlite } from './feeding.js';

const engines = {
  SQLite(t) {
    const file = join(tempFolder(t), 'new folder', 'items.db');
    return { url: `sqlite:${file}`, query: async (sql) => querySqlite(file, sql) };
  },
  PostgreSQL: startPostgres,
};

const numbered = (count, make) => Array.from({ length: count }, (_, n) => make(n));

for (const [engine, start] of Object.entries(engines)) {
  test(`a ${engine} feed`, engine === 'SQLite' ? {} : needsPostgres, async (t) => {
    const { url, query } = await start(t);
    const count = async (table) => Number((await query(`SELECT count(*) AS n FROM ${table}`))[0].n);

    await t.test('makes the table "items" from the items, and gains a late column', async () => {
      const { counters } = await feed(
        [...numbered(2500, (n) => ({ name: `n${n}` })), { name: 'last', late: 'yes' }],
        url,
      );
      assert.equal(await count('items'), 2501);
      assert.equal(counters.rowsWritten, 2501);
      assert.deepEqual(await query('SELECT * FROM items WHERE late IS NOT NULL'), [
        { name: 'last', late: 'yes' },
      ]);
    });

    await t.test('appends to a table, unless told to overwrite', async () => {
      await feed([{ name: 'more' }], url);
      assert.equal(await count('items'), 2502);
      await feed([{ name: 'only' }], url, { overwrite: true });
      assert.deepEqual(await query('SELECT * FROM items'), [{ name: 'only', late: null }]);
    });

    await t.test('makes the table from the chosen fields even without an item', async () => {
      await feed([], `${url}?table=none`, { fields: ['a', 'b'] });
      assert.deepEqual(await query('SELECT a, b FROM "none"'), []);
    });

    await t.test('skips a row whose key is there', async () => {
      const target = `${url}?table=skips&key=name`;
      await feed(
        [
          { name: 'a', v: '1' },
          { name: 'a', v: '2' },
        ],
        target,
      );
      const { counters, log } = await feed(
        [
          { name: 'a', v: '3' },
          { name: 'b', v: '4' },
        ],
        target,
      );
      assert.deepEqual(await query('SELECT * FROM skips ORDER BY name'), [
        { name: 'a', v: '1' },
        { name: 'b', v: '4' },
      ]);
      assert.deepEqual(counters, { rowsWritten: 1, rowsSkipped: 1 });
      assert.match(log, /onConflict=update/);
    });

    await t.test('updates by a composite key, in order, only what an item holds', async () => {
      const items = [
        { shop: 's', name: 'a', v: '1', kept: 'k', cleared: 'c' },
        { shop: 't', name: 'a', v: '2' },
        { shop: 's', name: 'a', v: '3', kept: undefined, cleared: null },
        { shop: 't', name: 'a' },
      ];
      await feed(items, `${url}?table=updates&key=shop,name&onConflict=update`);
      assert.deepEqual(await query('SELECT * FROM updates ORDER BY shop'), [
        { shop: 's', name: 'a', v: '3', kept: 'k', cleared: null },
        { shop: 't', name: 'a', v: '2', kept: null, cleared: null },
      ]);
    });

    await t.test('reports bad rows and keeps the rest of their batch', async () => {
      await query(
        "CREATE TABLE checked (id integer CHECK (id % 100 <> 7), name text NOT NULL, origin text DEFAULT 'web')",
      );
      const loop = { id: 1000, name: 'loop' };
      loop.self = [loop];
      const items = [...numbered(300, (id) => ({ id, name: 'n' })), { id: 301 }, { name: 'keyless' }, loop];
      const { errors } = await feed(items, `${url}?table=checked&key=id`);
      assert.equal(await count("checked WHERE origin = 'web'"), 297);
      assert.deepEqual(
        errors.map(({ code }) => code),
        Array(6).fill('ROW_REFUSED'),
      );
      assert.ok(errors.some(({ message }) => /id: 107.*check/is.test(message)));
      assert.ok(errors.some(({ message }) => /keyless.*no value for the key "id"/.test(message)));
    });

    await t.test('finds the columns of a table made by hand in any spelling', async () => {
      await query('CREATE TABLE manual (product_name text PRIMARY KEY)');
      await feed([{ productName: 'a' }, { productName: 'a' }], `${url}?table=manual&key=productName`);
      assert.deepEqual(await query('SELECT * FROM manual'), [{ product_name: 'a' }]);
    });

    await t.test('refuses a key that cannot be one before it fetches anything', async () => {
      const unreached = { [Symbol.iterator]: () => assert.fail('the crawl began') };
      await query("CREATE TABLE twice (name text); INSERT INTO twice VALUES ('a'), ('a')");
      await assert.rejects(feed(unreached, `${url}?table=twice&key=name`), {
        code: 'INVALID_TARGET',
        message: /share a key/,
      });
      await assert.rejects(feed(unreached, `${url}?table=twice&key=nmae`), /Did you mean "name"/);
      await assert.rejects(feed(unreached, `${url}?tabel=twice`), /Did you mean "table"/);
      await assert.rejects(feed(unreached, `${url}?onConflict=update`), /needs a "key"/);
      assert.equal(await count('twice'), 2);
    });

    await t.test('gives every name a column of its own, the same in each run', async () => {
      const long = 'é'.repeat(40);
      const awkward = [
        'Name',
        'name',
        '',
        'a"; DROP TABLE items; --',
        'a\0b',
        'ab',
        `${long}1`,
        `${long}2`,
        'xmin',
        '$1',
        '?',
        '\ud800',
      ];
      const names = [
        ...new Set([...awkward, ...fc.sample(fc.string({ unit: 'binary' }), { seed: 6, numRuns: 60 })]),
      ];
      const item = (order) => Object.fromEntries(order.map((name) => [name, `'); ${names.indexOf(name)}`]));
      const target = `${url}?table=${encodeURIComponent('odd "names"')}`;
      assert.deepEqual((await feed([item(names)], target)).errors, []);
      await feed([item(names.toReversed())], target);
      const [first, second] = await query('SELECT * FROM "odd ""names"""');
      assert.deepEqual(Object.values(first).sort(), Object.values(item(names)).sort());
      assert.deepEqual(second, first);
    });

    await t.test('widens a column, its key included, and changes no value', async () => {
      const target = `${url}?table=wide&key=id`;
      await feed([{ id: 1, price: 2, empty: null }], target);
      await feed([{ id: 2, price: 0.1 + 0.2, empty: 5 }], target);
      const { errors, log } = await feed(
        [
          { id: '007', price: 2n ** 70n },
          { id: 1, price: 9 },
        ],
        target,
      );
      assert.deepEqual(errors, []);
      assert.match(log, /column "id" .* now holds text/);
      const rows = await query(
        'SELECT id, CAST(price AS text) AS price, empty + 1 AS next FROM wide ORDER BY id',
      );
      assert.deepEqual(
        rows.map(({ id, price, next }) => [id, price, Number(next)]),
        [
          ['007', '1180591620717411303424', 0],
          ['1', '2', 0],
          ['2', '0.30000000000000004', 6],
        ],
      );
    });

    await t.test('shows a slow crawl its rows before the end', async () => {
      async function* slow() {
        yield { tags: ['a'] };
        await until(() => count('slow').catch(() => 0));
        yield { tags: ['b'] };
      }
      await feed(slow(), `${url}?table=slow`);
      assert.equal(await count('slow'), 2);
    });

    await t.test('shares one new table between writers', async () => {
      const writer = (w) =>
        feed(
          numbered(2200, (id) => ({ id, [`late${w}${id >> 10}`]: 'x' })),
          `${url}?table=shared&key=id`,
        );
      const results = await Promise.all([0, 1, 2].map(writer));
      assert.deepEqual(
        results.flatMap(({ errors }) => errors),
        [],
      );
      assert.equal(await count('shared'), 2200);
      assert.equal(Object.keys((await query('SELECT * FROM shared LIMIT 1'))[0]).length, 10);
    });

    await t.test('reports the row that needs more columns than a table can have', async () => {
      const huge = Object.fromEntries(numbered(2100, (n) => [`c${n}`, n]));
      const { errors } = await feed([{ a: 'x' }, huge, { a: 'y' }], `${url}?table=narrow`);
      assert.deepEqual(
        errors.map(({ code }) => code),
        ['ROW_REFUSED'],
      );
      assert.deepEqual(await query('SELECT * FROM narrow'), [{ a: 'x' }, { a: 'y' }]);
    });
  });
}
