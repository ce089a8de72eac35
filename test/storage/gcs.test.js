import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { test } from 'node:test';
import { inspect } from 'node:util';
import { parseAddress } from '../../dist/storage/address.js';
import { readAll } from '../../dist/storage/content.js';
import { troubleOf } from '../../dist/storage/failure.js';
import { openGcs } from '../../dist/storage/gcs.js';
import { gcsError } from '../../dist/storage/gcs-errors.js';
import { openStore } from '../../dist/storage/open-store.js';
import { md5 } from '../media/storing.js';
import { refuse, startGcs } from '../support/gcs.js';
import { until } from '../support/programs.js';

const MINE = Buffer.from('mine');

async function opened(t, location) {
  const store = await openStore(location);
  t.after(() => store.close());
  return store;
}

/** Starts a server on which `strike` handles the first request with this method. */
function failingOnce(t, method, strike) {
  let strikes = 0;
  return startGcs(t, (req, ...rest) => {
    if (req.method !== method || strikes++ > 0) return false;
    strike(req, ...rest);
    return true;
  });
}

test('an object gets its type, checksum and ACL, and an emulator gets no credentials', async (t) => {
  const gcs = await startGcs(t);
  for (const acl of ['publicRead', 'public-read']) {
    const store = await opened(t, `${gcs.url('in')}&acl=${acl}`);
    await store.put('{{projectId}} #?%', MINE, { contentType: 'text/csv', md5: md5(MINE) });
    const { contentType, predefinedAcl } = gcs.objects.get('in/{{projectId}} #?%');
    assert.deepEqual([contentType, predefinedAcl], ['text/csv', 'publicRead']);
    assert.equal((await store.stat('{{projectId}} #?%')).md5, md5(MINE));
    await assert.rejects(store.put('damaged', MINE, { md5: md5('other') }), /MD5 does not match/);
  }
  assert.ok(gcs.log.every(({ headers }) => !headers.authorization));
});

test('"endpoint" overrides STORAGE_EMULATOR_HOST, which may lack its scheme', async (t) => {
  const [named, emulator] = [await startGcs(t), await startGcs(t)];
  t.after(() => delete process.env.STORAGE_EMULATOR_HOST);
  process.env.STORAGE_EMULATOR_HOST = `127.0.0.1:${emulator.port}`;
  await (await opened(t, named.url())).check();
  assert.deepEqual([named.log.length, emulator.log.length], [3, 0]);
  await (await opened(t, 'gs://crawl')).check();
  assert.deepEqual([emulator.log.length, await emulator.keys()], [3, []]);
});

test('a wrong address, bucket or permission is named with its remedy', async (t) => {
  const gcs = await startGcs(t);
  const addresses = [
    [`${gcs.url()}&acl=public`, /one of authenticatedRead/],
    [gcs.url('', 'key:secret@crawl'), /^(?!.*secret).*cannot hold credentials/],
    [gcs.url('', 'crawl:80'), /gs:\/\/bucket\/path/],
    ['gs://crawl?endpoint=127.0.0.1:1', /http:\/\/ or https:\/\//],
  ];
  for (const [url, message] of addresses)
    await assert.rejects(openStore(url), { code: 'INVALID_STORE', message });
  await assert.rejects((await opened(t, gcs.url('a', 'other'))).check(), {
    code: 'STORAGE_FAILED',
    message: /gs:\/\/other\/a\/.*Create the bucket/,
  });
  const locked = await startGcs(t, (_req, res) => refuse(res, 403, 'Access denied.') ?? true);
  const store = await opened(t, locked.url());
  for (const call of [() => store.check(), () => store.stat('a'), () => readAll(store, 'a')])
    await assert.rejects(call, /: Access denied \(status 403\)\. The account needs the role/);
  assert.equal(locked.log.length, 3);
  const { message } = gcsError(new Error('Could not load the default credentials.'), 'write');
  assert.match(message, /GOOGLE_APPLICATION_CREDENTIALS/);
});

test('a conditional write that is repeated knows its own file from that of another', async (t) => {
  const cases = [
    ['mine', 'POST', (_req, res) => refuse(res, 429, 'Slow down.')],
    ['mine', 'PUT', (_req, res) => res.writeHead(502).end('<h1>Bad Gateway</h1>')],
    ['mine', 'PUT', (req, _res, act) => act() && req.socket.destroy()],
    ['mine', 'PUT', (_req, res, act) => act() && refuse(res, 503, 'Backend error.')],
    ['your', 'PUT', (req, _res, act) => act(Buffer.from('your')) && req.socket.destroy()],
  ];
  for (const [expected, method, strike] of cases) {
    const gcs = await failingOnce(t, method, strike);
    const stored = await (await opened(t, gcs.url())).put('a', MINE, { keepExisting: true });
    assert.deepEqual([stored, String(await gcs.get('a'))], [expected === 'mine', expected]);
  }
});

test('a read that breaks gives each byte once', async (t) => {
  const bytes = randomBytes(300_000);
  const strikes = [
    (_req, res) => refuse(res, 503, 'Backend error.'),
    (req) => req.socket.destroy(),
    (req, res) => res.writeHead(200).write(bytes.subarray(0, 100_000), () => req.socket.destroy()),
    (req, res) => res.writeHead(503).write('{', () => req.socket.end()),
  ];
  for (const strike of strikes) {
    const store = await opened(t, (await failingOnce(t, 'GET', strike)).url());
    await store.put('a', bytes);
    assert.ok((await readAll(store, 'a')).equals(bytes));
  }
});

test('an operation on a silent server times out, and closing the store ends it', async (t) => {
  const stalls = [
    ['POST', (store) => store.put('a', MINE)],
    ['PUT', (store) => store.put('a', MINE)],
    ['GET', (store) => store.stat('a')],
    ['GET', (store) => readAll(store, 'a')],
    ['GET', (store) => readAll(store, 'a'), 'half'],
  ];
  for (const [method, call, text] of stalls) {
    const sockets = [];
    const gcs = await startGcs(t, (req, res) => {
      if (req.method === method && text) res.write(text);
      return req.method === method && sockets.push(req.socket);
    });
    const impatient = await openGcs(parseAddress(gcs.url(), ['endpoint']), 150);
    await assert.rejects(
      call(impatient),
      (error) => troubleOf(error) && !/upload_id=\w/.test(inspect(error)),
    );
    await until(() => sockets.every(({ destroyed }) => destroyed));

    const [store, before] = [await opened(t, gcs.url()), sockets.length];
    const pending = call(store);
    await until(() => sockets.length > before);
    store.close();
    await assert.rejects(pending, /The store is closed/);
    if (method !== 'GET') await until(() => sockets.at(-1).destroyed);
  }
});
