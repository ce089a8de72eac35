import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { readJob } from 'silkline';
import { crawlAll, execute } from '../../support/crawling.js';
import { freePort, tempFolder } from '../../support/programs.js';
import { serve, status } from '../../support/site.js';
import { pathsIn, pathsTo, unreliableSite, whenPaused } from './support.js';

const parse = ({ url }) => ({ url });
const onLinux = { skip: process.platform !== 'linux' && 'needs /proc and 127.0.0.0/8' };

/** A crawl of many host names, whose `lookup` fails from the third name on until `network.up` is set. */
async function losingDns(t) {
  const { port } = new URL((await serve(t, () => 'page')).origin);
  const network = { up: false, answered: 0 };
  const start = Array.from({ length: 10 }, (_, n) => `http://host-${n}.test:${port}/`);
  const lookup = () => {
    if (network.up || network.answered < 2) return ['127.0.0.1'];
    throw Object.assign(new Error('getaddrinfo EAI_AGAIN'), { code: 'EAI_AGAIN' });
  };
  const open = (run) => run.on('response', () => network.answered++);
  return { network, spider: { start, parse, open }, options: { lookup, concurrency: 1, robots: false } };
}

describe('trouble on our own side', { concurrency: true }, () => {
  test('dead proxies of a list rest, and cost no page', async (t) => {
    const good = await serve(t, () => 'page');
    const resets = await serve(t, (req) => void req.socket.destroy());
    const closed = [await freePort(), await freePort()].map((port) => `http://127.0.0.1:${port}`);
    const start = pathsTo(100).map(good.url);
    const proxy = [...closed, resets.origin, good.origin];
    const { items, stats } = await crawlAll({ start, parse }, { proxy });
    assert.deepEqual([items.length, stats.retries], [100, 0]);
    assert.ok(resets.log.length < 25, `${resets.log.length} requests took the dead proxy`);
  });

  test('a retry takes another proxy than the try before', async (t) => {
    const good = await serve(t, () => 'page');
    const banned = await serve(t, () => 'captcha');
    const options = {
      proxy: [banned.origin, good.origin],
      retries: 1,
      retryIf: ({ text }) => text === 'captcha',
    };
    const { items } = await crawlAll({ start: pathsTo(40).map(good.url), parse }, options);
    assert.equal(items.length, 40);
  });

  test('a proxy that answers only 502 rests too', async (t) => {
    const good = await serve(t, () => 'page');
    const broken = await serve(t, status(502));
    const options = { proxy: [broken.origin, good.origin], robots: false };
    const { items } = await crawlAll({ start: pathsTo(100).map(good.url), parse }, options);
    assert.deepEqual([items.length, broken.log.length < 30], [100, true]);
  });

  test('a proxy whose address the site refuses or limits rests', async (t) => {
    for (const code of [403, 429, 500]) {
      const good = await serve(t, () => 'page');
      const refused = await serve(t, status(code));
      const options = { proxy: [refused.origin, good.origin], robots: false, maxTime: 30_000 };
      const { items } = await crawlAll({ start: pathsTo(100).map(good.url), parse }, options);
      assert.ok(refused.log.length < 30, `${refused.log.length} answers with ${code}`);
      assert.equal(items.length, code === 403 ? 100 - refused.log.length : 100);
    }
  });

  test('the only proxy is waited for, also by hosts that never answered', async (t) => {
    const proxy = await unreliableSite(t, 0);
    const start = Array.from({ length: 10 }, (_, n) => `http://host-${n}.test/`);
    const open = (run) => run.on('response', ({ url }) => url === start[1] && proxy.down('refuse'));
    const logTo = whenPaused(() => setTimeout(proxy.up, 60));
    const options = { proxy: proxy.url(), concurrency: 1, robots: false, logTo };
    const { items, stats } = await crawlAll({ start, parse, open }, options);
    assert.deepEqual([items.length, stats.retries], [10, 0]);
  });

  test('a lost DNS pauses the crawl, and a name that does not exist does not', async (t) => {
    const { network, spider, options } = await losingDns(t);
    const logTo = whenPaused(() => setTimeout(() => Object.assign(network, { up: true }), 60));
    const lookup = (host) => (host === 'host-7.test' ? [] : options.lookup());
    const { items, errors, stats } = await crawlAll(spider, { ...options, lookup, logTo });
    assert.deepEqual([items.length, errors.map(({ url }) => url), stats.retries], [9, [spider.start[7]], 2]);
  });

  test('after hostPatience the run fails as NETWORK_DOWN, and the job blames no URL', async (t) => {
    const { network, spider, options } = await losingDns(t);
    const job = tempFolder(t);
    await assert.rejects(crawlAll(spider, { ...options, job, hostPatience: 50 }), { code: 'NETWORK_DOWN' });
    assert.equal((await readJob(job)).failed, 0);
    network.up = true;
    const { items } = await crawlAll(spider, { ...options, job });
    assert.deepEqual(
      items.slice(-8),
      spider.start.slice(2).map((url) => ({ url })),
    );
  });

  test('many hosts fit a low limit on open files, and EMFILE costs no page', onLinux, async (t) => {
    const { port } = new URL((await serve(t, () => 'page')).origin);
    const script = `
      import { closeSync, openSync } from 'node:fs';
      import { crawl } from 'silkline';
      const start = Array.from({ length: 200 }, (_, n) => 'http://host-' + n + '.test:${port}/' + n);
      const files = [];
      const log = [];
      const logTo = { write: (line) => log.push([files.length > 0, line]) && files.splice(0).map((file) => closeSync(file)) };
      function parse({ url }) {
        if (url === start[150]) try { for (let n = 0; n < 200; n++) files.push(openSync('/dev/null')); } catch {}
        return { path: new URL(url).pathname };
      }
      const options = { lookup: () => ['127.0.0.1'], concurrency: 4, robots: false, retries: 1, log: 'warn', logTo };
      const stream = crawl({ name: 'test', start, parse }, options);
      const items = await stream.toArray();
      console.log(JSON.stringify({ items, log, retries: stream.run.stats.retries }));`;
    const args = [
      '-c',
      'ulimit -n 96; exec "$@"',
      'sh',
      process.execPath,
      '--input-type=module',
      '-e',
      script,
    ];
    const { items, log, retries } = JSON.parse((await execute('sh', args)).stdout);
    assert.deepEqual([new Set(pathsIn(items)).size, retries], [200, 0]);
    for (const [exhausted, line] of log) assert.ok(exhausted && /too many open files/.test(line), line);
  });
});
