import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import pg from 'pg';
import { defineItem } from 'silkline';
import { ndjsonOf, runScript, runTypeScript } from '../../support/crawling.js';
import { needsPostgres, PASSWORD, startPostgres } from '../../support/postgres.js';
import { until } from '../../support/programs.js';
import { feed } from './feeding.js';

function failsWith(code, pattern) {
  return (error) => {
    assert.equal(error.code, code);
    assert.match(error.message, pattern);
    assert.doesNotMatch(inspect(error, { depth: 9 }), /hunter2/);
    return true;
  };
}

test('a PostgreSQL feed', needsPostgres, async (t) => {
  const { url, query, stop } = await startPostgres(t);
  const count = (table) =>
    query(`SELECT count(*)::int AS n FROM ${table}`).then(
      ([{ n }]) => n,
      () => 0,
    );
  const columns =
    "SELECT column_name || ' ' || data_type AS c FROM information_schema.columns WHERE table_name = $1 ORDER BY ordinal_position";
  const typesOf = async (table) => (await query(columns, [table])).map(({ c }) => c);

  await t.test('gives each kind of value its type', async () => {
    const at = new Date('2024-02-29T10:00:00.123Z');
    const nested = { n: 5n, set: new Set([at]), odd: 'a\0\\u0000\ud800' };
    const item = {
      i: 1,
      f: 1.5,
      big: 2n ** 70n,
      yes: true,
      at,
      nested,
      raw: Buffer.from([0, 255]),
      s: 'a\0b',
      link: new URL('http://127.0.0.1/'),
      nan: Number.NaN,
    };
    await feed([item], `${url}?table=kinds`);
    assert.deepEqual(await typesOf('kinds'), [
      'i bigint',
      'f double precision',
      'big numeric',
      'yes boolean',
      'at timestamp with time zone',
      'nested jsonb',
      'raw bytea',
      's text',
      'link text',
      'nan text',
    ]);
    const stored = { n: '5', set: [at.toISOString()], odd: 'a\ufffd\\u0000\ufffd' };
    assert.deepEqual(await query('SELECT * FROM kinds'), [
      {
        ...item,
        i: '1',
        big: String(item.big),
        nested: stored,
        s: 'a\ufffdb',
        link: item.link.href,
        nan: null,
      },
    ]);
    await feed([{ at: 'soon', raw: 'none', yes: 'maybe' }], `${url}?table=kinds`);
    assert.deepEqual(await query('SELECT at, raw, yes FROM kinds WHERE i = 1'), [
      { at: at.toISOString(), raw: 'AP8=', yes: 'true' },
    ]);
  });

  await t.test('makes the table from the declared fields, and never changes a declared type', async () => {
    const Product = defineItem({ name: {}, price: { sqlType: 'numeric(8, 2)' }, unused: {} });
    const { errors } = await feed(
      [Product({ price: '1.5', name: 'a' }), Product({ name: 'b', price: 'ask' })],
      `${url}?table=declared`,
    );
    assert.deepEqual(await typesOf('declared'), ['name text', 'price numeric', 'unused text']);
    assert.deepEqual(await query('SELECT * FROM declared'), [{ name: 'a', price: '1.50', unused: null }]);
    assert.match(errors[0].message, /name: b.*invalid input syntax for type numeric/);
  });

  await t.test('fills the arrays, JSON and serial ids of a table in another schema', async () => {
    await query(
      'CREATE SCHEMA own; CREATE TABLE own.things (id serial PRIMARY KEY, tags text[], note jsonb)',
    );
    await feed(
      [{ tags: ['a,b', '"c"'], note: 'plain' }, { tags: undefined }],
      `${url}?table=own.things&sslmode=disable`,
    );
    assert.deepEqual(await query('SELECT * FROM own.things ORDER BY id'), [
      { id: 1, tags: ['a,b', '"c"'], note: 'plain' },
      { id: 2, tags: null, note: null },
    ]);
  });

  await t.test('is refused, without its password, when it cannot be written', async () => {
    await query(`CREATE ROLE reader LOGIN PASSWORD '${PASSWORD}'`);
    const reader = url.replace('crawler', 'reader');
    await assert.rejects(
      feed([], `${reader}?table=kinds`),
      failsWith('DATABASE_FAILED', /permission denied/),
    );
    await assert.rejects(
      feed([], `${url}?table=missing.items`),
      failsWith('DATABASE_FAILED', /schema "missing"/),
    );
    await assert.rejects(
      feed([], url.replace(PASSWORD, `${PASSWORD}x`)),
      failsWith('DATABASE_FAILED', /authentication failed/),
    );
    for (const mark of '/?#')
      await assert.rejects(
        feed([], url.replace(PASSWORD, `x${mark}${PASSWORD}`)),
        failsWith('INVALID_TARGET', /%2F/),
      );
  });

  await t.test('holds back the crawl while the table is locked, and gives up after `timeout`', async () => {
    const holder = new pg.Client(url);
    await holder.connect();
    let made = 0;
    async function* items() {
      await holder.query('BEGIN; LOCK declared');
      for (; made < 50_000; made++) yield { name: 'x' };
    }
    await assert.rejects(
      feed(items(), `${url}?table=declared&timeout=1000`),
      failsWith('DATABASE_FAILED', /no answer came within 1000 ms/),
    );
    await holder.end();
    assert.ok(made >= 1000 && made < 3000, String(made));
  });

  await t.test('connects again after a dropped connection', async () => {
    async function* items() {
      yield { n: 1 };
      await until(() => count('dropped'));
      await query("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = 'feed'");
      await sleep(20);
      yield { n: 2 };
    }
    await feed(items(), `${url}?table=dropped&application_name=feed`);
    assert.equal(await count('dropped'), 2);
  });

  await t.test('takes the catalogue of the example, twice without a duplicate', async () => {
    for (const _ of [1, 2]) {
      const { code, stderr } = await runTypeScript('examples/catalogue-to-postgres.ts', [url]);
      assert.equal(code, 0, stderr);
    }
    const rows = await query('SELECT * FROM catalogue ORDER BY number');
    const shop = ndjsonOf((await runTypeScript('examples/demo.ts')).stdout);
    assert.deepEqual(
      rows.map(({ name, price }) => `${name} ${Number(price)}`).sort(),
      shop.map(({ name, price }) => `${name} ${price}`).sort(),
    );
    assert.ok(rows.length > 10 && rows.every(({ colour, categories }) => colour && categories.length === 2));
  });

  await t.test('ends the process with an error when the database is lost', async () => {
    const ended = runScript(`
      import { pipeline } from 'node:stream/promises';
      import { setTimeout as sleep } from 'node:timers/promises';
      import { crawl, writeTo } from 'silkline';
      const items = crawl({ name: 'lost', start: 'data:,', async *parse() { for (let n = 0; n < 3000; n++) yield { n: await sleep(20, n) }; } }, { hostPatience: 300 });
      await pipeline(items, writeTo(items.run, '${url}?table=lost'));`);
    await until(() => count('lost'));
    await stop();
    const { code, stderr } = await ended;
    assert.equal(code, 1);
    assert.match(
      stderr,
      /Cannot write to the table "lost" at postgres:\/\/127\.0\.0\.1:\d+\/postgres: the connection was lost/,
    );
    assert.doesNotMatch(stderr, /hunter2/);
  });
});
