import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { constants } from 'node:http2';
import { Writable } from 'node:stream';
import { describe, test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { request } from 'silkline';
import { until } from '../support/programs.js';
import { fetchAll } from './support/crawl.js';
import { makeCertificate, needsOpenssl, serveSecure } from './support/secure-site.js';

const options = { http2: true, tls: { verify: false }, retries: 0 };
const siteOf = (t, handler, settings) => serveSecure(t, makeCertificate(t), handler, settings);
const asBytes = (text) => Buffer.from(text).toString('latin1');

describe('HTTP/2', { ...needsOpenssl, concurrency: 4 }, () => {
  test('every method is sent as over HTTP/1.1, with and without a body', async (t) => {
    const seen = { 1.1: [], '2.0': [] };
    const site = await siteOf(t, async (req) => {
      const body = Buffer.concat(await req.toArray());
      seen[req.httpVersion].push(`${req.method} ${req.url} ${req.headers['content-length']} ${body.length}`);
      return 'ok';
    });
    const methods = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS', 'TRACE', 'PROPFIND'];
    const bodies = [undefined, '', 'text', Buffer.alloc(200_000)];
    const sent = (method) => bodies.map((body, at) => request(site.url(`/${at}`), { method, body }));
    for (const http2 of [false, true]) {
      const { responses, codes } = await fetchAll(methods.flatMap(sent), { ...options, http2 });
      assert.deepEqual([responses.length, codes], [methods.length * bodies.length, []]);
    }
    const withoutZero = (lines) => lines.map((line) => line.replace('undefined 0', '0 0')).sort();
    assert.deepEqual(withoutZero(seen['2.0']), withoutZero(seen[1.1]));
  });

  test('a request that cannot be sent fails alone', async (t) => {
    const site = await siteOf(t, (req) => `${req.authority} ${req.headers.a}`);
    const start = [
      request(site.url('/1'), { method: 'CONNECT' }),
      request(site.url('/2'), { headers: { a: 'b\x01' } }),
      request(site.url('/3'), {
        headers: { Host: 'shop.test', A: ' b ', Connection: 'close', 'HTTP2-Settings': 'x' },
      }),
    ];
    const { texts, codes } = await fetchAll(start, options);
    assert.deepEqual([texts, codes], [['shop.test b'], ['INVALID_REQUEST', 'INVALID_REQUEST']]);
    const huge = await fetchAll(request(site.url(), { headers: { a: 'x'.repeat(200_000) } }), options);
    assert.equal(huge.codes.length, 1);
  });

  test('a body that ends in trailers is whole, also in a slow sink after the server has closed', async (t) => {
    const data = randomBytes(600_000);
    const site = await siteOf(t, (req, res) => {
      const { session } = req.stream;
      res.addTrailers({ 'server-timing': 'total;dur=1' });
      res.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync(data));
      if (req.url === '/sink') req.stream.on('close', () => session.close());
    });
    const chunks = [];
    const sink = () =>
      new Writable({ write: (chunk, _encoding, done) => chunks.push(chunk) && void setTimeout(done, 3) });
    assert.ok((await fetchAll(site.url(), options)).response.body.equals(data));
    assert.deepEqual((await fetchAll(request(site.url('/sink'), { sink }), options)).codes, []);
    assert.ok(Buffer.concat(chunks).equals(data));
  });

  test('header bytes and repeated headers arrive as they were sent', async (t) => {
    const site = await siteOf(t, (req, res) => {
      if (req.url !== '/') return `${req.url} ${Buffer.from(req.headers.cookie, 'latin1')}`;
      const many = Object.fromEntries(Array.from({ length: 200 }, (_, at) => [`x-${at}`, at]));
      res
        .writeHead(302, { ...many, location: asBytes('/café'), 'set-cookie': [asBytes('a=é'), 'b=2'] })
        .end();
    });
    assert.deepEqual((await fetchAll(site.url(), options)).texts, ['/caf%C3%A9 a=é; b=2']);
  });

  test('after a graceful GOAWAY, taken streams finish and the others are sent again', async (t) => {
    const taken = [];
    const site = await siteOf(t, (req, res) => {
      const { session, id } = req.stream;
      if (id > 3) return void req.stream.close(constants.NGHTTP2_REFUSED_STREAM);
      taken.push(req.url);
      if (id === 3) session.goaway(0, id);
      setTimeout(() => res.end('whole'), 20);
    });
    const start = Array.from({ length: 12 }, (_, at) => request(site.url(`/${at}`), { body: 'order' }));
    const { texts, codes } = await fetchAll(start, options);
    assert.deepEqual([texts, codes, taken.length], [Array(12).fill('whole'), [], 12]);
  });

  test('a server that refuses every stream is not asked for ever', async (t) => {
    const site = await siteOf(t, (req) => void req.stream.close(constants.NGHTTP2_REFUSED_STREAM));
    const { errors, stats } = await fetchAll(site.url(), { ...options, robots: false });
    assert.match(`${errors[0].code} ${errors[0].message}`, /^CONNECTION_LOST .*refused/);
    assert.equal(stats.requests, 9);
  });

  test('a reset stream is never taken for a whole body, whatever its code', async (t) => {
    const site = await siteOf(t, (req, res) => {
      const cause = req.url === '/error' ? new Error('broken') : undefined;
      res.write('part', () => req.stream.destroy(cause));
    });
    const { texts, codes } = await fetchAll([site.url('/error'), site.url('/no-error')], options);
    assert.deepEqual([texts, codes], [[], ['TRUNCATED', 'TRUNCATED']]);
  });

  test('an early answer to a large upload arrives', async (t) => {
    const site = await siteOf(t, (_req, res) => void res.writeHead(413).end('too large'));
    const start = request(site.url(), { body: Buffer.alloc(12e6), acceptStatus: [413] });
    assert.deepEqual((await fetchAll(start, options)).texts, ['too large']);
  });

  test("requests beyond the server's limit of streams use another connection", async (t) => {
    let open = 0;
    const handler = () => ++open && until(() => open === 4).then(() => 'ok');
    const site = await siteOf(t, handler, { settings: { maxConcurrentStreams: 2 } });
    const { texts } = await fetchAll(
      ['/1', '/2', '/3', '/4'].map((path) => site.url(path)),
      options,
    );
    assert.equal(texts.length, 4);
  });
});
