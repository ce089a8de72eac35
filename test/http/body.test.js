import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { Writable } from 'node:stream';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import zlib from 'node:zlib';
import { request } from 'silkline';
import { runScript } from '../support/crawling.js';
import { until } from '../support/programs.js';
import { redirect, serve, status } from '../support/site.js';
import { brotliBomb, encoded, endless, gzipBomb, trickle } from './support/bodies.js';
import { fetchAll } from './support/crawl.js';

/** Fetches one URL, and holds its callback or onError until the server has seen the socket close. */
async function stopped(t, route, options) {
  const site = await serve(t, { '/': route });
  const seen = {};
  const keep = (name) => async (value) => {
    await until(() => site.sockets.size === 0, 'the socket to close');
    seen[name] = value;
  };
  const spider = { parse: keep('response'), onError: keep('error') };
  return { ...(await fetchAll(site.url(), { robots: false, ...options }, spider)), ...seen };
}

test('onHeaders sees the head of the final answer, before any body', async (t) => {
  const site = await serve(t, { '/': redirect('/page'), '/page': '12345' });
  const heads = [];
  const onHeaders = ({ url, status, headers, expectedLength, received }) =>
    void heads.push([url, status, headers['content-type'], expectedLength, received]);
  const { response } = await fetchAll(site.url(), { onHeaders });
  assert.deepEqual(heads, [[site.url('/page'), 200, 'text/html; charset=utf-8', 5, 0]]);
  assert.deepEqual([response.text, response.partial], ['12345', false]);
});

test('a hook that delivers gives what has arrived, flagged, and closes the socket', async (t) => {
  const early = await stopped(t, endless(), { onHeaders: async () => 'deliver' });
  assert.deepEqual([early.response.partial, early.response.body.length], [true, 0]);
  const pieces = [];
  const onChunk = (chunk, { received }) => (pieces.push(chunk) && received > 200_000 ? 'deliver' : undefined);
  const { response } = await stopped(t, endless({ 'content-length': 1e12 }), { onChunk });
  assert.ok(response.partial && response.body.length > 200_000);
  assert.ok(response.body.equals(Buffer.concat(pieces)));
});

test('a hook that fails or throws goes to onError without a retry, and closes the socket', async (t) => {
  for (const [options, code] of [
    [{ onHeaders: () => 'fail' }, 'DOWNLOAD_STOPPED'],
    [{ onChunk: async () => 'fail' }, 'DOWNLOAD_STOPPED'],
    [{ onChunk: () => assert.fail('slip') }, 'HOOK_FAILED'],
  ]) {
    const { error, stats } = await stopped(t, endless(), options);
    assert.deepEqual([error.code, stats.requests], [code, 1]);
  }
});

test("a request's hook takes the place of the run's", async (t) => {
  const site = await serve(t, { '*': 'page' });
  const start = [site.url('/run'), request(site.url('/own'), { onHeaders() {} })];
  const { response, codes } = await fetchAll(start, { onHeaders: () => 'fail' });
  assert.deepEqual([response.url, codes], [site.url('/own'), ['DOWNLOAD_STOPPED']]);
});

test('contentTypes drops other pages unread, but not side requests', async (t) => {
  const typed = (type) => (_req, res) => void res.writeHead(200, { 'content-type': type }).end('x');
  const site = await serve(t, {
    '/page': 'page',
    '/image': typed('IMAGE/png'),
    '/video': endless({ 'content-type': 'video/mp4' }),
    '/data': typed('application/json'),
  });
  const parse = async (response) => ({ side: (await response.fetch('/data')).text });
  const start = ['/page', '/image', '/video'].map(site.url);
  const { items, stats } = await fetchAll(start, { contentTypes: ['text/html', 'image/*'] }, { parse });
  assert.deepEqual([items, stats.dropsByReason], [[{ side: 'x' }, { side: 'x' }], { 'content-type': 1 }]);
});

test('maxBytes is exact, counts after decompression, and believes a stated length', async (t) => {
  const site = await serve(t, {
    '/fits': encoded('gzip', zlib.gzipSync('x'.repeat(1000))),
    '/over': encoded('gzip', zlib.gzipSync('x'.repeat(1001))),
    '/stated': (_req, res) => res.writeHead(200, { 'content-length': 1001 }).flushHeaders(),
  });
  const start = ['/fits', '/over', '/stated'].map(site.url);
  const { responses, codes, log } = await fetchAll(start, { maxBytes: 1000, warnBytes: 999 });
  assert.deepEqual([responses.length, codes], [1, ['TOO_LARGE', 'TOO_LARGE']]);
  assert.equal(log.filter((line) => /fits is larger than "warnBytes"/.test(line)).length, 1);
});

test('a gzip body arrives whole, whatever size its trailer states', async (t) => {
  const text = Array.from({ length: 20_000 }, (_, number) => number).join();
  const site = await serve(t, (req, res) => {
    const body = zlib.gzipSync(text);
    body.writeUInt32LE(Number(req.url.slice(1)), body.length - 4);
    res.writeHead(200, { 'content-encoding': 'gzip' }).end(body);
  });
  const sizes = [0, 20_000, text.length - 1, text.length, text.length + 1, 2 ** 32 - 1];
  const { responses } = await fetchAll(sizes.map((size) => site.url(`/${size}`)));
  assert.equal(responses.filter((response) => response.text === text).length, sizes.length);
});

test('a gzip body that is inflated on another thread keeps its members, its limit and its errors', async (t) => {
  const text = Array.from({ length: 20_000 }, (_, number) => number).join();
  const member = zlib.gzipSync(text);
  const site = await serve(t, {
    '/two': encoded('gzip', Buffer.concat([member, member])),
    '/broken': encoded('gzip', Buffer.from(member).fill(0xff, 10, 20)),
    '/one': encoded('gzip', member),
  });
  assert.deepEqual((await fetchAll(site.url('/two'))).texts, [text + text]);
  assert.deepEqual((await fetchAll(site.url('/broken'))).codes, ['INVALID_COMPRESSION']);
  assert.deepEqual((await fetchAll(site.url('/one'), { maxBytes: text.length })).texts, [text]);
  assert.deepEqual((await fetchAll(site.url('/one'), { maxBytes: text.length - 1 })).codes, ['TOO_LARGE']);
});

test('large compressed bodies arrive whole', async (t) => {
  const data = Buffer.concat([randomBytes(600_000), Buffer.alloc(9e6, 'page')]);
  const quickly = { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 1 } };
  const bodies = { gzip: zlib.gzipSync(data), deflate: zlib.deflateRawSync(data) };
  bodies.br = zlib.brotliCompressSync(data, quickly);
  if (zlib.zstdCompressSync) bodies.zstd = zlib.zstdCompressSync(data);
  const site = await serve(t, (req, res) => encoded(req.url.slice(1), bodies[req.url.slice(1)])(req, res));
  const { responses } = await fetchAll(Object.keys(bodies).map((name) => site.url(`/${name}`)));
  assert.equal(responses.filter(({ body }) => body.equals(data)).length, Object.keys(bodies).length);
});

test('bombs, an endless body and a trickle fail side by side, in under 300 MB', async (t) => {
  const site = await serve(t, {
    '/gzip': encoded('gzip', gzipBomb()),
    '/brotli': encoded('br', brotliBomb()),
    '/endless': endless(),
    '/trickle': trickle(1000),
    '/page': 'page',
  });
  const { stdout } = await runScript(`
    import { crawl, request } from 'silkline';
    const paths = ['/gzip?1', '/gzip?2', '/gzip?3', '/brotli?1', '/brotli?2', '/endless', '/page'];
    const start = paths.map((path) => '${site.origin}' + path);
    start.push(request('${site.url('/trickle')}', { timeout: 1500, retries: 0 }));
    const spider = { name: 'test', start, parse: ({ text }) => ({ text }), onError: ({ code }) => ({ text: code }) };
    const items = await crawl(spider, { log: 'silent' }).toArray();
    console.log(JSON.stringify([items.map(({ text }) => text).sort(), process.resourceUsage().maxRSS / 1024]));`);
  const [texts, megabytes] = JSON.parse(stdout);
  assert.deepEqual(texts, ['TIMEOUT', ...Array(6).fill('TOO_LARGE'), 'page']);
  t.diagnostic(`${Math.round(megabytes)} MB`);
  assert.ok(megabytes < 300, `${megabytes} MB`);
});

test('compressed data that never gives a byte is ended too', async (t) => {
  const emptyBlocks = Buffer.alloc(65_535, Buffer.from([0, 0, 0, 255, 255]));
  const route = endless({ 'content-encoding': 'deflate' }, emptyBlocks);
  assert.equal((await stopped(t, route, { maxBytes: 1000 })).error.code, 'TOO_LARGE');
});

test('idleTimeout ends a stalled body', async (t) => {
  const { error } = await stopped(t, (_req, res) => void res.write('x'), { idleTimeout: 50, retries: 0 });
  assert.match(`${error.code} ${error.message}`, /^TIMEOUT .*idleTimeout/);
});

function collector(write = (done) => done()) {
  const chunks = [];
  const stream = new Writable({ write: (chunk, _encoding, done) => chunks.push(chunk) && write(done) });
  return Object.assign(stream, { bytes: () => Buffer.concat(chunks) });
}

test('a sink gets the body of each try anew, and only of a 2xx answer', async (t) => {
  const cutShort = (_req, res) =>
    void res.writeHead(200, { 'content-length': 9 }).write('par', () => res.destroy());
  const answers = [status(503, 'busy'), cutShort, encoded('gzip', zlib.gzipSync('whole'))];
  const site = await serve(t, (req, res) => answers.shift()(req, res));
  const sinks = [];
  const sink = () => {
    assert.ok(sinks.every((earlier) => earlier.destroyed && !earlier.writableFinished));
    return sinks[sinks.push(collector()) - 1];
  };
  const { response } = await fetchAll(request(site.url(), { sink }));
  assert.deepEqual([sinks.length, response.body.length], [2, 0]);
  assert.deepEqual([String(sinks[1].bytes()), sinks[1].writableFinished], ['whole', true]);
});

test('a stalled sink holds the download back, and that is no idle time', async (t) => {
  const site = await serve(t, { '/': endless() });
  let arrived;
  const sink = collector((done) => sleep(1500).then(() => done(new Error('disk full'))));
  const start = request(site.url(), { sink: () => sink, maxBytes: Infinity, idleTimeout: 1000, retries: 0 });
  const onError = (error, run) => {
    arrived = run.stats.bytes;
    return { code: error.code, message: error.message };
  };
  const { items } = await fetchAll(start, {}, { onError });
  assert.match(`${items[0].code} ${items[0].message}`, /^SINK_FAILED .*disk full/);
  assert.ok(arrived < 1e6, `${arrived} bytes were read`);
});

test('an answer that closes while its download is paused arrives whole', async (t) => {
  const data = randomBytes(400_000);
  const site = await serve(t, (req, res) => {
    if (req.url === '/sized') res.setHeader('content-length', data.length);
    if (req.url === '/bare') res.removeHeader('transfer-encoding');
    if (req.url !== '/kept') res.setHeader('connection', 'close');
    res.write(data);
    res.end(() => req.socket.end());
  });
  const sinks = [];
  const sink = () => sinks[sinks.push(collector((done) => setTimeout(done, 15))) - 1];
  const start = ['/sized', '/chunked', '/bare', '/kept'].map((path) =>
    request(site.url(path), { sink, retries: 0 }),
  );
  assert.deepEqual((await fetchAll(start)).codes, []);
  assert.equal(sinks.filter((each) => each.bytes().equals(data)).length, 4);
});
