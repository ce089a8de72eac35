import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { gunzipSync, gzipSync } from 'node:zlib';
import { request } from 'silkline';
import { crawlAll } from '../../support/crawling.js';
import { tempFolder } from '../../support/programs.js';
import { startS3 } from '../../support/s3.js';
import { redirect, serve, status } from '../../support/site.js';
import { readArchive, responsePaths } from '../../support/warc.js';

const parse = ({ url, text }) => ({ url, text });

test('every exchange is recorded as it came, with redirects, robots.txt and failed tries', async (t) => {
  const warc = join(tempFolder(t), 'new/shop.warc.gz');
  const [zipped, large] = [gzipSync('größer'), randomBytes(3_000_000)];
  const site = await serve(t, {
    '/robots.txt': 'User-agent: *\nAllow: /',
    '/old': redirect('/new', 301),
    '/new': (_req, res) => void res.write('in ', () => res.end('chunks')),
    '/zipped': (_req, res) => void res.writeHead(200, { 'content-encoding': 'gzip' }).end(zipped),
    '/large': (_req, res) => void res.end(large),
    '/broken': status(500, 'sorry'),
  });
  const start = ['/old', '/zipped', '/large', '/broken', '/gone'].map(site.url);
  const { stats } = await crawlAll({ start, parse: () => {} }, { warc, retries: 1, hostPatience: 0 });
  const [info, ...records] = await readArchive(warc);
  assert.deepEqual([info.type, info.field('WARC-Filename')], ['warcinfo', 'shop.warc.gz']);
  assert.deepEqual(responsePaths(records).sort(), site.log.map(({ path }) => path).sort());
  assert.equal(stats.counters.recorded, 8);
  for (let at = 0; at < records.length; at += 2) {
    const [asked, answer] = records.slice(at);
    assert.ok(asked.head.startsWith(`GET ${new URL(answer.url).pathname} HTTP/1.1\r\nhost: 127.0.0.1:`));
    assert.equal(answer.field('WARC-Concurrent-To'), asked.field('WARC-Record-ID'));
  }
  const answer = (path) => records.findLast(({ url }) => url === site.url(path));
  assert.match(answer('/old').head, /^HTTP\/1.1 301 .*\r\nlocation: \/new\r\n/s);
  assert.equal(String(answer('/new').body), 'in chunks');
  assert.match(answer('/new').head, /content-length: 9\r\n/);
  assert.doesNotMatch(answer('/new').head, /transfer-encoding/);
  assert.deepEqual(answer('/zipped').body, zipped);
  assert.ok(answer('/large').body.equals(large));
  assert.deepEqual(readdirSync(join(warc, '..')), ['shop.warc.gz']);
});

test('secrets are left out, unless their kind is asked for', async (t) => {
  const folder = tempFolder(t);
  const proxy = await serve(t, (_req, res) => void res.setHeader('set-cookie', 'id=SET').end('ok'));
  const base64 = (text) => Buffer.from(text).toString('base64');
  const kinds = {
    authorization: ['BEARER', 'APIKEY', base64('ann:INURL'), base64('bob:PROXY')],
    cookies: ['id=SENT', 'id=SET'],
    bodies: ['POSTED'],
  };
  const headers = { Authorization: 'Bearer BEARER', 'X-Api-Key': 'APIKEY', Cookie: 'id=SENT' };
  for (const [at, warcSecrets] of [undefined, ['cookies'], ['bodies'], true].entries()) {
    const warc = join(folder, `${at}.warc`);
    const start = [
      request(proxy.url('/form'), { method: 'POST', body: 'password=POSTED', headers }),
      proxy.url('/private').replace('//', '//ann:INURL@'),
    ];
    const options = { warc, warcSecrets, robots: false, proxy: proxy.origin.replace('//', '//bob:PROXY@') };
    await crawlAll({ start, parse }, options);
    assert.equal(responsePaths(await readArchive(warc)).length, 2);
    const text = readFileSync(warc, 'latin1');
    const asked = warcSecrets === true ? Object.keys(kinds) : (warcSecrets ?? []);
    assert.deepEqual(
      [...Object.values(kinds).flat(), 'INURL'].filter((secret) => text.includes(secret)),
      asked.flatMap((kind) => kinds[kind]),
    );
  }
});

test('a body that was not read to its end is marked as truncated', async (t) => {
  const warc = join(tempFolder(t), 'a.warc.gz');
  const site = await serve(t, {
    '/long': (_req, res) => void res.write('x'.repeat(5000)),
    '/cut': (_req, res) =>
      void res.writeHead(200, { 'content-length': 99 }).write('half', () => res.destroy()),
  });
  const options = { warc, maxBytes: 1000, retries: 0, robots: false };
  await crawlAll({ start: ['/long', '/cut'].map(site.url), parse }, options);
  const records = await readArchive(warc);
  const reason = (path) => records.findLast(({ url }) => url === site.url(path)).field('WARC-Truncated');
  assert.deepEqual([reason('/long'), reason('/cut')], ['length', 'disconnect']);
});

test('pages from the cache and the side requests of hooks are recorded', async (t) => {
  const folder = tempFolder(t);
  const site = await serve(t, () => 'page');
  const spider = { start: site.url('/a'), parse };
  const options = { cache: join(folder, 'cache'), robots: false };
  await crawlAll(spider, options);
  const hooks = {
    open: (run) => run.fetch(site.url('/first')),
    close: (_reason, run) => run.fetch(site.url('/last')),
  };
  await crawlAll({ ...spider, ...hooks }, { ...options, warc: join(folder, 'a.warc.gz') });
  assert.deepEqual(site.paths(), ['/a', '/first', '/last']);
  assert.deepEqual(responsePaths(await readArchive(join(folder, 'a.warc.gz'))), ['/first', '/a', '/last']);
});

test('{batch} starts a new file by size, and a later run never touches an earlier file', async (t) => {
  const folder = tempFolder(t);
  const site = await serve(t, () => randomBytes(4000).toString('base64'));
  const paths = ['/1', '/2', '/3', '/4', '/5'];
  const options = { warc: join(folder, '{name}-{batch:2}.warc.gz'), warcBatchBytes: 7000, robots: false };
  await crawlAll({ start: paths.map(site.url), parse }, options);
  await crawlAll({ start: site.url('/6'), parse }, options);
  const names = readdirSync(folder).sort();
  assert.deepEqual(
    names,
    [1, 2, 3, 4].map((batch) => `test-0${batch}.warc.gz`),
  );
  const files = await Promise.all(names.map((name) => readArchive(join(folder, name))));
  assert.deepEqual(
    files.map(([info]) => info.field('WARC-Filename')),
    names,
  );
  assert.deepEqual(
    files.map((records) => responsePaths(records).length),
    [2, 2, 1, 1],
  );
  assert.deepEqual(files.flatMap(responsePaths).sort(), [...paths, '/6']);
});

test('an existing archive is added to, after a record that was cut short has been removed', async (t) => {
  const site = await serve(t, () => 'page');
  for (const name of ['a.warc.gz', 'a.warc']) {
    const warc = join(tempFolder(t), name);
    const record = (...paths) =>
      crawlAll({ start: paths.map(site.url), parse }, { warc, robots: false, concurrency: 1 });
    await record('/1', '/2');
    const whole = readFileSync(warc);
    const last = (await readArchive(whole)).at(-1).offset;
    for (const end of [whole.length, whole.length - 1, whole.length - 9, last + 1, last, last - 20]) {
      writeFileSync(warc, whole.subarray(0, end));
      await record('/3');
      const records = await readArchive(warc);
      assert.deepEqual(responsePaths(records), end === whole.length ? ['/1', '/2', '/3'] : ['/1', '/3']);
    }
  }
});

test('a wrong name or a file that is no archive is refused before any request', async (t) => {
  const folder = tempFolder(t);
  const site = await serve(t, () => 'page');
  const record = (name) => crawlAll({ start: site.url(), parse }, { warc: join(folder, name) });
  const files = { 'text.warc': Buffer.from('my notes'), 'other.warc.gz': gzipSync('my notes') };
  for (const [name, bytes] of Object.entries(files)) {
    writeFileSync(join(folder, name), bytes);
    await assert.rejects(record(name), { code: 'INVALID_WARC', message: /not a valid WARC file/ });
    assert.deepEqual(readFileSync(join(folder, name)), bytes);
  }
  await assert.rejects(record('a.csv'), { code: 'INVALID_OPTION', message: /\.warc\.gz/ });
  await assert.rejects(record('{bach}.warc'), { code: 'INVALID_OPTION', message: /batch/ });
  await assert.rejects(record('text.warc/a.warc'), { code: 'WARC_FAILED' });
  assert.deepEqual(site.log, []);
  assert.deepEqual(readdirSync(folder).sort(), Object.keys(files).sort());
});

test('two runs cannot write to one archive', async (t) => {
  const warc = join(tempFolder(t), 'a.warc.gz');
  const site = await serve(t, () => 'page');
  const second = () => crawlAll({ start: site.url('/2'), parse }, { warc });
  const first = { start: site.url('/1'), parse: () => second().catch(({ code }) => ({ code })) };
  assert.deepEqual((await crawlAll(first, { warc, robots: false })).items, [{ code: 'FEED_BUSY' }]);
  assert.deepEqual(responsePaths(await readArchive(warc)), ['/1']);
});

test('a resumed job does not take an archive from the run that has it now', async (t) => {
  const folder = tempFolder(t);
  const site = await serve(t, () => 'page');
  const options = { warc: join(folder, 'a.warc.gz'), robots: false };
  const controller = new AbortController();
  const inJob = (signal) =>
    crawlAll(
      { start: site.url('/1'), parse: () => controller.abort() },
      { ...options, job: join(folder, 'job'), signal },
    );
  await assert.rejects(inJob(controller.signal), { name: 'AbortError' });
  const other = { start: site.url('/2'), parse: () => inJob().catch(({ code }) => ({ code })) };
  assert.deepEqual((await crawlAll(other, options)).items, [{ code: 'FEED_BUSY' }]);
});

test('a remote store gets each batch, and a resumed job completes its file', async (t) => {
  const [s3, site] = await Promise.all([startS3(t), serve(t, () => 'page')]);
  const start = ['/1', '/2'].map(site.url);
  const options = { robots: false, concurrency: 1 };
  const stored = async (key) => responsePaths(await readArchive(await s3.get(key)));
  await crawlAll({ start, parse }, { ...options, warc: s3.url('b{batch}.warc.gz'), warcBatchBytes: 1 });
  assert.deepEqual([await stored('b1.warc.gz'), await stored('b2.warc.gz')], [['/1'], ['/2']]);
  await assert.rejects(crawlAll({ start, parse }, { warc: s3.url('b1.warc.gz') }), { code: 'FEED_EXISTS' });

  const inJob = { ...options, warc: s3.url('job.warc.gz'), job: join(tempFolder(t), 'job') };
  await crawlAll({ start, parse }, { ...inJob, maxPages: 1 });
  assert.deepEqual(await stored('job.warc.gz'), ['/1']);
  await crawlAll({ start, parse }, inJob);
  assert.deepEqual(await stored('job.warc.gz'), ['/1', '/2']);
  assert.doesNotMatch(String(gunzipSync(await s3.get('job.warc.gz'))), /S3RVER/);
});
