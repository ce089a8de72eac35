import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { needsPostgres, PASSWORD, startPostgres } from '../../support/postgres.js';
import { tempFolder } from '../../support/programs.js';
import { feed, querySqlite } from './feeding.js';

const unreached = () => assert.fail('the crawl began');
/** A URL that does not compress. */
const longUrl = (seed) =>
  `http://127.0.0.1/\\é${createHash('shake256', { outputLength: 3000 }).update(seed).digest('base64url')}`;

/** The tests for both databases. */
async function testBoth(t, url, query) {
  await t.test('updates or skips a stored row with an item that lacks a required column', async () => {
    await query(
      'CREATE TABLE partial (url text PRIMARY KEY, name text NOT NULL, price real, code varchar(3) CHECK (length(code) < 4))',
    );
    const items = [
      { url: 'a', name: 'A', price: 1 },
      { url: 'a', price: 2 },
      { url: 'new', price: 3 },
      { url: 'a', code: 'long' },
      { url: 'a' },
    ];
    const { errors, counters } = await feed(items, `${url}?table=partial&key=url&onConflict=update`);
    assert.deepEqual(
      errors.map(({ message }) => /\{(.*?)\}/.exec(message)[1]),
      ['url: new, price: 3', 'url: a, code: long'],
    );
    assert.deepEqual(counters, { rowsWritten: 2, rowsSkipped: 1 });
    const skipped = await feed([{ url: 'a', price: 9 }], `${url}?table=partial&key=url`);
    assert.deepEqual([skipped.errors, skipped.counters.rowsSkipped], [[], 1]);
    assert.deepEqual(await query('SELECT * FROM partial'), [{ url: 'a', name: 'A', price: 2, code: null }]);
  });

  await t.test('finds every number again as a key after its column has become text', async () => {
    const finite = fc.double({ noNaN: true, noDefaultInfinity: true });
    const rounded = fc.tuple(fc.integer({ min: -999, max: 999 }), fc.integer({ min: -12, max: 30 }));
    const samples = fc.sample(
      fc.oneof(
        finite,
        rounded.map(([digits, power]) => Number(`${digits}e${power}`)),
      ),
      {
        seed: 14,
        numRuns: 600,
      },
    );
    const known = [0.5, 1234567890123456, 1e15, 1e21, 1e23, 1e-5, 1e-7, 0.1 + 0.2, 5e-324, 0];
    // SQLite stores a whole number up to 2 ** 63 with all its digits, as it does a BigInt.
    const isExact = (n) => Math.abs(n) < 2 ** 53 || Math.abs(n) > 2 ** 63 || url.startsWith('postgres');
    const ids = [...new Set([...known, ...samples.filter(isExact)].map((n) => n + 0))];
    const target = `${url}?table=numbers&key=id`;
    await feed(
      ids.map((id) => ({ id })),
      target,
    );
    const { counters } = await feed(
      ['007', ...ids].map((id) => ({ id })),
      target,
    );
    assert.deepEqual(
      (await query('SELECT id FROM numbers')).map(({ id }) => id).sort(),
      ['007', ...ids.map(String)].sort(),
    );
    assert.equal(counters.rowsWritten, 1);
  });

  await t.test('takes a key of any length, in a table that began with short ones', async () => {
    const target = `${url}?table=long&key=url,n&onConflict=update`;
    const rows = (v) => ['short', longUrl('a'), `${longUrl('a')}b`].map((url) => ({ url, n: 1, v }));
    await feed(rows('first').slice(0, 1), target);
    for (const items of [rows('second'), [{ url: 'wider', n: '007' }], rows('last')])
      assert.deepEqual((await feed(items, target)).errors, []);
    assert.deepEqual(
      await query("SELECT url, v FROM long WHERE n = '1' ORDER BY length(url)"),
      rows('last').map(({ url, v }) => ({ url, v })),
    );
  });
}

test('the stored rows of a SQLite table', async (t) => {
  const file = join(tempFolder(t), 'items.db');
  const [url, query] = [`sqlite:${file}`, async (sql) => querySqlite(file, sql)];
  await testBoth(t, url, query);

  await t.test('keep their indexes, views and triggers when a column widens', async () => {
    await feed([{ code: 1, name: 'a' }], url);
    await query(`CREATE INDEX by_code ON items (code); CREATE TABLE changes (code);
      CREATE VIEW codes AS SELECT code FROM items; CREATE VIEW sorted AS SELECT * FROM codes ORDER BY code;
      CREATE TRIGGER changed AFTER UPDATE ON items BEGIN INSERT INTO changes VALUES (new.code); END`);
    const schema = () => query("SELECT sql FROM sqlite_master WHERE type <> 'table' ORDER BY name");
    const before = await schema();
    assert.deepEqual((await feed([{ code: '007' }], url)).errors, []);
    assert.deepEqual(await query('SELECT * FROM sorted'), [{ code: '007' }, { code: '1' }]);
    assert.deepEqual([await schema(), await query('SELECT * FROM changes')], [before, []]);
  });

  await t.test('stay as they are if a foreign key or a generated column prevents that', async () => {
    await feed([{ id: 1, n: 1 }], `${url}?table=parents&key=id`);
    await query(
      'CREATE TABLE children (id REFERENCES parents (id)); ALTER TABLE parents ADD twice AS (n * 2)',
    );
    for (const item of [{ id: '007' }, { id: 2, n: '007' }]) {
      await assert.rejects(feed([item], `${url}?table=parents&key=id`), {
        code: 'DATABASE_FAILED',
        message: /from INTEGER to TEXT.*sqlType/,
      });
    }
    assert.deepEqual(await query('SELECT * FROM parents'), [{ id: 1, n: 1, twice: 2 }]);
  });
});

test('the stored rows of a PostgreSQL table', needsPostgres, async (t) => {
  const { url, query } = await startPostgres(t);
  await testBoth(t, url, query);

  await t.test('keep the text of JSON and of tiny numbers when a column widens', async () => {
    const item = { tags: ['a, b', { 'c\\" ': [1, 2] }], n: 1e-7 };
    for (const items of [[item], [{ n: 5n }], [{ tags: 'none', n: 'none' }], [item]])
      await feed(items, `${url}?table=forms`);
    assert.deepEqual(await query("SELECT DISTINCT * FROM forms WHERE tags <> 'none'"), [
      { tags: JSON.stringify(item.tags), n: '1e-7' },
    ]);
  });

  await t.test('stop the run with a remedy that works, if a view prevents widening', async () => {
    const target = `${url}?table=viewed`;
    await feed([{ price: 1, empty: null }], target);
    await query('CREATE VIEW prices AS SELECT * FROM viewed');
    assert.deepEqual((await feed([{ empty: 5 }], target)).errors, []);
    const { code, message } = await feed([{ price: 1.5 }], target).catch((error) => error);
    assert.equal(code, 'DATABASE_FAILED');
    assert.match(message, /"price".*from bigint to double precision.*view prices/);
    await query(/COMMENT ON.*/.exec(message)[0]);
    assert.equal((await feed([{ price: 1.5 }], target)).errors[0].code, 'ROW_REFUSED');
  });

  await t.test('can get a key although they are long, and be updated in part', async () => {
    await query('CREATE TABLE unkeyed (url text, name text NOT NULL, price int)');
    await query("INSERT INTO unkeyed VALUES ($1, 'A', 1)", [longUrl('b')]);
    await feed([{ url: longUrl('b'), price: 2 }], `${url}?table=unkeyed&key=url&onConflict=update`);
    assert.deepEqual(await query('SELECT name, price FROM unkeyed'), [{ name: 'A', price: 2 }]);
  });

  await t.test('are not crawled for without the rights that ON CONFLICT needs', async () => {
    await query(`CREATE ROLE writer LOGIN PASSWORD '${PASSWORD}';
      CREATE TABLE guarded (id int GENERATED ALWAYS AS IDENTITY, url text UNIQUE, name text, price int);
      GRANT INSERT ON guarded TO writer`);
    const table = `${url.replace('crawler', 'writer')}?table=guarded`;
    const updating = `${table}&key=url&onConflict=update`;
    await feed([{ url: 'a' }], table);
    await assert.rejects(feed(unreached, `${table}&key=url`), /GRANT INSERT, SELECT ON/);
    await query('GRANT SELECT ON guarded TO writer');
    await assert.rejects(feed(unreached, updating), /GRANT INSERT, SELECT, UPDATE ON/);
    await query('GRANT UPDATE (price) ON guarded TO writer');
    await assert.rejects(feed(unreached, updating, { fields: ['url', 'name'] }), /GRANT/);
    await assert.rejects(feed(unreached, table, { fields: ['url', 'extra'] }), /must be owner/);
    await feed([{ url: 'a', price: 2 }], updating);
    assert.deepEqual(await query('SELECT price FROM guarded'), [{ price: 2 }]);
  });

  await t.test('are not crawled for without the use of a sequence, or without a policy', async () => {
    await query(`CREATE ROLE clerk LOGIN PASSWORD '${PASSWORD}';
      CREATE TABLE numbered (id serial, url text); GRANT ALL ON numbered TO clerk`);
    const table = `${url.replace('crawler', 'clerk')}?table=numbered`;
    await assert.rejects(
      feed(unreached, table, { fields: ['url'] }),
      /GRANT USAGE ON SEQUENCE numbered_id_seq/,
    );
    const undeclared = await feed([{ id: 8, url: 'c' }], table);
    assert.match(undeclared.log, /may refuse the rows.*GRANT USAGE ON SEQUENCE numbered_id_seq/);
    await feed([{ id: 7, url: 'a' }], table, { fields: ['id', 'url'] });
    await query(
      'GRANT USAGE ON SEQUENCE numbered_id_seq TO clerk; ALTER TABLE numbered ENABLE ROW LEVEL SECURITY',
    );
    await assert.rejects(feed(unreached, table), /row-level security.*CREATE POLICY/);
    await query('CREATE POLICY feed ON numbered TO clerk USING (true)');
    await feed([{ url: 'b' }], table);
    assert.deepEqual(await query('SELECT id FROM numbered ORDER BY id'), [{ id: 1 }, { id: 7 }, { id: 8 }]);
  });

  await t.test('are not crawled for with a key that ON CONFLICT cannot use', async () => {
    await query('CREATE TABLE deferred (url text UNIQUE DEFERRABLE)');
    await assert.rejects(feed(unreached, `${url}?table=deferred&key=url`), {
      code: 'INVALID_TARGET',
      message: /NOT DEFERRABLE/,
    });
    await query(
      'CREATE TABLE ruled (url text UNIQUE); CREATE RULE told AS ON INSERT TO ruled DO ALSO NOTIFY x',
    );
    await assert.rejects(feed(unreached, `${url}?table=ruled&key=url`), /ON CONFLICT.*rules/);
  });
});
