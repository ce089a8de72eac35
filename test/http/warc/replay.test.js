import assert from 'node:assert/strict';
import { createHash, randomBytes } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { brotliCompressSync, gunzipSync } from 'node:zlib';
import { files, request } from 'silkline';
import { folderWith, silkline, spider } from '../../cli/support.js';
import { crawlAll } from '../../support/crawling.js';
import { tempFolder } from '../../support/programs.js';
import { links, redirect, serve, status } from '../../support/site.js';

const parse = ({ url, status, text, redirects }) => ({ url, status, text, redirects });
const sorted = (items) => items.map((item) => JSON.stringify(item)).sort();
const codes = ({ errors }) => errors.map(({ code }) => code).sort();

/** Records a crawl and replays it, and checks that the replay reaches no server. */
async function recordAndReplay(t, site, spider, options = {}, replayOptions = {}) {
  const warc = join(tempFolder(t), 'a.warc.gz');
  const live = await crawlAll(spider, { ...options, warc });
  const sent = site.log.length;
  const again = await crawlAll(spider, { ...options, ...replayOptions, replay: warc });
  assert.equal(site.log.length, sent);
  assert.deepEqual(sorted(again.items), sorted(live.items));
  assert.deepEqual(codes(again), codes(live));
  return { ...again, warc };
}

test('a replay gives the items, errors and drops of the crawl, and never waits', async (t) => {
  let tries = 0;
  const site = await serve(t, {
    '/robots.txt':
      'User-agent: *\nDisallow: /private\n\nUser-agent: slow\nDisallow: /private\nCrawl-delay: 3600',
    '/old': redirect('/new?b=2&a=1'),
    '/new': 'new',
    '/brotli': (_req, res) =>
      void res.writeHead(200, { 'content-encoding': 'br' }).end(brotliCompressSync('é')),
    '/latin': (_req, res) =>
      void res.writeHead(200, { 'content-type': 'text/html; charset=latin1' }).end('é', 'latin1'),
    '/flaky': (_req, res) => (tries++ ? 'at last' : void res.writeHead(500).end()),
    '/broken': status(500),
    '/empty': status(204),
  });
  const paths = ['/old', '/brotli', '/latin', '/flaky', '/broken', '/empty', '/gone', '/private'];
  const start = [...paths.map(site.url), request(site.url('/latin'), { method: 'HEAD' })];
  const hour = 3_600_000;
  const slow = {
    delay: hour,
    retryDelay: hour,
    robotsAgent: 'slow',
    maxCrawlDelay: hour,
    autoThrottle: true,
  };
  const { items, errors, stats } = await recordAndReplay(
    t,
    site,
    { start, parse },
    { hostPatience: 0 },
    slow,
  );
  assert.deepEqual(items.map(({ text }) => text).sort(), ['', '', 'at last', 'new', 'é', 'é']);
  assert.equal(errors.length, 2);
  assert.deepEqual([stats.dropsByReason, stats.requests], [{ robots: 1 }, 0]);
});

test('requests to one URL are told apart by method, body, range and session', async (t) => {
  const site = await serve(
    t,
    async (req) => `${req.method} ${await req.toArray()} ${req.headers.range} ${req.headers.who}`,
  );
  const inits = [
    {},
    { method: 'POST', body: 'page=1' },
    { method: 'POST', body: 'page=2' },
    { method: 'PUT', body: 'page=2' },
    { headers: { range: 'bytes=0-5' } },
    { session: 'ännchen', headers: { who: 'ann' } },
  ];
  const start = inits.map((init) => request(site.url(), { ...init, dedupe: false }));
  const { items, warc } = await recordAndReplay(t, site, { start, parse });
  assert.equal(new Set(sorted(items)).size, inits.length);

  const others = [request(site.url(), { method: 'POST', body: 'page=3' }), site.url('/new')];
  const { errors, stats } = await crawlAll({ start: others, parse }, { replay: warc });
  assert.deepEqual(codes({ errors }), ['NOT_IN_ARCHIVE', 'NOT_IN_ARCHIVE']);
  assert.match(errors.map(({ message }) => message).join(), /POST http:\S+ with this body/);
  assert.deepEqual([stats.retries, stats.missing.requests], [0, 2]);
});

test('requests that differ only in their own headers each get their own answer', async (t) => {
  const site = await serve(t, ({ headers }) => `${headers['x-next-token']} ${headers['accept-language']}`);
  const variants = [{}, { 'X-Next-Token': 'b' }, { 'X-Next-Token': 'c' }, { 'Accept-Language': 'de' }];
  const start = [
    ...variants.map((headers) => request(site.url(), { headers, dedupe: false })),
    request(site.url('/keyed'), { headers: { 'X-Api-Key': 'old' } }),
  ];
  const { items, warc } = await recordAndReplay(t, site, { start, parse });
  assert.equal(new Set(sorted(items)).size, start.length);

  const others = [{}, { 'X-Api-Key': 'new' }].map((headers) =>
    request(site.url('/keyed'), { headers, dedupe: false }),
  );
  assert.equal((await crawlAll({ start: others, parse }, { replay: warc })).items.length, 2);

  // Archives store the digest, so it must not change.
  const digest = createHash('sha256').update('x-next-token: b\n').digest('hex');
  assert.ok(gunzipSync(readFileSync(warc)).includes(`Silkline-Header-Digest: sha256:${digest}\r\n`));
});

test('a login and a downloaded file are replayed', async (t) => {
  const manual = randomBytes(5_000_000);
  const site = await serve(t, {
    '/login': (_req, res) => void res.writeHead(303, { 'set-cookie': 'id=1', location: '/home' }).end(),
    '/home': 'welcome',
    '/': ({ headers }) => (headers.cookie ? 'members' : 'sign in'),
    '/manual.bin': (_req, res) => void res.end(manual),
  });
  let store;
  const members = {
    start: site.url(),
    login: {
      signIn: (run) => run.fetch(site.url('/login'), { method: 'POST', body: 'password=1' }),
      isSignedOut: ({ text }) => text === 'sign in',
    },
    parse: ({ text }) => ({ text, file_urls: [site.url('/manual.bin')] }),
    stages(run) {
      store = tempFolder(t);
      return [files(run, { store })];
    },
  };
  const { items } = await recordAndReplay(t, site, members);
  assert.equal(items[0].text, 'members');
  assert.ok(readFileSync(join(store, items[0].files[0].path)).equals(manual));
});

test('of several archives the newest answer wins, and "warc" and "cache" are off', async (t) => {
  const folder = tempFolder(t);
  let version = 'Monday';
  const site = await serve(t, () => version);
  const at = (name) => join(folder, name);
  const start = ['/a', '/b'].map(site.url);
  await crawlAll({ start, parse }, { warc: at('week/z.warc.gz'), cache: at('cache') });
  version = 'Tuesday';
  await crawlAll({ start: start[1], parse }, { warc: at('week/later/a.warc') });
  for (const replay of [at('week'), [at('week/later/a.warc'), at('week/z.warc.gz')]]) {
    const { items } = await crawlAll({ start, parse }, { replay, warc: at('new.warc'), cache: at('cache') });
    assert.deepEqual(items.map(({ text }) => text).sort(), ['Monday', 'Tuesday']);
  }
  assert.equal(existsSync(at('new.warc')), false);
});

test("fetch, parse and shell replay, and do not add to their spider's archive", async (t) => {
  const site = await serve(t, { '/': `<h1>Lamps</h1>${links('/next')}` });
  const members = "options: { warc: 'a.warc.gz' }, parse: (page) => ({ title: page.css('h1::text').get() })";
  const cwd = folderWith(t, { 'shop.mjs': spider(site.url(), members) });
  const run = (args, input) => silkline(args, { cwd, input });
  await Promise.all([
    run(['parse', 'shop.mjs', site.url()]),
    run(['fetch', site.url(), '--spider', 'shop.mjs']),
  ]);
  assert.equal(existsSync(join(cwd, 'a.warc.gz')), false);
  await run(['fetch', site.url(), '-s', 'warc=a.warc.gz']);
  const sent = site.log.length;
  const replay = ['-s', 'replay=a.warc.gz'];
  const [fetched, parsed, shell, missing] = await Promise.all([
    run(['fetch', site.url(), ...replay]),
    run(['parse', 'shop.mjs', site.url(), '--json', ...replay]),
    run(['shell', site.url(), ...replay], "response.css('h1::text').get().toUpperCase()\n"),
    run(['crawl', site.url(), ...replay]),
  ]);
  assert.match(fetched.stdout, /^<h1>Lamps/);
  assert.deepEqual(JSON.parse(parsed.stdout).items, [{ title: 'Lamps' }]);
  assert.match(shell.stdout, /LAMPS/);
  assert.match(missing.stderr, /Missing: 1 page\. Add the archives/);
  assert.match(missing.stderr, /no response to GET http:\S+\/next/);
  assert.equal(site.log.length, sent);
});
