import assert from 'node:assert/strict';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { describe, test } from 'node:test';
import { readJob } from 'silkline';
import { makeCertificate, needsOpenssl } from '../../http/support/secure-site.js';
import { freePort, until } from '../../support/programs.js';
import { needsRedis, startRedis } from '../../support/redis.js';
import { serve } from '../../support/site.js';
import { pages, pathsFrom, sorted, tree, worker } from './support/workers.js';

const says = (each, pattern) => until(() => pattern.test(each.log.join('')), String(pattern));

describe('the state of the Redis server', { ...needsRedis, concurrency: 3 }, () => {
  test('a job that has lost keys fails as JOB_LOST at every start', async (t) => {
    const redis = await startRedis(t);
    const site = await serve(t, tree(30, 20));
    const losses = {
      request: /:q:[^:]+:[\w-]{16}$/,
      queue: /:prioritized$/,
      sizes: /:sizes$/,
      ready: /:ready$/,
      meta: /^silkline:meta:meta$/,
    };
    for (const [name, pattern] of Object.entries(losses)) {
      const join = (options) =>
        worker(t, { start: site.url('/0') }, { job: `${redis.url}?name=${name}&lease=200`, ...options });
      await join({ maxPages: 1 }).done;
      const keys = await redis.command('KEYS', `silkline:${name}:*`);
      assert.equal(
        await redis.command(
          'DEL',
          keys.find((key) => pattern.test(key)),
        ),
        1,
        name,
      );
      for (const start of ['first', 'second']) {
        const expected = { code: 'JOB_LOST', message: /evicted.*noeviction.*\?name=/ };
        await assert.rejects(join().done, expected, `${name}, ${start} start`);
      }
    }
  });

  test('NOREPLICAS is waited out, at the start and later, for as long as patience', async (t) => {
    const redis = await startRedis(t, { 'min-replicas-to-write': 1 });
    const needReplicas = (count) => redis.command('CONFIG', 'SET', 'min-replicas-to-write', count);
    const page = tree(20);
    const site = await serve(t, async (req) => {
      if (req.url === '/1') await needReplicas(1);
      return page(req);
    });
    const patient = worker(t, { start: site.url('/0') }, { job: redis.url });
    const hasty = worker(t, { start: [] }, { job: `${redis.url}?patience=900` });
    await assert.rejects(hasty.done, { code: 'REDIS_FAILED', message: /NOREPLICAS/ });
    await needReplicas(0);
    await says(patient, /answers NOREPLICAS.*answers NOREPLICAS/s);
    await needReplicas(0);
    assert.deepEqual(await pathsFrom(patient), sorted(pages(20)));
  });

  test('a worker that starts while Redis loads its data waits for it', async (t) => {
    const settings = {
      'key-load-delay': 1000,
      'loading-process-events-interval-bytes': 1024,
      rdbcompression: 'no',
    };
    const redis = await startRedis(t, settings);
    await redis.command('EVAL', "for i = 1, 1200 do redis.call('SET', i, string.rep('x', 100)) end", 0);
    await redis.command('SAVE');
    await redis.kill();
    const site = await serve(t, tree(3));
    const started = redis.start();
    const early = worker(t, { start: site.url('/0') }, { job: redis.url });
    assert.deepEqual(await pathsFrom(early), pages(3));
    assert.match(early.log.join(''), /answers LOADING/);
    await started;
  });

  test('a Cluster is refused by name', async (t) => {
    const redis = await startRedis(t, { 'cluster-enabled': 'yes', 'cluster-port': await freePort() });
    const refused = { code: 'REDIS_UNSUPPORTED', message: /is a Redis Cluster/ };
    for (const job of [redis.url, `${redis.url}/2`]) {
      await assert.rejects(worker(t, { start: [] }, { job }).done, refused);
      await assert.rejects(readJob(job), refused);
    }
  });

  test('an old version is refused by name', async (t) => {
    const redis = await startRedis(t);
    const older = (text) =>
      text.replace(/(?<=redis_version:)\d+/, (major) => '4'.padStart(major.length, '0'));
    const proxy = createServer((client) => {
      const server = connect(redis.port, '127.0.0.1').setEncoding('latin1');
      client
        .on('error', () => {})
        .on('close', () => server.destroy())
        .pipe(server);
      server.on('error', () => {}).on('data', (text) => client.write(older(text), 'latin1'));
    });
    await once(proxy.listen(0, '127.0.0.1'), 'listening');
    t.after(() => proxy.close());
    const { done } = worker(t, { start: [] }, { job: `redis://127.0.0.1:${proxy.address().port}` });
    await assert.rejects(done, { code: 'REDIS_UNSUPPORTED', message: /version 0?4\..*5\.0 or later/ });
  });

  test('a client certificate is presented', needsOpenssl, async (t) => {
    const { ca, key: keyBytes } = makeCertificate(t);
    const key = `${ca}.key`;
    writeFileSync(key, keyBytes);
    const port = await freePort();
    await startRedis(t, {
      'tls-port': port,
      'tls-cert-file': ca,
      'tls-key-file': key,
      'tls-ca-cert-file': ca,
    });
    const site = await serve(t, tree(3));
    const urlWith = (files, scheme = 'rediss') =>
      `${scheme}://127.0.0.1:${port}?${new URLSearchParams(files)}`;
    const join = (...parts) => worker(t, { start: site.url('/0') }, { job: urlWith(...parts) });
    assert.deepEqual(await pathsFrom(join({ ca, cert: ca, key })), pages(3));
    assert.equal((await readJob(urlWith({ ca, cert: ca, key }))).state, 'finished');
    const unreachable = { code: 'REDIS_UNREACHABLE', message: /"cert" and "key"/ };
    await Promise.all([{}, { ca }].map((files) => assert.rejects(join(files).done, unreachable)));
    for (const parts of [[{ ca: `${ca}.missing` }], [{ key }], [{ cert: ca }], [{ ca }, 'redis']])
      await assert.rejects(join(...parts).done, { code: 'INVALID_OPTION' });
  });
});
