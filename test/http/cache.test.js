import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { allDbs, open } from 'lmdb';
import { request } from 'silkline';
import { isFresh } from '../../dist/http/cache/rfc9111.js';
import { CacheStore } from '../../dist/http/cache/store.js';
import { tempFolder } from '../support/programs.js';
import { redirect, serve, status } from '../support/site.js';
import { encoded } from './support/bodies.js';
import { fetchAll } from './support/crawl.js';

/** A route that numbers its answers. */
function counting(headers = {}) {
  let count = 0;
  return (_req, res) => void res.writeHead(200, headers).end(String(++count));
}

test('a second run needs no network: pages, redirects, errors, POSTs, cookie gates and robots.txt', async (t) => {
  const site = await serve(t, {
    '/robots.txt': 'User-agent: *\nDisallow: /private',
    '/old': redirect('/zipped'),
    '/zipped': encoded('gzip', gzipSync('zipped')),
    '/post': async (req) => String(await req.toArray()),
    '/gated': (req, res) =>
      req.headers.cookie ? 'let in' : redirect('/gated')(req, res.setHeader('set-cookie', 'a=1')),
  });
  const posts = ['one', 'two'].map((body) => request(site.url('/post'), { body }));
  const start = [...['/old', '/gated', '/missing', '/private'].map(site.url), ...posts];
  const cache = join(tempFolder(t), 'new', 'cache');
  for (const cached of [false, true]) {
    site.log.length = 0;
    const { responses, texts, codes, stats } = await fetchAll(start, { cache });
    assert.deepEqual([texts.sort(), codes], [['let in', 'one', 'two', 'zipped'], ['HTTP_STATUS']]);
    assert.deepEqual(
      responses.map((response) => response.cached),
      Array(4).fill(cached),
    );
    assert.deepEqual([site.log.length === 0, stats.counters.cacheHits], [cached, cached ? 7 : undefined]);
  }
});

test('cacheExpiry, useCache and a retry each get a new answer', async (t) => {
  const site = await serve(t, { '/': counting({ 'cache-control': 'no-store' }) });
  const cache = tempFolder(t);
  const retryIf = ({ text }) => text === '4';
  const texts = [];
  for (const options of [
    {},
    {},
    { cacheExpiry: 0 },
    { useCache: false },
    {},
    { useCache: 'refresh' },
    { retryIf },
    {},
  ]) {
    texts.push(...(await fetchAll(site.url(), { cache, ...options })).texts);
  }
  assert.equal(texts.join(' '), '1 1 2 3 2 4 5 5');
});

test('a passing failure and a partial body are not kept, and hooks see what is', async (t) => {
  const answers = [status(503), () => 'cut', () => 'whole'];
  const site = await serve(t, (req, res) => answers.shift()(req, res));
  const cache = tempFolder(t);
  await fetchAll(site.url(), { cache, retries: 0 });
  await fetchAll(site.url(), { cache, retries: 0, onHeaders: () => 'deliver' });
  assert.deepEqual((await fetchAll(site.url(), { cache })).texts, ['whole']);
  assert.deepEqual((await fetchAll(site.url(), { cache, maxBytes: 2 })).codes, ['TOO_LARGE']);
});

test('rfc9111 obeys no-store and Vary, and a POST makes it forget', async (t) => {
  const site = await serve(t, {
    '/fresh': counting({ 'cache-control': 'max-age=600', vary: 'Accept-Language' }),
    '/never': counting({ 'cache-control': 'no-store, max-age=600' }),
  });
  const options = { cache: tempFolder(t), cachePolicy: 'rfc9111' };
  const texts = [];
  const german = { headers: { 'accept-language': 'de' } };
  for (const [path, init] of [
    ['/never'],
    ['/never'],
    ['/fresh'],
    ['/fresh'],
    ['/fresh', german],
    ['/fresh', german],
    ['/fresh', { body: 'x' }],
    ['/fresh', german],
  ]) {
    texts.push(...(await fetchAll(request(site.url(path), init), options)).texts);
  }
  assert.equal(texts.join(' '), '1 2 1 1 2 2 3 4');
});

test('rfc9111 revalidates, takes the new headers, and answers stale while the server is away', async (t) => {
  const modified = 'Sun, 06 Nov 1994 08:49:37 GMT';
  const site = await serve(t, (req, res) => {
    if (req.headers['if-none-match'] === '"1"') return void res.writeHead(304, { 'x-seen': 'again' }).end();
    res.writeHead(200, { etag: '"1"', 'last-modified': modified, 'cache-control': 'max-age=0' }).end('page');
  });
  const url = site.url().replace(site.host, 'shop.test');
  const statuses = [];
  const onHeaders = (head) => void statuses.push(head.status);
  const options = { cache: tempFolder(t), cachePolicy: 'rfc9111', lookup: () => [site.host], onHeaders };
  await fetchAll(url, options);
  const { response } = await fetchAll(url, options);
  assert.equal(site.log.at(-1).headers['if-modified-since'], modified);
  assert.deepEqual([response.text, response.cached, response.headers['x-seen']], ['page', true, 'again']);
  assert.deepEqual(statuses, [200, 200]);
  assert.deepEqual((await fetchAll(url, { ...options, lookup: () => [] })).texts, ['page']);
});

test('freshness follows RFC 9111', () => {
  const storedAt = Date.UTC(2020, 0, 1);
  const at = (seconds) => new Date(storedAt + seconds * 1000).toUTCString();
  const control = (text) => ({ 'cache-control': text });
  for (const [fresh, headers, sent = {}] of [
    [true, control('Max-Age="101"')],
    [false, control('max-age=100')],
    [false, { ...control('max-age=150'), age: '60' }],
    [false, { ...control('max-age=150'), date: at(-60) }],
    [false, control('max-age=500, no-cache')],
    [false, { ...control('max-age=soon'), expires: at(500) }],
    [false, control('s-maxage=500')],
    [true, { expires: at(200) }],
    [false, { expires: '0', 'last-modified': at(-1e6) }],
    [true, { 'last-modified': at(-1100) }],
    [false, { 'last-modified': at(-900) }],
    [false, control('max-age=500'), control('no-cache')],
    [false, control('max-age=500'), control('max-age=50')],
    [false, control('max-age=500'), control('min-fresh=450')],
    [true, control('max-age=50'), control('max-stale')],
    [false, control('max-age=50, must-revalidate'), control('max-stale')],
  ]) {
    const entry = { status: 200, headers, askedAt: storedAt, storedAt };
    assert.equal(isFresh(entry, sent, storedAt + 100_000), fresh, JSON.stringify([headers, sent]));
  }
});

test('a cache that cannot be opened fails the run before any request', async (t) => {
  const site = await serve(t, { '/': 'page' });
  const cache = join(tempFolder(t), 'file');
  writeFileSync(cache, '');
  await assert.rejects(fetchAll(site.url(), { cache }), { code: 'CACHE_FAILED' });
  assert.deepEqual(site.log, []);
});

test('a cache of format 1 keeps opening, and a newer one is refused', async (t) => {
  const cache = tempFolder(t);
  const put = async (key, text) => {
    const database = open({ path: join(cache, 'responses.mdb'), encoding: 'binary' });
    await database.put(key, Buffer.from(text));
    await database.close();
  };
  const head = '{"status":200,"headers":{"content-type":"text/html"},"askedAt":1,"storedAt":2,"variant":""}';
  await put('276b880e749b760b4c9b7ffcaea6bdfc50d3491a', `${head}\nkept`);
  const again = () => fetchAll('http://shop.test/a?b=1', { cache, robots: false, lookup: () => [] });
  assert.deepEqual([(await again()).texts, (await again()).texts], [['kept'], ['kept']]);
  await put('format', '2');
  await assert.rejects(again(), { code: 'CACHE_FORMAT', message: /format 2/ });
});

test('the cache has one transaction under way at a time, and closes after the last', async (t) => {
  const folder = tempFolder(t);
  const before = new Set(allDbs.values());
  const store = new CacheStore(folder, assert.fail);
  const database = [...allDbs.values()].find((each) => !before.has(each));
  const batch = database.batch.bind(database);
  let release;
  const released = new Promise((resolve) => (release = resolve));
  const { mock } = t.mock.method(database, 'batch', (write) => released.then(() => batch(write)));
  const keys = ['a', 'b', 'c'];
  for (const key of keys) {
    await store.set(key, { status: 200, headers: {}, body: Buffer.from(key) });
    await nextTurn();
  }
  assert.equal(mock.callCount(), 1);
  const closed = store.close();
  release();
  await closed;
  assert.equal(mock.callCount(), 2);
  const again = new CacheStore(folder, assert.fail);
  const bodies = keys.map((key) => String(again.get(key)?.body));
  await again.close();
  assert.deepEqual(bodies, keys);
});
