import assert from 'node:assert/strict';
import { createHash, randomBytes } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { files, writeTo } from 'silkline';
import { readAll } from '../../dist/storage/content.js';
import { openStore } from '../../dist/storage/open-store.js';
import { partSizeFor } from '../../dist/storage/s3-upload.js';
import { through } from '../export/support.js';
import { keptLog } from '../support/crawling.js';
import { needsFtp, startFtp } from '../support/ftp.js';
import { startGcs } from '../support/gcs.js';
import { tempFolder, until } from '../support/programs.js';
import '../support/s3.js';
import { serviceRelay } from '../support/service-relay.js';
import { serve } from '../support/site.js';

const md5 = (bytes, encoding) => createHash('md5').update(bytes).digest(encoding);

/**
 * A bucket with conditional writes and Object Lock, which s3rver lacks. `mishap(req, res, store)` may handle a request
 * itself, and then returns true.
 */
async function bucket(t, mishap = () => false) {
  const objects = new Map();
  const parts = [];
  async function answer(req, res) {
    const body = Buffer.concat(await req.toArray());
    const { pathname: key, searchParams: query } = new URL(req.url, server.origin);
    const store = (bytes = body) => objects.set(key, bytes);
    const found = objects.get(key);
    if (mishap(req, res, store, found)) return;
    if (req.method === 'DELETE') return res.writeHead(objects.delete(key) ? 204 : 404).end();
    if (req.method === 'HEAD' || req.method === 'GET')
      return res.writeHead(found ? 200 : 404, { 'content-length': found?.length ?? 0 }).end(found);
    if (query.has('uploads')) return res.end('<Result><UploadId>1</UploadId></Result>');
    if (req.method === 'PUT' && req.headers['content-md5'] !== md5(body, 'base64'))
      return res.writeHead(400).end();
    if (found && req.headers['if-none-match']) return res.writeHead(412).end();
    if (query.has('partNumber')) parts[query.get('partNumber') - 1] = body;
    else store(query.has('uploadId') ? Buffer.concat(parts) : body);
    res.end(req.method === 'POST' ? '<Result></Result>' : '');
  }
  const server = await serve(t, (req, res) => void answer(req, res));
  const url = (path = '') => `s3://key:secret@bucket/${path}?endpoint=${server.origin}`;
  return { objects, parts, url, port: Number(new URL(server.origin).port) };
}

async function opened(t, location) {
  const store = await openStore(location);
  t.after(() => store.close());
  return store;
}

/** Makes a mishap that strikes the first request with this method. */
function first(method, strike) {
  let struck = false;
  return (req, ...rest) => {
    if (struck || req.method !== method) return false;
    struck = true;
    strike(req, ...rest);
    return true;
  };
}

test('a conditional write to S3 knows its own file from that of another', async (t) => {
  const cases = [
    ['mine', (req, _res, store) => store() && req.socket.destroy()],
    ['mine', (_req, res, store) => store() && res.writeHead(500).end()],
    ['mine', (_req, res) => res.writeHead(409).end()],
    ['your', (_req, res, store) => store(Buffer.from('your')) && res.writeHead(409).end()],
    ['your', (req, _res, store) => store(Buffer.from('your')) && req.socket.destroy()],
  ];
  for (const [expected, strike] of cases) {
    const { url, objects } = await bucket(t, first('PUT', strike));
    const stored = await (await opened(t, url())).put('a', Buffer.from('mine'), { keepExisting: true });
    assert.deepEqual([stored, String(objects.get('/bucket/a'))], [expected === 'mine', expected]);
  }
});

test('a large file reaches S3 in equal parts with checksums, although one breaks', async (t) => {
  const { url, objects, parts } = await bucket(
    t,
    first('PUT', (req) => req.socket.destroy()),
  );
  const bytes = randomBytes(2 ** 24 + 5);
  await (await opened(t, url())).put('a', bytes);
  assert.deepEqual(
    parts.map(({ length }) => length),
    [2 ** 23, 2 ** 23, 5],
  );
  assert.ok(objects.get('/bucket/a').equals(bytes));
  for (const size of [1e11, 5e12]) assert.ok(partSizeFor(size) * 10_000 >= size);
});

test('a read that breaks gives each byte once, unless the file has changed', async (t) => {
  const bytes = randomBytes(300_000);
  for (const next of [bytes, randomBytes(300_000), bytes.subarray(0, 10)]) {
    let cut;
    const half = first('GET', (req, res, store) => {
      store(next);
      res.writeHead(200, { 'content-length': bytes.length }).write(bytes.subarray(0, 100_000));
      cut = () => req.socket.destroy();
    });
    const chunks = [];
    const reading = (await opened(t, (await bucket(t, half)).url())).read(
      'a',
      (chunk) => chunks.push(chunk) && cut(),
    );
    if (next === bytes) assert.ok((await reading) && Buffer.concat(chunks).equals(bytes));
    else await assert.rejects(reading, { code: 'STORAGE_PATH', message: /changed while it was read/ });
  }
});

const servers = {
  S3: async (t) => {
    const { url, port, objects } = await bucket(t);
    return { url, port, get: (path) => String(objects.get(`/bucket/${path}`)) };
  },
  'Google Cloud Storage': async (t) => {
    const { url, port, objects } = await startGcs(t);
    return { url, port, get: (path) => String(objects.get(path).bytes) };
  },
  FTP: async (t) => {
    const { url, port, folder } = await startFtp(t);
    return { url, port, folder, get: (path) => readFileSync(join(folder, path), 'utf8') };
  },
};

for (const [kind, start] of Object.entries(servers)) {
  test(`an outage of ${kind}`, kind === 'FTP' ? needsFtp : {}, async (t) => {
    const server = await start(t);
    const site = await serve(t, (req) => req.url);
    const items = Array.from({ length: 12 }, (_, n) => ({ file_urls: [site.url(`/${n}.txt`)] }));

    /** Crawls while the server is away, and calls `onAway(run, relay)` once the log says so. */
    async function crawlInOutage(t, stage, onAway, options) {
      const [relay, log] = [await serviceRelay(t, server.port), keptLog()];
      let run;
      const parse = () => {
        relay.away = true;
        relay.cut();
        until(() => /is unavailable/.test(log.lines.join(''))).then(() => onAway(run, relay));
        return structuredClone(items);
      };
      const stages = (given) => {
        run = given;
        return [stage(run, (path) => relay.through(server.url(path)))];
      };
      const result = await through(t, parse, stages, { logTo: log, robots: false, ...options });
      return { ...result, said: log.lines.join('').match(/is (?:unavailable|back)/g) };
    }
    const comeBack = (_run, relay) => Object.assign(relay, { away: false });

    await t.test('costs media only time', async (t) => {
      const stage = (run, url) => files(run, { store: url('media'), path: ({ name }) => name });
      const result = await crawlInOutage(t, stage, comeBack);
      assert.deepEqual(
        [result.failure, result.errors, result.said],
        [undefined, [], ['is unavailable', 'is back']],
      );
      for (const n of items.keys()) assert.equal(server.get(`media/${n}.txt`), `/${n}.txt`);
    });

    await t.test('costs a feed only time', async (t) => {
      const stage = (run, url) => writeTo(run, url('{batch}.json'), { batch: 6 });
      const { failure, said } = await crawlInOutage(t, stage, comeBack);
      assert.deepEqual([failure, said], [undefined, ['is unavailable', 'is back']]);
      assert.deepEqual([...JSON.parse(server.get('1.json')), ...JSON.parse(server.get('2.json'))], items);
    });

    await t.test('is no longer waited for after a stop, and the job uploads the feed later', async (t) => {
      const job = join(tempFolder(t), 'job');
      let target;
      const stage = (run, url) => {
        target ??= url('late.json');
        return writeTo(run, target);
      };
      const stopped = await crawlInOutage(t, stage, (run, relay) => run.stop() ?? comeBack(run, relay), {
        job,
      });
      assert.deepEqual([stopped.failure.code, stopped.said], ['UPLOAD_FAILED', ['is unavailable']]);
      const resumed = await through(t, [], (run) => [stage(run)], { job });
      assert.equal(resumed.failure, undefined);
      assert.deepEqual(JSON.parse(server.get('late.json')), items);
    });

    if (kind === 'FTP') await testFtpReplies(t, server);
  });
}

async function testFtpReplies(t, { url, port, folder, get }) {
  const refusals = [
    '421 There are too many connections from your internet address.',
    '530 Sorry, the maximum number of clients (2) from your host are already connected.',
  ];
  for (const refusal of refusals) {
    await t.test(`is not what "${refusal.slice(0, 30)}…" means`, async (t) => {
      const relay = await serviceRelay(t, port);
      relay.onConnect = (client, open) => open >= 2 && client.end(`${refusal}\r\n`);
      const store = await opened(t, relay.through(url('media')));
      const texts = await Promise.all([0, 1, 2, 3, 4, 5].map((n) => readAll(store, `${n}.txt`)));
      assert.equal(texts.join(''), '/0.txt/1.txt/2.txt/3.txt/4.txt/5.txt');
    });
  }

  for (const [name, reply] of Object.entries({ upload: '226 ', lookup: '550 ', rename: '250 Renam' })) {
    await t.test(`after the ${name} leaves the file, and nothing else`, async (t) => {
      const relay = await serviceRelay(t, port);
      relay.onReply = (text, { client }) => {
        if (!text.includes(reply)) return false;
        relay.onReply = undefined;
        return client.destroy();
      };
      const store = await opened(t, relay.through(url(name)));
      assert.equal(await store.put('a', Buffer.from('mine'), { keepExisting: true }), true);
      assert.deepEqual(
        [relay.onReply, readdirSync(join(folder, name)), get(`${name}/a`)],
        [undefined, ['a'], 'mine'],
      );
    });
  }
}
