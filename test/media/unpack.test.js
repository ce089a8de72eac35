import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { files } from 'silkline';
import { startGcs } from '../support/gcs.js';
import { tempFolder } from '../support/programs.js';
import { archiveSite, tarOf, zipOf } from './archives.js';
import { bytes, hits, listing, md5, sha1, store } from './storing.js';

const TEXTS = { 'a.csv': 'a,b\n', 'data/B.CSV': 'x'.repeat(200_000), 'data/deep/c.txt': 'c', empty: '' };
const ENTRIES = Object.entries(TEXTS);

test('the members of each format are stored and listed, and other files are left alone', async (t) => {
  const [zip, tar] = [zipOf([['data/', '', { mode: 0o40755 }], ...ENTRIES]), await tarOf(ENTRIES)];
  const named = Buffer.concat([
    Buffer.from('\x1f\x8b\b\b\0\0\0\0\0\x03in.csv\0', 'latin1'),
    gzipSync('1').subarray(10),
  ]);
  const encoded = (body) => bytes(gzipSync(body), 'application/gzip', { 'content-encoding': 'gzip' });
  const cases = {
    'a.zip': [zip, TEXTS],
    'stored.zip': [zipOf(ENTRIES.map((entry) => [...entry, { method: 0 }])), TEXTS],
    'get?zip': [zip, TEXTS],
    'a.tar': [tar, TEXTS],
    'a.tar.gz': [gzipSync(tar), TEXTS],
    'get?tgz': [gzipSync(tar), TEXTS],
    'encoded.tgz': [encoded(tar), TEXTS],
    'a.csv.gz': [Buffer.concat([gzipSync('1'), gzipSync('2')]), { 'a.csv': '12' }],
    'encoded.csv.gz': [encoded('1'), { 'encoded.csv': '1' }],
    'get?gz': [named, { 'in.csv': '1' }],
    'after.zip': [Buffer.concat([zip, Buffer.from('<!-- 0.2 s -->')]), TEXTS],
    'around.zip': [Buffer.concat([Buffer.from('\r\n'), zip, Buffer.from('\n')]), TEXTS],
    'after.tgz': [Buffer.concat([gzipSync(tar), Buffer.from('\r\n')]), TEXTS],
    'after.csv.gz': [Buffer.concat([gzipSync('1'), gzipSync('2'), Buffer.from('\n')]), { 'after.csv': '12' }],
    'empty.zip': [zipOf([]), {}],
    'empty.tar': [await tarOf([]), {}],
    'a.xlsx': [zip, undefined],
    'a.txt': [encoded('text'), undefined],
  };
  const column = (n) => Object.fromEntries(Object.entries(cases).map(([name, row]) => [name, row[n]]));
  const { site, folder, run } = await archiveSite(t, column(0));
  const { found, entries } = await run();
  assert.deepEqual(found, column(1));
  const id = sha1(site.url('/a.zip'));
  assert.deepEqual(entries['a.zip'], {
    url: site.url('/a.zip'),
    path: `full/${id}.zip`,
    checksum: md5(zip),
    status: 'downloaded',
    members: ENTRIES.map(([name, text]) => ({
      name,
      path: `unpacked/${id}/${name}`,
      size: text.length,
      checksum: md5(text),
    })),
  });
  const listed = Object.values(entries).flatMap((entry) => [entry, ...(entry.members ?? [])]);
  assert.deepEqual(listing(folder), listed.map(({ path }) => path).sort());
  assert.deepEqual((await run()).found, found);
  assert.equal(site.log.length, 2 + Object.keys(cases).length);
});

test("each format of the system's tar is read", async (t) => {
  const [folder, name] = [tempFolder(t), `${'d'.repeat(60)}/Größe.txt`];
  mkdirSync(join(folder, dirname(name)));
  writeFileSync(join(folder, name), 'text');
  const formats = ['v7', 'ustar', 'pax'];
  const made = formats.map((format) => [
    `${format}.tgz`,
    execFileSync('tar', ['-czf-', `--format=${format}`, '.'], { cwd: folder }),
  ]);
  const { found } = await (await archiveSite(t, Object.fromEntries(made))).run();
  assert.deepEqual(
    Object.values(found),
    formats.map(() => ({ [name]: 'text' })),
  );
});

test('a pattern selects members, and a stored archive is unpacked again without a download', async (t) => {
  const { site, run } = await archiveSite(t, {
    'a.zip': zipOf(ENTRIES),
    'a.tgz': gzipSync(await tarOf(ENTRIES)),
  });
  assert.deepEqual((await run({ unpack: false })).found, { 'a.zip': undefined, 'a.tgz': undefined });
  const cases = [
    ['*.csv', ['a.csv', 'data/B.CSV']],
    ['./*.csv', ['a.csv']],
    ['data/*', ['data/B.CSV']],
    ['data/**/?.{csv,txt}', ['data/B.CSV', 'data/deep/c.txt']],
    [
      [/\.csv$/g, 'empty'],
      ['a.csv', 'empty'],
    ],
    ['(a).csv', []],
  ];
  for (const [pattern, expected] of cases) {
    const { found } = await run({ unpack: { pattern } });
    assert.deepEqual(Object.values(found).map(Object.keys), [expected, expected], String(pattern));
  }
  assert.deepEqual([hits(site, '/a.zip'), hits(site, '/a.tgz')], [1, 1]);
});

test('a missing member is restored, and a damaged or expired archive is downloaded again', async (t) => {
  let zip = zipOf(ENTRIES);
  const { site, folder, run } = await archiveSite(t, { 'a.zip': (req, res) => bytes(zip)(req, res) });
  const path = ({ name }) => `mine/${name}`;
  const { members } = (await run({ path })).entries['a.zip'];
  rmSync(join(folder, members[1].path));
  assert.deepEqual([(await run({ path })).found['a.zip'], hits(site, '/a.zip')], [TEXTS, 1]);
  writeFileSync(join(folder, 'mine/a.zip'), zip.subarray(0, 100));
  assert.deepEqual([(await run({ path })).found['a.zip'], hits(site, '/a.zip')], [TEXTS, 2]);
  zip = zipOf([['a.csv', 'new\n']]);
  assert.deepEqual((await run({ path, expires: 0 })).found['a.zip'], { 'a.csv': 'new\n' });
});

test('items that share a large archive share its download, though the clock of the store is behind', async (t) => {
  const now = Date.now;
  t.mock.method(Date, 'now', () => now() + 60_000);
  const { site, folder } = await archiveSite(t, {
    'a.zip': zipOf(Array.from({ length: 60 }, (_, n) => [`${n}`])),
  });
  const given = Array.from({ length: 6 }, () => ({ file_urls: ['/a.zip'] }));
  const { items } = await store(files, site, given, {
    store: folder,
    unpack: true,
    concurrency: 1,
    expires: 0,
  });
  assert.deepEqual(
    items.map((item) => item.files[0].members.length),
    Array(6).fill(60),
  );
  assert.equal(hits(site, '/a.zip'), 1);
});

test('a remote store gets the members with their types', async (t) => {
  const [gcs, { site, run }] = [await startGcs(t), await archiveSite(t, { 'a.zip': zipOf(ENTRIES) })];
  const { entries } = await run({ store: gcs.url(), unpack: { pattern: 'a.csv' } }, gcs.get);
  assert.equal(gcs.objects.get(entries['a.zip'].members[0].path).contentType, 'text/csv');
  assert.deepEqual(
    [(await run({ store: gcs.url() }, gcs.get)).found['a.zip'], hits(site, '/a.zip')],
    [TEXTS, 1],
  );
});

test('the record has format 1, and a newer one is refused by name', async (t) => {
  const fixture = readFileSync(new URL('../fixtures/unpack-record-format-1.json', import.meta.url), 'utf8');
  const { site, folder, run } = await archiveSite(t, {
    'a.tar': await tarOf([['a.csv', 'a', { mtime: new Date(0) }]]),
  });
  const id = sha1(site.url('/a.tar'));
  const [file, expected] = [
    join(folder, '.silkline/unpacked', id.slice(0, 2), id),
    fixture.replace('<sha1>', id),
  ];
  const options = { unpack: { pattern: ['*.csv', /a/i], encoding: 'IBM850' } };
  await run(options);
  assert.deepEqual(JSON.parse(readFileSync(file)), JSON.parse(expected));
  // The list comes from the record, and not from the archive.
  writeFileSync(file, expected.replace('"a.csv"', '"recorded"'));
  assert.equal((await run(options)).entries['a.tar'].members[0].name, 'recorded');
  writeFileSync(file, '{"version":1');
  assert.equal((await run(options)).entries['a.tar'].members[0].name, 'a.csv');
  writeFileSync(file, '{"version":2}');
  await assert.rejects(run(options), { code: 'STORAGE_FAILED', message: /format version 2.*Upgrade/ });
});

test('bad options are refused before the first request', async (t) => {
  const { site, run } = await archiveSite(t, {});
  for (const unpack of ['*.csv', { pattern: [] }, { pattern: 1 }, { maxRatio: 0 }])
    await assert.rejects(run({ unpack }), { code: 'INVALID_OPTION' });
  await assert.rejects(run({ unpack: { patern: 'a' } }), { code: 'UNKNOWN_OPTION', message: /"pattern"/ });
  await assert.rejects(run({ unpack: { encoding: 'cp1' } }), { code: 'UNKNOWN_ENCODING' });
  assert.deepEqual(site.log, []);
});
