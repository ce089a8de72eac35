import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join, posix, win32 } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { files } from 'silkline';
import { safePath } from '../../dist/media/safe-path.js';
import { tempFolder } from '../support/programs.js';
import { redirect, serve } from '../support/site.js';
import { bytes, hits, listing, sha1, store } from './storing.js';

const echo = (req) => req.url;
const pathsOf = ({ items }) => items.flatMap((item) => item.files.map(({ path }) => path));

test('a path is made safe', () => {
  const cases = {
    '../../etc/passwd': 'etc/passwd',
    '/abs/a.txt': 'abs/a.txt',
    'C:\\x\\..\\y.txt': 'C_/x/y.txt',
    'a/.. /b. ': 'a/b',
    'CON.txt': '_CON.txt',
    'lpt1/console.txt': '_lpt1/console.txt',
    'a<b>:"|?*\0\n.txt': 'a_b________.txt',
    '.Silkline/paths/x': '_.Silkline/paths/x',
    'e\u0301.txt': 'é.txt',
    [`${'é'.repeat(300)}.tar.gz`]: `${'é'.repeat(96)}.tar.gz`,
  };
  for (const [given, safe] of Object.entries(cases)) assert.equal(safePath(given), safe);
  for (const given of ['', '..', '/', undefined, 5, 'a/'.repeat(500)])
    assert.throws(() => safePath(given), { code: 'INVALID_PATH' });
});

test('no path leaves the store, on any system', () => {
  const piece = fc.oneof(
    fc.constantFrom('..', '.', '/', '\\', ' ', 'C:', 'nul', 'x'.repeat(150)),
    fc.string({ unit: 'binary', maxLength: 4 }),
  );
  const property = fc.property(fc.array(piece, { maxLength: 5 }), (pieces) => {
    const path = safePath(`${pieces.join('')}z`);
    assert.equal(posix.resolve('/store', path), `/store/${path}`);
    assert.equal(win32.resolve('D:\\store', path), `D:\\store\\${path.replaceAll('/', '\\')}`);
    for (const name of path.split('/'))
      assert.ok(Buffer.byteLength(name) <= 200 && !/[. ]$|^nul(\.|$)/i.test(name), name);
    assert.equal(safePath(path), path);
  });
  fc.assert(property, { seed: 6, numRuns: 2000 });
});

test('two URLs that ask for one path never overwrite each other, in one run or across runs', async (t) => {
  const site = await serve(t, { '*': echo });
  const folder = tempFolder(t);
  const run = (urls, more) =>
    store(files, site, [{ file_urls: urls }], { store: folder, path: ({ name }) => name, ...more });
  const first = pathsOf(await run(['/1/a.txt', '/2/a.txt', '/3/A.TXT']));
  assert.equal(new Set(first.map((path) => path.toLowerCase())).size, 3);
  assert.deepEqual(pathsOf(await run(['/4/a.txt'])), [`a-${sha1(site.url('/4/a.txt')).slice(0, 8)}.txt`]);
  const again = await run(['/3/A.TXT', '/2/a.txt', '/1/a.txt']);
  assert.deepEqual(pathsOf(again), first.toReversed());
  assert.deepEqual(again.stats.counters, { filesUptodate: 3 });
  assert.deepEqual(pathsOf(await run(['/2/a.txt', '/1/a.txt', '/3/A.TXT'], { expires: 0 })), [
    first[1],
    first[0],
    first[2],
  ]);
  assert.deepEqual(
    first.map((path) => readFileSync(join(folder, path), 'utf8')),
    ['/1/a.txt', '/2/a.txt', '/3/A.TXT'],
  );
  assert.equal(listing(folder).length, 4);
});

test('runs that share a store at the same time keep apart too', async (t) => {
  const site = await serve(t, { '*': echo });
  const folder = tempFolder(t);
  const run = (n) =>
    store(files, site, [{ file_urls: [...'abcdefgh'].map((name) => `/${n}/${name}`) }], {
      store: folder,
      path: ({ name }) => name,
    });
  for (const { items } of await Promise.all([1, 2, 3].map(run))) {
    for (const { url, path } of items[0].files)
      assert.equal(site.url(readFileSync(join(folder, path), 'utf8')), url);
  }
  assert.equal(listing(folder).length, 24);
});

test("someone else's file is kept, and taken over only if it has the same bytes", async (t) => {
  const site = await serve(t, { '*': echo });
  const folder = tempFolder(t);
  writeFileSync(join(folder, 'mine.txt'), 'my notes');
  writeFileSync(join(folder, 'same.txt'), '/same.txt');
  const paths = pathsOf(
    await store(files, site, [{ file_urls: ['/mine.txt', '/same.txt'] }], {
      store: folder,
      path: ({ name }) => name,
    }),
  );
  assert.match(paths.join(' '), /^mine-[\da-f]{8}\.txt same\.txt$/);
  assert.equal(readFileSync(join(folder, 'mine.txt'), 'utf8'), 'my notes');
});

test('each item gets a shared file at its own path, and a changed hook costs no download', async (t) => {
  const site = await serve(t, {
    '/': 'home',
    '/manual': bytes('text', 'text/plain', { 'x-version': 'v2', 'set-cookie': 'a=secret' }),
  });
  const folder = tempFolder(t);
  const given = ['kettle', undefined, 'lamp'].map((product) => ({ product, file_urls: ['/manual'] }));
  const path = ({ request, response, item }) =>
    `${item.product.trim()}/${response.headers['x-version']}${new URL(request.url).pathname}`;
  const first = await store(files, site, given, { store: folder, path });
  assert.deepEqual(pathsOf(first), ['kettle/v2/manual', 'lamp/v2/manual']);
  assert.deepEqual(first.codes, ['INVALID_PATH']);
  const second = await store(files, site, [given[0]], {
    store: folder,
    path: ({ response, name }) => `${response.headers['set-cookie']}/${name}`,
  });
  assert.deepEqual(pathsOf(second), ['undefined/manual.txt']);
  assert.deepEqual(
    listing(folder).map((each) => readFileSync(join(folder, each), 'utf8')),
    ['text', 'text', 'text'],
  );
  assert.equal(hits(site, '/manual'), 1);
});

test('a path that runs through a file fails its URL alone', async (t) => {
  const site = await serve(t, { '*': echo });
  const options = {
    store: tempFolder(t),
    concurrency: 1,
    path: ({ request }) => new URL(request.url).pathname,
  };
  const result = await store(files, site, [{ file_urls: ['/a', '/a/b', '/c/d', '/c'] }], options);
  assert.match(pathsOf(result).join(' '), /^a c\/d c-[\da-f]{8}$/);
  assert.deepEqual(result.codes, ['STORAGE_PATH']);
});

test("a file's own name", async (t) => {
  const named = (value) => bytes('x', 'text/plain', { 'content-disposition': value });
  const site = await serve(t, {
    '/quoted': named('attachment; filename="../a \\"b\\"; c.txt"'),
    '/extended': named("attachment; filename=plain.txt; filename*=UTF-8''%E2%82%AC.txt"),
    '/latin': named("attachment; filename*=iso-8859-1'en'%E9.txt"),
    '/moved': redirect('/final.csv'),
    '*': bytes('%PDF-1.4'),
  });
  const names = {
    '/quoted': 'a _b_; c.txt',
    '/extended': '€.txt',
    '/latin': 'é.txt',
    '/moved': 'final.csv',
    '/caf%C3%A9%20menu.pdf?v=2': 'café menu.pdf',
    '/get.php?file=docs/report.pdf': 'report.pdf',
    '/papers/1706.03762': '1706.03762.pdf',
    '/..%2F..%2Fup.pdf': 'up.pdf',
  };
  const result = await store(files, site, [{ file_urls: Object.keys(names) }], {
    store: tempFolder(t),
    path: ({ name }) => name,
  });
  assert.deepEqual(pathsOf(result), Object.values(names));
});
