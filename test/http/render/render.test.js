import assert from 'node:assert/strict';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { request } from 'silkline';
import { encode } from '../../../dist/base/encoding.js';
import { file } from '../../spiders/support.js';
import { crawlAll } from '../../support/crawling.js';
import { redirect, serve, status } from '../../support/site.js';
import { OUT, outOf, renderAll, script, showing, withBrowser } from './support.js';

test('a rendered page is an ordinary response', withBrowser, async (t) => {
  const site = await serve(t, {
    '/old': redirect('/app/'),
    '/app/': showing("return (await import('/lib')).text + location.hash", '<img src="/unseen.png">'),
    '/lib': redirect('/v2/lib.js'),
    '/v2/lib.js': script("export { text } from './text.js'"),
    '/v2/text.js': script("export const text = 'Café'"),
    '/legacy': file(encode(showing("return 'щука'"), 'koi8-r'), 'text/html; charset=koi8-r'),
    '/posts': showing("return (await fetch('/echo', { method: 'POST', body: 'é' })).text()"),
    '/echo': async (req) =>
      `${req.headers['x-key']} ${req.headers['user-agent']} ${Buffer.concat(await req.toArray())}`,
    '/slow': showing("return (await fetch('/late')).text()"),
    '/late': () => sleep(800, 'late'),
    '/leaves': "<script>location.replace('/old')</script>",
    '/to': '<script>location = location.search.slice(1)</script>',
    '/offers': '<p id="out">stayed</p><script>onload = () => { location = "/archive" }</script>',
    '/archive': file('PK', 'application/zip'),
    '/tall': '<body style="margin:0"><img src="/seen.png" style="display:block;height:2000px">',
    '/data': file('{"a":1}', 'application/json'),
    '/gone': status(404, showing('return 404')),
  });
  const got = await renderAll({
    app: request(site.url('/old#view'), OUT),
    legacy: request(site.url('/legacy'), OUT),
    posts: request(site.url('/posts'), { ...OUT, headers: { 'x-key': 'k' }, userAgent: 'Tester' }),
    slow: request(site.url('/slow'), { render: { timeout: 120_000 } }),
    leaves: request(site.url('/leaves'), OUT),
    toMissing: request(site.url('/to?/missing'), OUT),
    toData: request(site.url('/to?/data'), OUT),
    offers: request(site.url('/offers'), { render: { timeout: 120_000 } }),
    tall: request(site.url('/tall'), { render: { screenshot: true, timeout: 120_000 } }),
    data: request(site.url('/data'), OUT),
    gone: request(site.url('/gone'), OUT),
    accepted: request(site.url('/gone?again'), { ...OUT, acceptStatus: true }),
  });
  const outs = ['app', 'legacy', 'posts', 'slow', 'leaves', 'accepted'].map((name) => outOf(got[name]).out);
  assert.deepEqual(outs, ['Café#view', 'щука', 'k Tester é', 'late', 'Café', '404']);
  assert.deepEqual(
    [got.app.url, got.app.status, got.app.redirects],
    [site.url('/app/'), 200, [site.url('/old')]],
  );
  assert.deepEqual([got.leaves.url, got.leaves.redirects], [site.url('/app/'), [site.url('/leaves')]]);
  assert.deepEqual([got.data.json(), got.gone.code, got.accepted.status], [{ a: 1 }, 'HTTP_STATUS', 404]);
  assert.deepEqual(
    [got.toMissing.status, got.toData.json(), got.toData.url],
    [404, { a: 1 }, site.url('/data')],
  );
  assert.deepEqual([outOf(got.offers).out, got.offers.redirects], ['stayed', []]);

  const { screenshot } = got.tall;
  assert.deepEqual([screenshot.toString('latin1', 1, 4), screenshot.readUInt32BE(20)], ['PNG', 2000]);
  assert.equal(got.app.screenshot, undefined);
  assert.deepEqual(
    site.paths().filter((path) => path.endsWith('.png')),
    ['/seen.png'],
  );
  assert.equal(site.paths().filter((path) => path === '/legacy').length, 1);
});

test("the browser shares the session's cookies in both directions", withBrowser, async (t) => {
  const setting =
    (...lines) =>
    (_req, res) =>
      void res.writeHead(200, { 'set-cookie': lines }).end();
  const sent = (req) => (req.headers.cookie ?? '').split('; ').sort().join();
  const site = await serve(t, {
    '/login': setting('secret=1; HttpOnly', 'open=2', 'old=3'),
    '/api': setting('api=4'),
    '/sent': sent,
    '/app': showing(`
      document.cookie = 'script=5'; document.cookie = 'old=; Max-Age=0'; document.cookie = 'secret=forged';
      const sent = await (await fetch('/sent')).text();
      await fetch('/api');
      const seen = document.cookie.split('; ').filter((each) => !each.startsWith('secret=f')).sort();
      document.cookie = 'last=6';
      return sent + ' ' + seen;`),
  });
  const { items, errors } = await crawlAll({
    start: request(site.url('/login'), { session: 'ann' }),
    async *parse(response, run) {
      yield outOf(await response.fetch('/app', OUT));
      yield { out: (await response.fetch('/sent')).text };
      yield { out: (await run.fetch(site.url('/sent'))).text };
    },
  });
  assert.deepEqual(errors, []);
  assert.deepEqual(
    items.map(({ out }) => out),
    ['open=2,script=5,secret=1 api=4,open=2,script=5', 'api=4,last=6,open=2,script=5,secret=1', ''],
  );
});

test(
  'a page keeps to perHost: 1, the delay and robots.txt, and open pages are bounded',
  withBrowser,
  async (t) => {
    const load = { now: 0, most: 0 };
    const open = { now: 0, most: 0 };
    const change = (count, by) =>
      Object.assign(count, { now: count.now + by, most: Math.max(count.most, count.now + by) });
    const busy = (body) => async () => {
      change(load, 1);
      await sleep(5);
      return change(load, -1) && body;
    };
    const site = await serve(t, {
      '/robots.txt': file('User-agent: *\nDisallow: /private', 'text/plain'),
      '/opened': () => change(open, 1) && '',
      '/closing': () => change(open, -1) && '',
      '/part': busy('part'),
      '*': busy(
        showing(`
      await fetch('/opened');
      await Promise.all([1, 2, 3].map((n) => fetch('/part?' + n)));
      await fetch('/closing');
      await fetch('/private');`),
      ),
    });
    const start = [1, 2, 3, 4].map((number) => site.url(`/page/${number}`));
    const options = { ...OUT, perHost: 1, concurrency: 8, delay: 20, jitter: 0, browserPages: 2 };
    const { items } = await crawlAll({ start, parse: outOf }, options);
    assert.deepEqual(items, Array(4).fill({ out: 'TypeError' }));
    assert.deepEqual([load.most, open.most <= 2, site.paths().includes('/private')], [1, true, false]);
    assert.ok(site.log.at(-1).at - site.log[1].at >= 18 * (site.log.length - 3));
  },
);

test('a page reaches only what the run may reach', withBrowser, async (t) => {
  const unnamed = await serve(t, { '*': 'private' }, { host: '127.0.0.2' });
  const cdn = await serve(
    t,
    { '/lib.js': script("window.lib = 'lib'"), '*': 'secret' },
    { host: '127.0.0.3' },
  );
  const socket = await serve(t, {});
  const datagrams = [];
  const udp = createSocket('udp4', (message) => datagrams.push(message));
  await once(udp.bind(0, '127.0.0.1'), 'listening');
  t.after(() => udp.close());
  const site = await serve(t, {
    '/guarded': showing(`await fetch('${unnamed.url()}', { mode: 'no-cors' })`),
    '/bounce': redirect(unnamed.url()),
    '/bounced': showing("await fetch('/bounce', { mode: 'no-cors' })"),
    '/offsite': showing('return window.lib', `<script src="${cdn.url('/lib.js')}"></script>`),
    '/reads': showing(`return (await fetch('${cdn.url('/secret')}')).text()`),
    '/leaves': `<p id="out">stayed</p><iframe src="${cdn.url('/frame')}"></iframe><script>onload = () => { location = '${cdn.url('/away')}' }</script>`,
    '/direct': showing(`
      const peer = new RTCPeerConnection({ iceServers: [{ urls: 'stun:127.0.0.1:${udp.address().port}' }] });
      peer.createDataChannel('data');
      await peer.setLocalDescription();
      await new Promise((done) => setTimeout(done, 500));
      window.open('${socket.url()}');
      const socket = new WebSocket('${socket.url().replace('http', 'ws')}');
      return new Promise((done) => { socket.onopen = socket.onerror = (event) => done(event.type) });`),
  });
  const open = { ...OUT, allowPrivateAddresses: true, auth: { username: 'ann', password: 'pw' } };
  const got = await renderAll(
    {
      guarded: request(site.url('/guarded'), OUT),
      bounced: request(site.url('/bounced'), OUT),
      offsite: request(site.url('/offsite'), { ...open, headers: { 'x-key': 'k' } }),
      reads: request(site.url('/reads'), open),
      leaves: request(site.url('/leaves'), { ...open, render: { timeout: 120_000 } }),
      direct: request(site.url('/direct'), open),
    },
    { robots: false },
    { allowedDomains: [site.host] },
  );
  const outs = ['guarded', 'bounced', 'offsite', 'reads', 'leaves', 'direct'].map(
    (name) => outOf(got[name]).out,
  );
  assert.deepEqual(outs, ['TypeError', 'TypeError', 'lib', 'TypeError', 'stayed', 'error']);
  assert.deepEqual([unnamed.log, socket.log, cdn.paths().sort()], [[], [], ['/lib.js', '/secret']]);
  assert.deepEqual(datagrams, []);
  assert.ok(cdn.log.every(({ headers }) => !headers['x-key'] && !headers.authorization));
});

test('a page that never gets ready fails alone, with the cause', withBrowser, async (t) => {
  const site = await serve(t, {
    '/plain': '<p>Plain',
    '/spins': '<script>for (;;);</script>',
    '/polls': showing("fetch('/forever'); await fetch('/plain'); return 'ready'"),
    '/forever': () => {},
    '/grows': showing("return 'x'.repeat(5000)"),
  });
  const got = await renderAll({
    missing: request(site.url('/plain'), { render: { waitFor: '#none', timeout: 1500 } }),
    spins: request(site.url('/spins'), { render: { timeout: 1000 } }),
    selector: request(site.url('/plain?2'), { render: { ...OUT.render, waitFor: 'p[' } }),
    grows: request(site.url('/grows'), { ...OUT, maxBytes: 2000 }),
    polls: request(site.url('/polls'), OUT),
    local: request('data:text/html,x', OUT),
  });
  const codes = ['missing', 'spins', 'selector', 'grows', 'local'].map((name) => got[name].code);
  assert.deepEqual(codes, [
    'RENDER_TIMEOUT',
    'RENDER_TIMEOUT',
    'INVALID_SELECTOR',
    'TOO_LARGE',
    'INVALID_URL',
  ]);
  assert.match(got.missing.message, /over 1500 ms, waiting for ("#none" to match|the page to load)/);
  assert.equal(outOf(got.polls).out, 'ready');
});

test('a missing browser and a bad option get a clear error, before any download', async (t) => {
  const site = await serve(t, { '/': 'A page' });
  const { page } = await renderAll({ page: request(site.url(), OUT) }, { browser: 'no-such-browser' });
  assert.deepEqual([page.code, site.log], ['BROWSER_NOT_FOUND', []]);
  assert.throws(() => request(site.url(), { render: { waitfor: 'p' } }), /"waitFor"/);
});
