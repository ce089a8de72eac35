import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { files, request } from 'silkline';
import { crawlAll } from '../support/crawling.js';
import { tempFolder, until } from '../support/programs.js';
import { serve } from '../support/site.js';
import { bytes, echo, hits, listing, md5, store } from './storing.js';

const PDF = `%PDF-1.7\n${'x'.repeat(5000)}`;

test("a page's limits do not bind a file", async (t) => {
  const late = (_req, res) => void res.write('x'.repeat(50_000), () => sleep(150).then(() => res.end('y')));
  const site = await serve(t, { '/': 'home', '/late': late });
  const spider = {
    start: request(site.url(), { timeout: 60_000 }),
    parse: () => ({ file_urls: ['/late'] }),
    stages: (run) => [files(run, { store: tempFolder(t) })],
  };
  const { items } = await crawlAll(spider, {
    maxBytes: 100,
    timeout: 50,
    contentTypes: ['text/html'],
    robots: false,
  });
  assert.equal(items[0].files[0].checksum, md5(`${'x'.repeat(50_000)}y`));
});

test('a file that is too large, stalls or is empty fails alone and leaves nothing', async (t) => {
  const site = await serve(t, {
    '/large': (_req, res) => void res.write('x'.repeat(20_000)),
    '/stalls': (_req, res) => void res.write('x'),
    '/empty': bytes(''),
    '*': echo,
  });
  const folder = tempFolder(t);
  const stalling = request(site.url('/stalls'), { idleTimeout: 30 });
  const urls = ['/large', stalling, '/empty', '/fine'];
  const { items, errors } = await store(
    files,
    site,
    [{ file_urls: urls }],
    { store: folder, maxBytes: 10_000 },
    { retries: 0 },
  );
  const codes = Object.fromEntries(errors.map(({ url, code }) => [new URL(url).pathname, code]));
  assert.deepEqual(codes, { '/large': 'TOO_LARGE', '/stalls': 'TIMEOUT', '/empty': 'EMPTY_FILE' });
  assert.deepEqual(listing(folder), [items[0].files[0].path]);
  const stalled = await store(
    files,
    site,
    [{ file_urls: '/stalls' }],
    { store: folder, idleTimeout: 30 },
    { retries: 0 },
  );
  assert.deepEqual(stalled.codes, ['TIMEOUT']);
});

test('extensions go by the name, and types by the first bytes', async (t) => {
  const site = await serve(t, {
    '/': 'home',
    '/login.pdf': (_req, res) =>
      void res
        .writeHead(200, { 'content-type': 'application/pdf' })
        .write(`<!DOCTYPE html>${' '.repeat(2000)}`),
    '/get.php': bytes(PDF, 'text/html', { 'content-disposition': 'attachment; filename="Report.PDF"' }),
    '/other': bytes(PDF, 'application/pdf', { 'content-disposition': 'attachment; filename=run.exe' }),
    '*': bytes(PDF),
  });
  const urls = ['/a.PDF?v=1', '/login.pdf', '/get.php', '/other', '/setup.exe'];
  const options = { store: tempFolder(t), extensions: ['pdf'], types: ['application/pdf'] };
  const { items, codes } = await store(files, site, [{ file_urls: urls }], options);
  assert.deepEqual(
    items[0].files.map(({ url }) => url),
    [site.url('/a.PDF?v=1'), site.url('/get.php')],
  );
  assert.deepEqual(codes, ['EXTENSION_REFUSED', 'EXTENSION_REFUSED', 'TYPE_REFUSED']);
  assert.deepEqual([hits(site, '/setup.exe'), hits(site, '/login.pdf')], [0, 1]);
});

test('no more than `concurrency` files are fetched at once', async (t) => {
  let [open, most] = [0, 0];
  const site = await serve(t, {
    '/': 'home',
    '*': async (req) => {
      most = Math.max(most, ++open);
      await until(() => most >= 3);
      await sleep(5);
      open--;
      return echo(req);
    },
  });
  const { items } = await store(files, site, [{ file_urls: [...'abcdefghij'] }], {
    store: tempFolder(t),
    concurrency: 3,
  });
  assert.deepEqual([items[0].files.length, most], [10, 3]);
});
