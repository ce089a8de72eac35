import assert from 'node:assert/strict';
import { createHash, randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { test } from 'node:test';
import { readAll } from '../../dist/storage/content.js';
import { openStore, openStoreOf } from '../../dist/storage/open-store.js';
import { needsFtp, startFtp } from '../support/ftp.js';
import { startGcs } from '../support/gcs.js';
import { tempFolder } from '../support/programs.js';
import { startS3 } from '../support/s3.js';

function filesIn(folder) {
  const entries = readdirSync(folder, { recursive: true, withFileTypes: true });
  return entries.filter((entry) => entry.isFile()).map((entry) => entry.name);
}

const kinds = {
  local: async (t) => {
    const folder = tempFolder(t);
    return { url: (path) => join(folder, path), names: () => filesIn(folder) };
  },
  s3: async (t) => {
    const s3 = await startS3(t);
    return { url: s3.url, names: async () => (await s3.keys()).map((key) => key.split('/').pop()) };
  },
  gs: async (t) => {
    const gcs = await startGcs(t);
    return { url: gcs.url, names: gcs.keys };
  },
  ftp: async (t) => {
    const ftp = await startFtp(t);
    return { url: ftp.url, names: () => filesIn(ftp.folder) };
  },
};

for (const [kind, start] of Object.entries(kinds)) {
  test(`the ${kind} store`, kind === 'ftp' ? needsFtp : {}, async (t) => {
    const { url, names } = await start(t);
    const store = await openStore(url('deep/root'));
    t.after(() => store.close());

    await t.test('is checked without a trace', async () => {
      await store.check();
      assert.deepEqual(await names(), []);
    });

    await t.test('has nothing under an unknown path', async () => {
      assert.equal(await store.stat('no/such.txt'), undefined);
      assert.equal(await readAll(store, 'no/such.txt'), undefined);
    });

    await t.test('shows nothing of a stream that breaks', async () => {
      async function* broken() {
        yield Buffer.from('half');
        throw new Error('torn');
      }
      await assert.rejects(store.put('torn.txt', Readable.from(broken())), { code: 'STORAGE_FAILED' });
      assert.equal(await store.stat('torn.txt'), undefined);
    });

    await t.test('takes bytes, a stream or a file', async () => {
      const file = join(tempFolder(t), 'source');
      writeFileSync(file, 'file');
      await store.put('a/b/é x+1.txt', Buffer.from('bytes'));
      await store.put('stream.txt', Readable.from([Buffer.from('str'), Buffer.from('eam')]));
      await store.put('file.txt', { file });
      await store.put('empty.txt', Buffer.alloc(0));
      const paths = ['a/b/é x+1.txt', 'stream.txt', 'file.txt', 'empty.txt'];
      const texts = await Promise.all(paths.map(async (path) => String(await readAll(store, path))));
      assert.deepEqual(texts, ['bytes', 'stream', 'file', '']);
      assert.equal(readFileSync(file, 'utf8'), 'file');
      const { size, modified } = await store.stat('stream.txt');
      assert.equal(size, 6);
      assert.ok(Math.abs(modified - Date.now()) < 600_000);
    });

    await t.test('replaces a file unless told to keep it', async () => {
      assert.equal(await store.put('one.txt', Buffer.from('1'), { keepExisting: true }), true);
      assert.equal(await store.put('one.txt', Buffer.from('2'), { keepExisting: true }), false);
      assert.equal(String(await readAll(store, 'one.txt')), '1');
      await store.put('one.txt', Buffer.from('3'));
      assert.equal(String(await readAll(store, 'one.txt')), '3');
    });

    await t.test('keeps every byte of a file of several parts', async () => {
      for (const size of [8 * 2 ** 20, 17 * 2 ** 20 + 3]) {
        const bytes = randomBytes(size);
        await store.put('large.bin', bytes);
        const hash = createHash('md5');
        await store.read('large.bin', (chunk) => hash.update(chunk));
        assert.equal(hash.digest('hex'), createHash('md5').update(bytes).digest('hex'));
      }
    });

    await t.test('opens from the address of one file', async () => {
      const { store: folder, name } = await openStoreOf(url('deep/root/stream.txt'));
      t.after(() => folder.close());
      assert.equal(String(await readAll(folder, name)), 'stream');
      assert.doesNotMatch(folder.locate(name), /S3RVER|word/);
    });
  });
}
