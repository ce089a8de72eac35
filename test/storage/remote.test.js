import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import { openStore, openStoreOf } from '../../dist/storage/open-store.js';
import { runScript } from '../support/crawling.js';
import { needsFtp, startFtp } from '../support/ftp.js';
import { tempFolder } from '../support/programs.js';
import { startS3 } from '../support/s3.js';
import { serve } from '../support/site.js';

async function opened(t, location) {
  const store = await openStore(location);
  t.after(() => store.close());
  return store;
}

test('an address that cannot be read is refused without its password', async () => {
  const unreadable = [
    's3://key:se/cret@bucket/a',
    's3://key:12/cret@bucket/a',
    'ftp://me:se#cret@127.0.0.1/',
    'ftp://me:21?cret@127.0.0.1/',
    'ftp://me:s@e/cret@127.0.0.1/',
  ];
  for (const location of [
    ...unreadable,
    'sftp://me:secret@127.0.0.1/',
    's3://key:secret@bucket?endpoint=127.0.0.1:1',
  ]) {
    await assert.rejects(
      openStore(location),
      (error) => error.code === 'INVALID_STORE' && !/cret/.test(inspect(error)),
    );
  }
  await assert.rejects(openStore('s3://key:secret@bucket?endpiont=x'), /Did you mean "endpoint"/);
  await assert.rejects(openStoreOf('ftp://127.0.0.1/folder/'), /must end in a file name/);
});

test('a missing bucket fails the check', async (t) => {
  const store = await opened(t, (await startS3(t)).url('a', 'other'));
  await assert.rejects(store.check(), {
    code: 'STORAGE_FAILED',
    message: /s3:\/\/other\/a\/.*Create the bucket/,
  });
});

test('a compatible gets no checksum that it may refuse, and no condition once it has refused one', async (t) => {
  const answer = (req) => (req.method === 'HEAD' ? 404 : req.headers['if-none-match'] ? 501 : 200);
  const server = await serve(
    t,
    (req, res) => void req.resume().on('end', () => res.writeHead(answer(req)).end()),
  );
  const store = await opened(t, `s3://key:secret@bucket/a?endpoint=${server.origin}&acl=public-read`);
  assert.equal(
    await store.put('b.txt', Buffer.from('x'), { keepExisting: true, contentType: 'text/plain' }),
    true,
  );
  const { path, headers } = server.log.at(-1);
  assert.match(path, /^\/bucket\/a\/b\.txt/);
  assert.deepEqual([headers['x-amz-acl'], headers['content-type']], ['public-read', 'text/plain']);
  assert.doesNotMatch(JSON.stringify(headers), /checksum|aws-chunked/);
});

test('a multipart upload that fails is aborted', async (t) => {
  const server = await serve(t, (req, res) => {
    const begun = '<InitiateMultipartUploadResult><UploadId>u1</UploadId></InitiateMultipartUploadResult>';
    req
      .resume()
      .on('end', () =>
        res.writeHead(req.method === 'PUT' ? 403 : 200).end(req.method === 'POST' ? begun : ''),
      );
  });
  const store = await opened(t, `s3://key:secret@bucket?endpoint=${server.origin}`);
  await assert.rejects(store.put('large', Buffer.alloc(9 << 20)), /status 403/);
  assert.deepEqual(
    server.log.map(({ method }) => method),
    ['POST', 'PUT', 'DELETE'],
  );
});

test('FTP: a wrong password or a read-only account fails the check', needsFtp, async (t) => {
  const ftp = await startFtp(t, { permissions: 'elr' });
  await assert.rejects((await opened(t, ftp.url())).check(), { code: 'STORAGE_FAILED', message: /550/ });
  const wrong = await opened(t, ftp.url().replace('word', 'wordy'));
  await assert.rejects(wrong.check(), (error) => /530/.test(error.message) && !/wordy/.test(inspect(error)));
});

test('FTP: a server that takes one connection and drops it when idle', needsFtp, async (t) => {
  const ftp = await startFtp(t, { connections: 1, idleSeconds: 0.5 });
  const store = await opened(t, ftp.url());
  await Promise.all([...'abcdef'].map((name) => store.put(name, Buffer.from(name))));
  await sleep(700);
  await store.put('g', Buffer.from('g'));
  assert.equal(readdirSync(ftp.folder).sort().join(''), 'abcdefg');
});

test("FTP: the check clears another machine's partial file after a day", needsFtp, async (t) => {
  const ftp = await startFtp(t);
  const [old, recent] = ['.silkline-00000000-1-aa.part', '.silkline-00000000-1-bb.part'];
  for (const name of [old, recent]) writeFileSync(join(ftp.folder, name), '');
  utimesSync(join(ftp.folder, old), 1e9, 1e9);
  await (await opened(t, ftp.url())).check();
  assert.deepEqual(readdirSync(ftp.folder), [recent]);
});

test('FTPS trusts only a certificate that Node trusts', needsFtp, async (t) => {
  const certificate = join(tempFolder(t), 'server.pem');
  const key = `${certificate}.key`;
  const subject = ['-subj', '/CN=127.0.0.1', '-addext', 'subjectAltName=IP:127.0.0.1'];
  spawnSync('openssl', [
    'req',
    '-x509',
    '-newkey',
    'ec',
    '-pkeyopt',
    'ec_paramgen_curve:P-256',
    '-nodes',
    '-keyout',
    key,
    '-out',
    certificate,
    ...subject,
  ]);
  writeFileSync(key, readFileSync(certificate), { flag: 'a' });
  const ftp = await startFtp(t, { certificate: key });
  await assert.rejects((await opened(t, ftp.url())).check(), /self-signed/);
  const source = `
    const store = await (await import('./dist/storage/open-store.js')).openStore('${ftp.url()}');
    await store.put('a.txt', Buffer.from('private')).finally(() => store.close());`;
  const { code, stderr } = await runScript(source, {
    env: { ...process.env, NODE_EXTRA_CA_CERTS: certificate },
  });
  assert.equal(code, 0, stderr);
  assert.equal(readFileSync(join(ftp.folder, 'a.txt'), 'utf8'), 'private');
});
