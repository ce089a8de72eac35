import assert from 'node:assert/strict';
import { Writable } from 'node:stream';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { request, requestFromCurl } from 'silkline';
import { decodeSync, parseCodings } from '../../dist/http/body/codings.js';
import { parseRules } from '../../dist/http/robots/rules.js';
import { tempFolder } from '../support/programs.js';
import { redirect, serve, status } from '../support/site.js';
import { encoded } from './support/bodies.js';
import { fetchAll } from './support/crawl.js';

test('every gzip member is read, however the bytes are split and whatever follows', async () => {
  const [gzip] = parseCodings('gzip');
  const members = fc.array(fc.uint8Array({ maxLength: 300 }), { minLength: 1, maxLength: 4 });
  const junk = fc.constantFrom(
    '',
    '\n',
    '\0'.repeat(30),
    '<!-- cached -->',
    '\x1f',
    '\x1f\x8b\bjunk after all',
  );
  const property = fc.asyncProperty(
    members,
    junk,
    fc.integer({ min: 1, max: 90 }),
    async (parts, tail, size) => {
      const body = Buffer.concat([...parts.map((part) => gzipSync(part)), Buffer.from(tail, 'latin1')]);
      async function* chunks() {
        for (let at = 0; at < body.length; at += size) yield body.subarray(at, at + size);
      }
      const pieces = [];
      for await (const piece of gzip.decode(chunks())) pieces.push(piece);
      assert.deepEqual(Buffer.concat(pieces), Buffer.concat(parts));
      assert.deepEqual(decodeSync(body, [gzip], 2000), Buffer.concat(parts));
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 60 });
});

test('maxBytes counts all gzip members together', async (t) => {
  const members = (count, size) => Buffer.concat(Array(count).fill(gzipSync(Buffer.alloc(size, 'x'))));
  const site = await serve(t, {
    '/many': encoded('gzip', members(100, 10)),
    '/large': encoded('gzip', members(3, 1e6)),
    '/over': encoded('gzip', members(4, 1e6)),
  });
  const { responses, codes } = await fetchAll(['/many', '/large', '/over'].map(site.url), { maxBytes: 3e6 });
  assert.deepEqual([responses.map(({ body }) => body.length).sort(), codes], [[1000, 3e6], ['TOO_LARGE']]);
});

test('a complete body that waits for a slow sink survives the end of its connection', async (t) => {
  const site = await serve(t, (req, res) => {
    const [, size, framing] = req.url.split('/');
    if (framing === 'chunked') res.flushHeaders();
    res.end(Buffer.alloc(Number(size)), () => req.socket.end());
  });
  const paths = [70_000, 100_000, 150_000, 200_000, 250_000].flatMap((size) => [
    `/${size}`,
    `/${size}/chunked`,
  ]);
  let written = 0;
  function write(chunk, _encoding, done) {
    written += chunk.length;
    setTimeout(done, 30);
  }
  const start = paths.map((path) => request(site.url(path), { sink: () => new Writable({ write }) }));
  const { codes } = await fetchAll(start, { retries: 0, robots: false, perHost: 10 });
  assert.deepEqual([codes, written], [[], 2 * 770_000]);
});

test('header names are sent as written: after a redirect, a retry and a resumed job', async (t) => {
  const sent = [];
  const answers = [redirect('/b'), status(503), redirect('/b'), status(200)];
  const site = await serve(t, (req, res) => {
    // After a failure, the run also probes the host. Those requests have no Referer.
    if (!req.headers.referer) return 'first';
    sent.push(
      req.rawHeaders.filter((name, at) => at % 2 === 0 && /^(x-|soap|cookie|user-a)/i.test(name)).sort(),
    );
    answers.shift()(req, res);
  });
  const headers = { 'X-csrfToken': '1', SOAPAction: 'a', 'x-both': 'request' };
  const options = { job: tempFolder(t), headers: { 'USER-Agent': 'me', COOKIE: 'a=1', 'X-Both': 'run' } };
  const keys = [];
  function parse(response) {
    if (response.text === 'first') return response.follow('/a', { headers });
    keys.push(...Object.keys(response.request.headers));
  }
  const { run } = await fetchAll(site.url(), { ...options, maxPages: 1 }, { parse });
  await fetchAll(site.url(), options, { parse });
  assert.deepEqual(sent, Array(4).fill(['COOKIE', 'SOAPAction', 'USER-Agent', 'X-csrfToken', 'x-both']));
  assert.deepEqual(keys, ['x-csrftoken', 'soapaction', 'x-both']);
  assert.deepEqual(run.options.headers, { 'user-agent': 'me', cookie: 'a=1', 'x-both': 'run' });
});

test('Host and Connection are sent as written too, on a new connection and on a reused one', async (t) => {
  const site = await serve(
    t,
    (req) => `${req.rawHeaders.filter((name) => /^(host|connection)$/i.test(name))}`,
  );
  const headers = [{ Host: 'a.test' }, { HOST: 'a.test', Connection: 'keep-alive' }, {}, { Host: 'a.test' }];
  const start = headers.map((each, n) => request(site.url(`/${n}`), { headers: each }));
  const { texts } = await fetchAll(start, { robots: false, perHost: 1 });
  assert.deepEqual(texts.sort(), [
    'HOST,Connection',
    'Host,connection',
    'Host,connection',
    'host,connection',
  ]);
});

test('each request keeps its own spelling, in a copy and from a curl command', async (t) => {
  const site = await serve(t, (req) => `${req.url} ${req.rawHeaders.filter((name) => /^x-/i.test(name))}`);
  const first = request(site.url('/1'), { headers: { 'X-Key': '1' } });
  const start = [
    first,
    request(site.url('/2'), { headers: { 'X-KEY': '1' } }),
    first.with({ url: site.url('/3'), headers: { ...first.headers } }),
    first.with({ url: site.url('/4'), headers: { 'x-key': '2' } }),
    requestFromCurl(`curl ${site.url('/5')} -H 'x-Key: 1'`),
  ];
  const { texts } = await fetchAll(start);
  assert.deepEqual(texts.sort(), ['/1 X-Key', '/2 X-KEY', '/3 X-Key', '/4 x-key', '/5 x-Key']);
});

test("a cookie's Expires is a time on the server's clock", async (t) => {
  const HOUR = 3_600_000;
  const site = await serve(t, (req, res) => {
    if (req.url === '/me') return req.headers.cookie ?? '';
    const at = (hours) => new Date(Date.now() + (Number(req.url.slice(1)) + hours) * HOUR).toUTCString();
    const cookies = [
      `live=1; Expires=${at(0.5)}`,
      `dead=1; Expires=${at(-0.5)}`,
      `aged=1; Max-Age=60; Expires=${at(-9)}`,
    ];
    res.writeHead(302, { date: at(0), location: '/me', 'set-cookie': cookies }).end();
  });
  for (const hours of [-2, 0, 2])
    assert.deepEqual((await fetchAll(site.url(`/${hours}`))).texts, ['live=1; aged=1']);
});

test('robots.txt compares paths with their escapes normalized', () => {
  const forbids = (rules, target) =>
    !parseRules(Buffer.from(`User-agent: *\n${rules}`)).allows(target, 'Bot');
  for (const [rule, matching, other] of [
    ['/~team', '/%7eteam', '/team'],
    ['/%7Eold', '/~old', '/%257Eold'],
    ['/%62%61%7A', '/baz', '/BAZ'],
    ['/private', '/%70riv%61te', '/%2570rivate'],
    ['/star-%2A', '/star-*', '/star-x'],
    ['/price-%24', '/price-$', '/price-'],
    ['/a$b', '/a%24b', '/a'],
    ['/*?', '/page?', '/page%3F'],
    ['/page$', '/page', '/page?'],
    ['/a%2fb', '/a%2Fb', '/a/b'],
    ['/100%', '/100%25', '/100'],
    ["/it's", '/it%27s', '/it?s'],
  ]) {
    assert.deepEqual(
      [matching, other].map((target) => forbids(`Disallow: ${rule}`, target)),
      [true, false],
      rule,
    );
  }
  assert.equal(forbids('Disallow: /\nAllow: /%7Eopen', '/~open'), false);
  assert.equal(forbids('Disallow: /%7E%7Ea\nAllow: /~~ab', '/~~abc'), false);
  assert.deepEqual(
    ['/b', '/%62'].map((target) => forbids('Disallow: /\nAllow: /%62', target)),
    [true, false],
  );
});

test('a robots.txt group for *SomeBot* is not the group for all', () => {
  const rules = parseRules(
    Buffer.from('User-agent: * all\nDisallow: /a\nUser-agent: *SomeBot*\nUser-agent: *.x\nDisallow: /'),
  );
  const verdicts = [
    ['/', 'Bot'],
    ['/a', 'Bot'],
    ['/', 'SomeBot'],
  ].map((asked) => rules.allows(...asked));
  assert.deepEqual(verdicts, [true, false, false]);
});
