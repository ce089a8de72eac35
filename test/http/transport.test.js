import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { CrawlResponse, crawl, request } from 'silkline';
import { refererFor } from '../../dist/http/referrer.js';
import { runScript } from '../support/crawling.js';
import { tempFolder, until } from '../support/programs.js';
import { links, redirect, serve, status } from '../support/site.js';
import { crawlAll, fetchAll } from './support/crawl.js';

test("default headers are honest, and the run's and the request's lie over them", async (t) => {
  const site = await serve(t, { '*': 'page' });
  const own = { 'X-Both': 'own', accept: '', 'content-length': '99', 'x-name': 'Привет' };
  await fetchAll(request(site.url(), { headers: own }), { headers: { 'X-Both': 'run', 'X-Run': 'run' } });
  const { headers } = site.log.at(-1);
  assert.match(headers['user-agent'], /^Silkline\/\d/);
  assert.match(headers['accept-encoding'], /^gzip, deflate, br/);
  assert.deepEqual([headers['x-both'], headers['x-run']], ['own', 'run']);
  assert.deepEqual([headers.accept, headers['content-length']], [undefined, undefined]);
  assert.equal(Buffer.from(headers['x-name'], 'latin1').toString(), 'Привет');
});

test('one connection carries request after request, and stats count every hop', async (t) => {
  const ports = new Set();
  const site = await serve(t, (req, res) => {
    ports.add(req.socket.remotePort);
    if (req.url === '/old') return redirect('/new')(req, res);
    return req.url === '/none' ? status(204)(req, res) : '12345';
  });
  const { stats } = await fetchAll(['/a', '/old', '/none', '/b'].map(site.url), { perHost: 1 });
  assert.equal(ports.size, 1);
  assert.deepEqual([stats.requests, stats.bytes], [6, 15]);
  assert.deepEqual(stats.responsesByStatus, { 200: 3, 204: 1, 302: 1, 404: 1 });
});

test('HEAD and 304 have no body, whatever length they state', async (t) => {
  const site = await serve(t, (req, res) => {
    res
      .writeHead(req.method === 'HEAD' ? 200 : 304, { 'content-length': 1e9, 'content-encoding': 'gzip' })
      .end();
  });
  const start = [request(site.url('/a'), { method: 'HEAD' }), site.url('/b')];
  const { texts, codes } = await fetchAll(start, { acceptStatus: [304] });
  assert.deepEqual([texts, codes], [['', ''], []]);
});

test('Referer follows each standard policy', () => {
  const [full, short] = ['https://a.example/p?q', 'https://a.example/'];
  const targets = ['https://a.example', 'https://b.example', 'http://a.example'];
  for (const [policy, expected] of Object.entries({
    'no-referrer': [undefined, undefined, undefined],
    'no-referrer-when-downgrade': [full, full, undefined],
    origin: [short, short, short],
    'origin-when-cross-origin': [full, short, short],
    'same-origin': [full, undefined, undefined],
    'strict-origin': [short, short, undefined],
    'strict-origin-when-cross-origin': [full, short, undefined],
    'unsafe-url': [full, full, full],
  })) {
    const sent = targets.map((origin) => refererFor(origin, 'https://me:pw@a.example/p?q#f', policy));
    assert.deepEqual(sent, expected, policy);
  }
  assert.equal(refererFor(targets[0], 'file:///home/me/page.html', 'unsafe-url'), undefined);
});

test("a followed link carries its page as Referer, by the page's policy where it has one", async (t) => {
  const other = await serve(t, { '*': 'end' });
  const site = await serve(t, {
    '/page': links('/same', other.url('/cross'), '/hop'),
    '/shy': `<meta name=referrer content=never>${links('/secret')}`,
    '/hop': redirect(other.url('/hopped')),
    '*': 'end',
  });
  await crawlAll({ start: ['/page', '/shy'].map(site.url), parse: (response) => response.followAll('a') });
  const sent = Object.fromEntries(
    [...site.log, ...other.log].map(({ path, headers }) => [path, headers.referer]),
  );
  assert.deepEqual(
    ['/page', '/same', '/cross', '/hopped', '/secret'].map((path) => sent[path]),
    [undefined, site.url('/page'), site.url('/'), site.url('/'), undefined],
  );
});

test('middleware sees every hop and try but not robots.txt, and its own answers are followed', async (t) => {
  let tries = 0;
  const site = await serve(t, { '/b': (req, res) => (tries++ ? 'done' : status(503)(req, res)) });
  const seen = [];
  const middleware = (asked, next) => {
    seen.push(new URL(asked.url).pathname);
    if (asked.url.endsWith('/b')) return next(asked);
    return new CrawlResponse(asked, { status: 302, headers: { location: '/b' } });
  };
  const { texts } = await fetchAll(site.url('/a'), { middleware: [middleware] });
  assert.deepEqual([texts, seen], [['done'], ['/a', '/b', '/a', '/b']]);
  assert.deepEqual((await fetchAll(site.url(), { middleware: [(_, next) => next()] })).codes, [
    'INVALID_MIDDLEWARE',
  ]);
});

test('data: and file: URLs work in start, and nowhere else', async (t) => {
  const path = join(tempFolder(t), 'a page.html');
  writeFileSync(path, '<h1>disk</h1>');
  const file = pathToFileURL(path).href;
  const start = [
    file,
    'data:text/html;charset=utf-8,caf%C3%A9#x',
    'data:;base64,aGk=',
    `${file}x`,
    'data:none',
  ];
  const { texts, codes } = await fetchAll(start);
  assert.deepEqual(texts.sort(), ['<h1>disk</h1>', 'café', 'hi']);
  assert.deepEqual(codes.sort(), ['FILE_FAILED', 'INVALID_URL']);
  assert.deepEqual((await fetchAll(file, { maxBytes: 5 })).codes, ['TOO_LARGE']);

  const site = await serve(t, { '/': 'page', '/away': redirect(file) });
  const parse = (_response, run) => run.fetch(file);
  const outside = await fetchAll([site.url(), site.url('/away')], {}, { parse });
  assert.deepEqual(outside.codes.sort(), ['INVALID_REDIRECT', 'INVALID_URL']);
});

test('cancelling closes every socket, in use or not', async (t) => {
  const site = await serve(t, { '/quick': 'page', '/slow': (_req, res) => void res.write('start') });
  const start = ['/slow?1', '/slow?2', '/quick'].map(site.url);
  for await (const _ of crawl({ name: 'test', start, parse: () => ({}) }, { log: 'silent' })) {
    await until(() => site.paths().length === 3);
    break;
  }
  await until(() => site.sockets.size === 0, 'the sockets to close', 3000);
});

test('after a cancel no timer or lookup keeps the process, and unused features load nothing', async (t) => {
  const site = await serve(t, { '/busy': status(503), '/hang': () => {} });
  const { code, stdout, stderr } = await runScript(`
    import { createRequire } from 'node:module';
    import { crawl } from 'silkline';
    const controller = new AbortController();
    const start = (run) => {
      run.on('retry', () => setImmediate(() => controller.abort()));
      run.fetch('${site.url('/busy')}').catch(() => {});
      return ['${site.url('/hang')}', 'http://stuck.test/'];
    };
    const options = { signal: controller.signal, retryDelay: 1e6, idleTimeout: 1e6, lookup: () => new Promise(() => {}) };
    await crawl({ name: 'test', start, parse() {} }, options).toArray().catch(() => {});
    await new Promise((resolve) => setTimeout(resolve, 50));
    const loaded = Object.keys(createRequire(import.meta.url).cache);
    const heavy = loaded.filter((path) => /tough-cookie|robots-parser|lmdb|undici.lib.web/.test(path));
    console.log(JSON.stringify([heavy, process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout')]));`);
  assert.equal(code, 0, stderr);
  assert.deepEqual(JSON.parse(stdout), [[], []]);
});

test('an unused connection closes by itself, whatever the server offers', async (t) => {
  const site = await serve(t, (_req, res) => {
    res.socket.server.keepAliveTimeout = 600_000;
    return 'page';
  });
  const parse = () => until(() => site.sockets.size === 0).then(() => ({ closed: true }));
  assert.deepEqual((await crawlAll({ start: site.url(), parse })).items, [{ closed: true }]);
});
