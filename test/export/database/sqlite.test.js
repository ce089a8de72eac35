import assert from 'node:assert/strict';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import Sqlite from 'libsql';
import { execute, runScript } from '../../support/crawling.js';
import { tempFolder } from '../../support/programs.js';
import { feed, querySqlite } from './feeding.js';

const script = (target, items) => `
  import { pipeline } from 'node:stream/promises';
  import { crawl, writeTo } from 'silkline';
  const items = crawl({ name: 'test', start: 'data:,', parse: () => Array.from({ length: 4000 }, (_, id) => (${items})) });
  await pipeline(items, writeTo(items.run, ${JSON.stringify(target)}));`;

test('each kind of value has its form in SQLite', async (t) => {
  const file = join(tempFolder(t), 'items.db');
  const item = {
    i: 1,
    f: 1.5,
    big: 2n ** 62n + 1n,
    yes: true,
    at: new Date(0),
    tags: ['a', 1n],
    raw: Buffer.from([0, 255]),
    s: '007',
  };
  await feed([item], `sqlite://${file}`);
  const quoted = Object.keys(item)
    .map((name) => `quote(${name})`)
    .join(" || ' ' || ");
  const [{ all }] = querySqlite(file, `SELECT ${quoted} AS "all" FROM items`);
  assert.equal(all, `1 1.5 4611686018427387905 1 '1970-01-01T00:00:00.000Z' '["a","1"]' X'00FF' '007'`);
  assert.deepEqual(
    querySqlite(file, 'PRAGMA table_info(items)')
      .map(({ type }) => type)
      .join(' '),
    'INTEGER NUMERIC INTEGER INTEGER TEXT TEXT BLOB TEXT',
  );
});

test('a file that is no database is refused and left alone, and a refused run makes none', async (t) => {
  const folder = tempFolder(t);
  const [notes, fresh] = [join(folder, 'notes.txt'), join(folder, 'fresh.db')];
  writeFileSync(notes, 'my notes\n'.repeat(100));
  await assert.rejects(feed([{ a: 1 }], [`sqlite:${fresh}`, `sqlite:${notes}`]), {
    code: 'DATABASE_FAILED',
    message: /not a database/,
  });
  await assert.rejects(feed([{ a: 1 }], `sqlite:${folder}`), /it is a folder/);
  await assert.rejects(feed([{ a: 1 }], `sqlite:${notes}/items.db`), /notes.txt is not a folder/);
  assert.equal(readFileSync(notes, 'utf8'), 'my notes\n'.repeat(100));
  assert.ok(!existsSync(fresh));
});

test('a feed waits for a lock without blocking, up to `timeout`', async (t) => {
  const file = join(tempFolder(t), 'items.db');
  const other = new Sqlite(file);
  other.exec('BEGIN EXCLUSIVE');
  await assert.rejects(feed([{ a: 1 }], `sqlite:${file}?timeout=50`), /locked for 50 ms/);
  setTimeout(() => other.exec('COMMIT'), 100);
  await feed([{ a: 1 }], `sqlite:${file}`);
  assert.deepEqual(querySqlite(file, 'SELECT * FROM items'), [{ a: 1 }]);
  other.close();
});

test('several processes fill one new file', async (t) => {
  const file = join(tempFolder(t), 'items.db');
  const runs = [1, 2, 3].map((w) =>
    runScript(script(`sqlite:${file}?key=id&onConflict=update`, `{ id, w${w}: 1 }`)),
  );
  for (const { code, stderr } of await Promise.all(runs)) assert.equal(code, 0, stderr);
  assert.deepEqual(querySqlite(file, 'SELECT count(*) AS n, sum(w1 + w2 + w3) AS sum FROM items'), [
    { n: 4000, sum: 12_000 },
  ]);
});

test('a disk that takes no more ends the process with an error, and keeps whole batches', async (t) => {
  const file = join(tempFolder(t), 'items.db');
  const source = script(`sqlite:${file}`, "{ id, text: 'x'.repeat(200) }");
  const { code, stderr } = await execute('sh', [
    '-c',
    'ulimit -f 1000; exec "$@"',
    'sh',
    process.execPath,
    '--input-type=module',
    '-e',
    source,
  ]);
  assert.equal(code, 1);
  assert.match(stderr, /Cannot write to the table "items" in .*disk/);
  assert.match(String(querySqlite(file, 'SELECT count(*) AS n FROM items')[0].n), /^[1-3]000$/);
});
