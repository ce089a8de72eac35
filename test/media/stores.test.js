import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import sharp from 'sharp';
import { crawl, files, images } from 'silkline';
import { execute, ndjsonOf, root, runTypeScript } from '../support/crawling.js';
import { needsFtp, startFtp } from '../support/ftp.js';
import { startGcs } from '../support/gcs.js';
import { tempFolder, until } from '../support/programs.js';
import { startS3 } from '../support/s3.js';
import { serve } from '../support/site.js';
import { bytes, hits, listing, md5, store } from './storing.js';

const script = (site, folder) => `
  import { crawl, files } from 'silkline';
  const stages = (run) => [files(run, { store: ${JSON.stringify(folder)} })];
  await crawl({ name: 'test', start: '${site.url()}', parse: () => ({ file_urls: ['/big.bin'] }), stages }).toArray();`;

const endless = (_req, res) => void res.write(Buffer.alloc(300_000));

const remotes = {
  S3: startS3,
  'Google Cloud Storage': startGcs,
  FTP: (t) => startFtp(t).then((ftp) => ({ ...ftp, get: (path) => readFileSync(join(ftp.folder, path)) })),
};

for (const [name, start] of Object.entries(remotes)) {
  test(`media on ${name}`, name === 'FTP' ? needsFtp : {}, async (t) => {
    const server = await start(t);
    const png = await sharp({ create: { width: 30, height: 20, channels: 3, background: 'red' } })
      .png()
      .toBuffer();
    const site = await serve(t, {
      '/a.png': bytes(png),
      '/last.txt': () => server.stop().then(() => 'last'),
      '*': (req) => req.url,
    });

    await t.test('are stored, and found by the next run', async () => {
      const run = () =>
        store(images, site, [{ image_urls: ['/a.png'] }], {
          store: server.url('media'),
          thumbs: { s: [9, 9] },
        });
      const [stored] = (await run()).items[0].images;
      assert.equal(md5(await server.get(`media/${stored.path}`)), stored.checksum);
      assert.equal((await sharp(await server.get(`media/${stored.thumbs.s}`)).metadata()).width, 9);
      assert.deepEqual((await run()).items[0].images, [{ ...stored, status: 'uptodate' }]);
      assert.equal(hits(site, '/a.png'), 1);
    });

    await t.test('keep their own paths across runs', async () => {
      const run = (urls) =>
        store(files, site, [{ file_urls: urls }], {
          store: server.url('named'),
          path: ({ name }) => `in/${name}`,
        });
      await run(['/1/a b.txt', '/2/a b.txt']);
      const { items, stats } = await run(['/3/a b.txt', '/2/a b.txt', '/1/a b.txt']);
      assert.deepEqual(stats.counters, { filesUptodate: 2, filesDownloaded: 1 });
      for (const { url, path, checksum } of items[0].files) {
        const content = await server.get(`named/${path}`);
        assert.deepEqual([site.url(String(content)), md5(content)], [url, checksum]);
      }
    });

    await t.test('end the run when an upload fails, which keeps the file and says where', async () => {
      const error = await store(
        files,
        site,
        [{ file_urls: ['/last.txt'] }],
        {
          store: server.url('media'),
        },
        { hostPatience: 200 },
      ).catch((thrown) => thrown);
      assert.equal(error.code, 'STORAGE_FAILED');
      assert.doesNotMatch(error.message, /S3RVER|word/);
      const [, file, folder] = /kept at ((.*silkline-unsent-\w+).*)$/.exec(error.message);
      assert.equal(readFileSync(file, 'utf8'), 'last');
      rmSync(folder, { recursive: true });
    });
  });
}

test('a killed process leaves no half file under a final name, and the next run clears up', async (t) => {
  const site = await serve(t, { '/': 'home', '/big.bin': endless });
  const folder = tempFolder(t);
  const child = spawn(process.execPath, ['--input-type=module', '-e', script(site, folder)], {
    cwd: root,
    stdio: 'ignore',
  });
  t.after(() => child.kill('SIGKILL'));
  await until(
    () => hits(site, '/big.bin') && listing(folder).some((name) => statSync(join(folder, name)).size > 1000),
  );
  await store(files, site, [], { store: folder });
  assert.equal(listing(folder).length, 1, "a living process's file stays");
  child.kill('SIGKILL');
  await once(child, 'exit');
  assert.match(listing(folder).join(), /^\.silkline-[\w-]+\.part$/);
  await store(files, site, [], { store: folder });
  assert.deepEqual(listing(folder), []);
});

test('a cancelled run ends its downloads and leaves nothing', async (t) => {
  const site = await serve(t, { '/': 'home', '*': endless });
  const folder = tempFolder(t);
  const parse = () => ({ file_urls: Array.from({ length: 100 }, (_, n) => `/${n}`) });
  const stream = crawl(
    { name: 'test', start: site.url(), parse, stages: (run) => [files(run, { store: folder })] },
    { log: 'silent' },
  ).resume();
  await until(() => listing(folder).length > 3);
  stream.destroy();
  await stream.run.closed;
  assert.deepEqual([listing(folder), stream.run.stats.errors, stream.run.stats.counters], [[], 0, {}]);
  await until(() => site.sockets.size === 0);
});

test('a disk that takes no more ends the process with an error', async (t) => {
  const site = await serve(t, { '/': 'home', '/big.bin': bytes(Buffer.alloc(300_000)) });
  const folder = tempFolder(t);
  const node = [process.execPath, '--input-type=module', '-e', script(site, folder)];
  const { code, stderr } = await execute('sh', ['-c', 'ulimit -f 100; exec "$@"', 'sh', ...node]);
  assert.equal(code, 1);
  assert.match(stderr, /Cannot write .*EFBIG.*STORAGE_FAILED/s);
  assert.deepEqual([listing(folder), hits(site, '/big.bin')], [[], 1]);
});

test('a page cannot send a download to a private address', async (t) => {
  const inside = await serve(t, { '*': 'secret' }, { host: '127.0.0.2' });
  const site = await serve(t, { '/': 'home' });
  const { codes } = await store(files, site, [{ file_urls: [inside.url('/a')] }], { store: tempFolder(t) });
  assert.deepEqual([codes, inside.log], [['PRIVATE_ADDRESS'], []]);
});

test('the gallery example saves the pictures under their own names', async (t) => {
  const folder = tempFolder(t);
  const { code, stdout, stderr } = await runTypeScript('examples/gallery.ts', [folder]);
  assert.equal(code, 0, stderr);
  const stored = ndjsonOf(stdout).flatMap((item) => item.images);
  assert.equal(stored.length, 5);
  for (const { url, path, checksum, thumbs } of stored) {
    assert.equal(path, url.split('/').pop());
    assert.equal(md5(readFileSync(join(folder, path))), checksum);
    assert.ok(listing(folder).includes(thumbs.small));
  }
});
