import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { gunzipSync } from 'node:zlib';
import { writeTo } from 'silkline';
import { needsFtp, startFtp } from '../support/ftp.js';
import { startGcs } from '../support/gcs.js';
import { tempFolder } from '../support/programs.js';
import { startS3 } from '../support/s3.js';
import { chainSite, crawlChain, itemOf, PAGES } from './job-feeds.js';
import { attempt, read, through, write } from './support.js';

const items = [{ a: 1 }, { a: 2, b: 3 }, { a: 4 }];

async function testBucket(t, bucket) {
  await t.test('gets whole files and batches', async (t) => {
    const batches = { target: bucket.url('{name}/{batch}.json.gz'), batch: 2 };
    await write(t, items, [bucket.url('out.csv'), batches]);
    assert.deepEqual((await bucket.keys()).sort(), ['out.csv', 'shop/1.json.gz', 'shop/2.json.gz']);
    assert.equal(String(await bucket.get('out.csv')), 'a,b\n1,\n2,3\n4,\n');
    assert.deepEqual(JSON.parse(gunzipSync(await bucket.get('shop/2.json.gz'))), [{ a: 4 }]);
  });

  await t.test('keeps a file that is there, unless told to replace it', async (t) => {
    await write(t, items, bucket.url('kept.csv'));
    const { failure, site } = await attempt(t, items, bucket.url('kept.csv'));
    assert.deepEqual([failure.code, site.log.length], ['FEED_EXISTS', 0]);
    await write(t, [{ c: 1 }], bucket.url('kept.csv'), { overwrite: true });
    assert.equal(String(await bucket.get('kept.csv')), 'c\n1\n');
  });

  await t.test('gets each item of a resumed job once', async (t) => {
    const [site, job] = [await chainSite(t), join(tempFolder(t), 'job')];
    for (const step of [{ stop: 2 }, { cancel: 5 }, {}])
      await crawlChain(site, job, bucket.url('job.json'), step);
    assert.deepEqual(
      JSON.parse(await bucket.get('job.json')),
      Array.from({ length: PAGES }, (_, n) => itemOf(n)),
    );
  });
}

test('S3', async (t) => testBucket(t, await startS3(t)));
test('Google Cloud Storage', async (t) => testBucket(t, await startGcs(t)));

test('FTP gets the file, and a failed upload keeps the local copy and says where', needsFtp, async (t) => {
  const ftp = await startFtp(t);
  await write(t, items, ftp.url('feeds/out.json'));
  assert.deepEqual(JSON.parse(read(ftp.folder, 'feeds/out.json')), items);

  const target = ftp.url('lost.json');
  const { failure } = await through(
    t,
    () => ftp.stop().then(() => items),
    (run) => [writeTo(run, target)],
    { hostPatience: 200 },
  );
  assert.equal(failure.code, 'UPLOAD_FAILED');
  assert.ok(!failure.message.includes(`:${new URL(target).password}@`));
  const [, copy] = /kept in (.*)$/.exec(failure.message);
  t.after(() => rmSync(dirname(copy), { recursive: true }));
  assert.deepEqual(JSON.parse(read(copy)), items);

  const unreachable = await attempt(t, items, target);
  assert.deepEqual([unreachable.failure.code, unreachable.site.log.length], ['STORAGE_FAILED', 0]);
});
