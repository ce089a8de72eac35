import assert from 'node:assert/strict';
import { readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { CrawlResponse, createRun, defineItem, files, mapItems, request } from 'silkline';
import { crawlAll } from '../support/crawling.js';
import { tempFolder, until } from '../support/programs.js';
import { redirect, serve, status } from '../support/site.js';
import { echo, hits, listing, md5, sha1, store } from './storing.js';

test('files are stored under the hash of their URL and listed in the order given', async (t) => {
  const site = await serve(t, {
    '/slow.pdf': (req) => until(() => hits(site, '/b.txt')).then(() => echo(req)),
    '*': echo,
  });
  const folder = tempFolder(t);
  const { items, stats } = await store(
    files,
    site,
    [{ file_urls: [site.url('/slow.pdf'), site.url('/b.txt')] }],
    { store: folder },
  );
  const expected = ['/slow.pdf', '/b.txt'].map((path) => ({
    url: site.url(path),
    path: `full/${sha1(site.url(path))}${path.slice(-4)}`,
    checksum: md5(`content of ${path}`),
    status: 'downloaded',
  }));
  assert.deepEqual(items[0].files, expected);
  assert.deepEqual(listing(folder), expected.map(({ path }) => path).sort());
  assert.equal(readFileSync(join(folder, expected[1].path), 'utf8'), 'content of /b.txt');
  assert.equal(stats.counters.filesDownloaded, 2);
});

test('a URL that many items share is fetched once, even if it fails', async (t) => {
  const site = await serve(t, { '/gone': status(404), '*': echo });
  const many = Array.from({ length: 200 }, (_, n) => ({ file_urls: [`/a.txt#${n}`, '/gone'] }));
  const { items, codes } = await store(files, site, many, { store: tempFolder(t), expires: 0 });
  assert.deepEqual([hits(site, '/a.txt'), hits(site, '/gone')], [1, 1]);
  assert.deepEqual(codes, ['HTTP_STATUS']);
  assert.equal(items.filter((item) => item.files.length === 1).length, 200);
});

test('a file is not fetched again until it expires', async (t) => {
  const site = await serve(t, { '*': echo });
  const folder = tempFolder(t);
  const once = async (options) =>
    (await store(files, site, [{ file_urls: ['/a.txt'] }], { store: folder, ...options })).items[0].files[0];
  const first = await once();
  const age = (days) =>
    utimesSync(join(folder, first.path), new Date(), new Date(Date.now() - days * 86_400_000));
  age(89);
  assert.deepEqual(await once(), { ...first, status: 'uptodate' });
  assert.equal(hits(site, '/a.txt'), 1);
  age(91);
  assert.equal((await once({ expires: Infinity })).status, 'uptodate');
  assert.equal((await once()).status, 'downloaded');
  assert.equal(hits(site, '/a.txt'), 2);
});

test('media follow redirects to other hosts, are retried, and go with the session of their page', async (t) => {
  const other = await serve(t, { '*': echo }, { host: '127.0.0.2' });
  let tries = 0;
  const site = await serve(t, {
    '/': (_req, res) => res.setHeader('set-cookie', 'user=1') && 'home',
    '/moved.txt': redirect(other.url('/there.txt')),
    '/torn.txt': (_req, res) => {
      if (++tries > 1) return 'whole';
      res.writeHead(200, { 'content-length': 9000 }).write('x'.repeat(4000), () => res.destroy());
    },
  });
  const folder = tempFolder(t);
  const urls = ['/moved.txt', other.url('/direct.txt'), '/torn.txt'];
  const { items } = await store(
    files,
    site,
    [{ file_urls: urls }],
    { store: folder },
    { allowPrivateAddresses: true },
  );
  const texts = items[0].files.map(({ path }) => readFileSync(join(folder, path), 'utf8'));
  assert.deepEqual(texts, ['content of /there.txt', 'content of /direct.txt', 'whole']);
  assert.equal(items[0].files[2].checksum, md5('whole'));
  const { cookie, referer } = site.log.at(-1).headers;
  assert.deepEqual([cookie, referer], ['user=1', site.url()]);
});

test('what a spider may put in the field', async (t) => {
  const site = await serve(t, { '/': '<base href="/docs/">', '*': echo });
  const folder = tempFolder(t);
  const secret = join(tempFolder(t), 'secret.txt');
  writeFileSync(secret, 'secret');
  const given = [
    { file_urls: ' one.txt ' },
    { file_urls: new Set([undefined, '', new URL(site.url('/two.txt')), 'data:text/plain;base64,aGk=']) },
    { file_urls: [pathToFileURL(secret).href, 'javascript:void(0)', 'http://[', 7, 'one.txt'] },
    { file_urls: undefined },
    { other: 1 },
  ];
  const { items, codes } = await store(files, site, given, { store: folder });
  assert.deepEqual(
    items.map((item) => item.files?.map(({ path }) => readFileSync(join(folder, path), 'utf8'))),
    [
      ['content of /docs/one.txt'],
      ['content of /two.txt', 'hi'],
      ['content of /docs/one.txt'],
      [],
      undefined,
    ],
  );
  assert.match(items[1].files[1].path, /\.txt$/);
  assert.deepEqual(codes, Array(4).fill('INVALID_URL'));
});

test('a relative URL is resolved for a copied, a frozen and a declared item', async (t) => {
  const site = await serve(t, { '*': echo });
  const Declared = defineItem({ file_urls: {}, files: {} });
  const Lacking = defineItem({ file_urls: {} });
  const { items, errors, log } = await crawlAll({
    start: site.url('/page/'),
    parse: () => [
      { file_urls: ['a'], copy: true },
      Object.freeze({ file_urls: ['a'] }),
      Declared({ file_urls: ['a'] }),
      Lacking({ file_urls: ['a'] }),
    ],
    stages: (run) => [
      mapItems(run, (item) => ('copy' in item ? { ...item } : item)),
      files(run, { store: tempFolder(t) }),
    ],
  });
  assert.deepEqual(errors, []);
  assert.deepEqual(items.map((item) => item.files?.[0].url).sort(), [
    ...Array(3).fill(site.url('/page/a')),
    undefined,
  ]);
  assert.match(log.join(''), /does not declare "files"/);
});

test('the fields can be named, and a field that no item has is pointed out', async (t) => {
  const site = await serve(t, { '*': echo });
  const given = [{ fileUrls: ['/a.txt'] }];
  const named = await store(files, site, given, {
    store: tempFolder(t),
    urlsField: 'fileUrls',
    resultField: 'saved',
  });
  assert.deepEqual(Object.keys(named.items[0]), ['n', 'fileUrls', 'saved']);
  const { log } = await store(files, site, given, { store: tempFolder(t) });
  assert.match(log.join(''), /no item with the field "file_urls".*Did you mean "fileUrls"/);
});

test('hooks supply the requests, and may change or drop the item', async (t) => {
  const site = await serve(t, { '/gone': status(404), '*': (req) => `${req.method} ${req.headers.referer}` });
  const given = [{ link: '/a' }, { link: '/gone' }, { link: '/a', bad: true }];
  const seen = [];
  const { items, stats, codes } = await store(files, site, given, (run) => ({
    store: tempFolder(t),
    *requests({ link }) {
      yield request(site.url(link), { headers: { referer: 'http://127.0.0.1/from' } });
      if (link === '/a') for (const id of [1, 2]) yield request(site.url('/post'), { form: { id } });
    },
    onComplete(item, results) {
      if (item.bad) throw new Error('oops');
      seen.push(...results.map(({ status, error }) => error?.code ?? status));
      return item.files.length > 0
        ? { sums: item.files.map(({ checksum }) => checksum) }
        : run.drop(item, 'no file');
    },
  }));
  assert.deepEqual(items, [
    { sums: [md5('GET http://127.0.0.1/from'), ...Array(2).fill(md5(`POST ${site.url()}`))] },
  ]);
  assert.deepEqual(seen.sort(), ['HTTP_STATUS', 'downloaded', 'downloaded', 'downloaded']);
  assert.equal(hits(site, '/post'), 2);
  assert.equal(stats.itemDropsByReason['no file'], 1);
  assert.deepEqual(codes, ['HTTP_STATUS', 'ITEM_FAILED']);
});

test('bad options are refused at once, and a bad store before the first request', async (t) => {
  const site = await serve(t, { '*': echo });
  const run = createRun({ name: 'test', start: site.url(), parse() {} });
  assert.throws(() => files(run), /needs the "store" option/);
  assert.throws(() => files(run, { store: 'x', expiers: 1 }), /Did you mean "expires"/);
  assert.throws(() => files(run, { store: 'x', types: ['pdf'] }), { code: 'INVALID_OPTION' });
  const file = join(tempFolder(t), 'file');
  writeFileSync(file, '');
  await assert.rejects(store(files, site, [], { store: join(file, 'below') }), { code: 'STORAGE_FAILED' });
  await assert.rejects(store(files, site, [], { store: 'azure://bucket' }), /s3:\/\/, gs:\/\//);
  assert.deepEqual(site.log, []);
});

test('an item that is under way when the run stops still gets its files', async (t) => {
  const site = await serve(t, { '*': echo });
  const given = [{ file_urls: ['/a', '/b', '/c'] }, { file_urls: ['/d'] }];
  const { items, stats } = await store(
    files,
    site,
    given,
    { store: tempFolder(t) },
    { maxItems: 1, delay: 20 },
  );
  assert.deepEqual([items.map((item) => item.files.length), stats.finishReason], [[3], 'maxItems']);
});

test('a middleware may answer for a file, and a status that the run accepts is still no file', async (t) => {
  const site = await serve(t, { '/': 'home', '/gone': status(404, 'not here') });
  const own = (sent, next) =>
    sent.url.endsWith('/own') ? new CrawlResponse(sent, { body: 'made' }) : next(sent);
  const options = { middleware: [own], acceptStatus: true };
  const { items, codes } = await store(
    files,
    site,
    [{ file_urls: ['/own', '/gone'] }],
    { store: tempFolder(t) },
    options,
  );
  assert.deepEqual([items[0].files.map(({ checksum }) => checksum), codes], [[md5('made')], ['HTTP_STATUS']]);
});

test('`onComplete` drops an item with null, and a stray return value replaces none', async (t) => {
  const site = await serve(t, { '*': echo });
  const onComplete = (item) => (item.n === 0 ? null : item.files.map(({ path }) => path));
  const { items, stats } = await store(files, site, [{ file_urls: '/a' }, { file_urls: '/a' }], {
    store: tempFolder(t),
    onComplete,
  });
  assert.deepEqual([items.map(({ n }) => n), stats.itemDrops], [[1], 1]);
});
