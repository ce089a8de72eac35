import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { request } from 'silkline';
import { until } from '../support/programs.js';
import { redirect, serve } from '../support/site.js';
import { encoded, endless } from './support/bodies.js';
import { fetchAll } from './support/crawl.js';
import { makeCertificate, needsOpenssl, serveSecure } from './support/secure-site.js';

const lookup = () => ['127.0.0.1'];

test('certificates are verified, unless trusted by ca or waved through', needsOpenssl, async (t) => {
  const certificate = makeCertificate(t);
  const site = await serveSecure(t, certificate, (req) => `${req.httpVersion} ${req.socket.servername}`);
  const { errors, stats } = await fetchAll(site.url());
  assert.deepEqual([errors[0].code, stats.retries], ['TLS_FAILED', 0]);
  assert.match(errors[0].message, /self.signed.*"tls"/);
  const { ca, cert } = certificate;
  for (const tls of [
    { ca },
    { ca: cert },
    { ca: `\ufeff${cert}`.replaceAll('\n', '\r\n') },
    { verify: false },
  ]) {
    assert.deepEqual((await fetchAll(site.url('/', 'shop.test'), { tls, lookup })).texts, ['1.1 shop.test']);
  }
  assert.deepEqual((await fetchAll(site.url('/', 'wrong.test'), { tls: { ca }, lookup })).codes, [
    'TLS_FAILED',
  ]);
});

test('a client certificate is presented', needsOpenssl, async (t) => {
  const { ca, cert, key } = makeCertificate(t);
  const site = await serveSecure(t, { cert, key }, (req) => String(req.socket.authorized), {
    ca: cert,
    requestCert: true,
  });
  assert.deepEqual((await fetchAll(site.url(), { tls: { ca, cert, key } })).texts, ['true']);
});

test('faults around TLS are named', async (t) => {
  const plain = await serve(t, { '/': 'page' });
  assert.deepEqual((await fetchAll(plain.url().replace('http', 'https'))).codes, ['TLS_FAILED']);
  for (const ca of ['missing.pem', import.meta.filename.replace('tls.test', 'retry.test')]) {
    await assert.rejects(fetchAll(plain.url(), { tls: { ca } }), {
      code: 'INVALID_OPTION',
      message: /"tls"/,
    });
  }
  const mute = createServer((socket) => socket.on('error', () => {}).resume()).listen(0, '127.0.0.1');
  await once(mute, 'listening');
  t.after(() => mute.close());
  const { errors } = await fetchAll(`https://127.0.0.1:${mute.address().port}/`, { connectTimeout: 30 });
  assert.match(`${errors[0].code} ${errors[0].message}`, /^TIMEOUT .*connectTimeout/);
});

test('HTTP/2 carries many requests at once over one connection', needsOpenssl, async (t) => {
  const certificate = makeCertificate(t);
  let waiting = 0;
  const site = await serveSecure(t, certificate, async (req, res) => {
    if (req.url === '/old') return redirect('/zipped')(req, res.setHeader('set-cookie', 'a=1') ?? res);
    if (req.url === '/zipped') return encoded('gzip', gzipSync(req.headers.cookie))(req, res);
    if (req.method === 'POST') return String(await req.toArray());
    waiting++;
    await until(() => waiting === 4);
    return req.httpVersion;
  });
  const start = ['/1', '/2', '/3', '/4', '/old'].map((path) => site.url(path));
  const post = request(site.url(), { body: 'sent', headers: { connection: 'keep-alive' } });
  const { texts } = await fetchAll([...start, post], { http2: true, tls: { ca: certificate.ca } });
  assert.deepEqual([texts.sort(), site.sockets.size], [['2.0', '2.0', '2.0', '2.0', 'a=1', 'sent'], 1]);
});

test('with HTTP/2 a stopped, reset or short stream costs that request alone', needsOpenssl, async (t) => {
  const certificate = makeCertificate(t);
  let unending;
  const site = await serveSecure(t, certificate, async (req, res) => {
    if (req.url === '/reset') return void res.write('part', () => req.stream.close(2));
    if (req.url === '/cancel')
      return void res.writeHead(200, { 'content-length': 9 }).write('part', () => req.stream.close(8));
    if (req.url === '/short') return void res.writeHead(200, { 'content-length': 9 }).end('part');
    if (req.url === '/page') return until(() => unending?.closed).then(() => 'page');
    unending = req.stream;
    endless()(req, res);
  });
  const start = ['/page', '/endless', '/reset', '/cancel', '/short'].map((path) => site.url(path));
  const options = { http2: true, tls: { verify: false }, maxBytes: 2e6, retries: 0 };
  const { texts, codes } = await fetchAll(start, options);
  assert.deepEqual([texts, codes.sort()], [['page'], ['TOO_LARGE', 'TRUNCATED', 'TRUNCATED', 'TRUNCATED']]);
});

test('http2 falls back for servers without it', needsOpenssl, async (t) => {
  const plain = await serve(t, (req) => req.httpVersion);
  const certificate = makeCertificate(t);
  const old = await serveSecure(t, certificate, (req) => req.httpVersion, { ALPNCallback: () => 'http/1.1' });
  const { texts } = await fetchAll([plain.url(), old.url()], { http2: true, tls: { verify: false } });
  assert.deepEqual(texts, ['1.1', '1.1']);
});

test(
  'when an HTTP/2 connection ends under its streams, each page still arrives whole',
  needsOpenssl,
  async (t) => {
    const certificate = makeCertificate(t);
    for (const end of [(session) => session.goaway(2), (_session, [socket]) => socket.destroy()]) {
      let open = 0;
      const site = await serveSecure(t, certificate, async (req, res) => {
        if (++open > 4) return 'whole';
        if (open % 2 === 1) res.write('half');
        if (open === 4) req.stream.session.ping(() => end(req.stream.session, site.sockets));
      });
      const start = ['/1', '/2', '/3', '/4'].map((path) => site.url(path));
      // Without probes, the count shows that undici has resent nothing by itself.
      const { texts, stats } = await fetchAll(start, {
        http2: true,
        tls: { verify: false },
        hostPatience: 0,
      });
      assert.deepEqual([texts, stats.requests], [Array(4).fill('whole'), 9]);
    }
  },
);
