import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { crawl, files, readJob, request } from 'silkline';
import { contextOf } from '../../../dist/core/context.js';
import { crawlAll } from '../../support/crawling.js';
import { freePort, tempFolder } from '../../support/programs.js';
import { needsRedis, startRedis } from '../../support/redis.js';
import { links, redirect, serve, status } from '../../support/site.js';
import { pathsIn, pathsTo, shop, unreliableSite, whenPaused } from './support.js';

const places = [
  ['in memory', {}, async () => undefined],
  ['in a folder', {}, async (t) => tempFolder(t)],
  ['on Redis', needsRedis, async (t) => (await startRedis(t)).url],
];
const upSoon = (site) => whenPaused(() => setTimeout(site.up, 40));

describe('a host that goes down', { concurrency: true }, () => {
  for (const [place, needs, jobOf] of places) {
    test(`costs no page and no retry, however often and in whatever way, ${place}`, needs, async (t) => {
      const troubles = { 10: 'refuse', 40: 502, 70: 'reset', 100: 500 };
      const site = await unreliableSite(t, 130, (n) => troubles[n] && site.down(troubles[n]));
      const logTo = upSoon(site);
      const { items, errors } = await crawlAll(shop(site), { job: await jobOf(t), logTo, retries: 1 });
      assert.deepEqual([pathsIn(items), errors], [site.paths, []]);
      assert.deepEqual(
        items.filter(({ retried }) => retried > 0),
        [],
      );
      const count = (pattern) => logTo.lines.filter((line) => pattern.test(line)).length;
      assert.deepEqual([count(/is down/), count(/is back/)], [4, 4]);
    });

    if (place === 'in memory') continue;
    test(`is waited for when the job resumes, and kept as HOST_DOWN at last, ${place}`, needs, async (t) => {
      const site = await unreliableSite(t, 30);
      const spider = { start: site.paths.map(site.url), parse: shop(site).callbacks.page };
      const job = await jobOf(t);
      const first = await crawlAll(spider, { job, maxPages: 5 });
      site.down(503);
      const second = await crawlAll(spider, { job, hostPatience: 60 });
      assert.deepEqual([...new Set(second.errors.map(({ code }) => code))], ['HOST_DOWN']);
      assert.equal((await readJob(job)).failed, 25);
      assert.ok(site.log.filter(({ path, trouble }) => trouble && path !== '/robots.txt').length < 20);
      const third = await crawlAll(spider, { job, retryFailed: true, logTo: upSoon(site) });
      assert.deepEqual(pathsIn([...first.items, ...third.items]), site.paths);
    });
  }

  test('may answer 408, or redirect to an error page or a maintenance page', async (t) => {
    for (const trouble of [status(408), redirect('/oops'), redirect('/maintenance.html', 307)]) {
      let served = 0;
      let down = false;
      const site = await serve(t, {
        '/': (req, res) => (down ? trouble(req, res) : links(...pathsTo(40))),
        '/oops': status(500),
        '/maintenance.html': 'Back soon',
        '*'(req, res) {
          down ||= ++served === 10;
          return down ? trouble(req, res) : 'page';
        },
      });
      const logTo = whenPaused(() => {
        down = false;
      });
      const { items, errors, stats } = await crawlAll(shop(site), { logTo });
      assert.deepEqual([pathsIn(items), errors, stats.drops], [pathsTo(40).sort(), [], 0]);
      assert.equal(logTo.lines.filter((line) => /is down/.test(line)).length, 1);
    }
  });

  test('is listed as paused, while other hosts go on', async (t) => {
    const site = await unreliableSite(t, 60, (n) => n === 5 && site.down(500));
    const other = await unreliableSite(t, 20, undefined, '127.0.0.2');
    let onPause;
    const paused = new Promise((resolve) => {
      onPause = resolve;
    });
    async function* start() {
      yield site.url();
      await paused;
      yield other.url();
    }
    const stream = crawl(
      { name: 'test', ...shop(site), start },
      { concurrency: 2, retryDelay: 1, logTo: whenPaused(onPause) },
    );
    let fromOther = 0;
    let hosts;
    stream.run.on('response', ({ url }) => {
      if (!url.startsWith(other.url()) || ++fromOther < 21) return;
      hosts = contextOf(stream.run).hosts(1);
      site.up();
    });
    assert.equal((await stream.toArray()).length, 80);
    const [{ host, paused: why, queued, latency }] = hosts;
    assert.deepEqual(
      [hosts.length, host, why, queued, latency > 0],
      [1, '127.0.0.1', 'status 500', 55, true],
    );
  });

  test('does not hold a server on another port of its host name', async (t) => {
    const site = await unreliableSite(t, 30, (n) => n === 5 && site.down(502));
    // The first site comes back only when the other has served all its pages.
    const other = await unreliableSite(t, 200, (n) => n === 199 && site.up());
    const spider = { ...shop(site), start: [site.url(), other.url()] };
    const parse = (response) =>
      response.followAll('a', { callback: 'page', priority: response.url === site.url() ? 1 : 0 });
    const { items, errors } = await crawlAll({ ...spider, parse }, { hostPatience: 60_000 });
    assert.deepEqual([items.length, errors], [230, []]);
  });

  test('holds side requests and requests that are redirected to it', async (t) => {
    const site = await unreliableSite(t, 0, (n) => n === 1 && site.down('reset'));
    const front = await serve(
      t,
      { '/moved': redirect(site.url('/target')), '/': 'page' },
      { host: '127.0.0.2' },
    );
    async function* parse(response) {
      if (response.url !== front.url()) return yield { text: response.text };
      await response.fetch(site.url('/first'));
      yield response.follow('/moved');
      yield { text: (await response.fetch(site.url('/second'))).text };
    }
    const options = { allowPrivateAddresses: true, retries: 1, logTo: upSoon(site) };
    const { items, errors } = await crawlAll({ start: front.url(), parse }, options);
    assert.deepEqual([items, errors], [[{ text: 'page' }, { text: 'page' }], []]);
  });

  test('holds media too', async (t) => {
    const site = await unreliableSite(t, 0, (n, _req, res) => {
      if (n === 2) return site.down('reset');
      return Boolean(res.writeHead(200, { 'content-type': 'text/plain' }).end(`file ${n}`));
    });
    const spider = {
      start: site.url(),
      parse: () => ({ file_urls: pathsTo(6).map((path) => site.url(`${path}.txt`)) }),
      stages: (run) => [files(run, { store: tempFolder(t) })],
    };
    const { items, errors } = await crawlAll(spider, { retries: 1, logTo: upSoon(site) });
    assert.deepEqual([items[0].files.map(({ status }) => status), errors], [Array(6).fill('downloaded'), []]);
  });

  test('never gets a POST twice that it may have acted on, and the others wait', async (t) => {
    const site = await unreliableSite(t, 20, (n) => n === 5 && site.down('reset'));
    const start = site.paths.map((path) => request(site.url(path), { body: 'order' }));
    const options = { perHost: 1, logTo: upSoon(site) };
    const { items, errors } = await crawlAll({ start, parse: shop(site).callbacks.page }, options);
    const posts = site.log.filter(({ method }) => method === 'POST');
    assert.deepEqual([pathsIn(posts), items.length, errors.length], [site.paths, 19, 1]);
  });

  test('is not waited for after a stop, and the job keeps its queue', async (t) => {
    const site = await unreliableSite(t, 30, (n) => n === 5 && site.down('refuse'));
    const job = tempFolder(t);
    let run;
    const spider = { ...shop(site), open: (opened) => (run = opened) };
    const first = await crawlAll(spider, { job, retryDelay: 600_000, logTo: whenPaused(() => run.stop()) });
    site.up();
    const second = await crawlAll(spider, { job });
    assert.deepEqual([first.errors, pathsIn([...first.items, ...second.items])], [[], site.paths]);
  });

  test('fails a waiting side request at a stop', async (t) => {
    const site = await unreliableSite(t, 0, () => site.down(503));
    let run;
    const parse = (response) => response.fetch('/side').catch(({ code }) => ({ code }));
    const spider = { start: site.url(), parse, open: (opened) => (run = opened) };
    const { items } = await crawlAll(spider, { logTo: whenPaused(() => setImmediate(run.stop)) });
    assert.deepEqual(items, [{ code: 'HOST_DOWN' }]);
  });

  test('whenever one page is asked for loses only that page', async (t) => {
    const site = await unreliableSite(t, 20, (_, req) => req.url === '/p/3' && site.down(502));
    const { items, errors } = await crawlAll(shop(site), { perHost: 1, logTo: whenPaused(site.up) });
    assert.deepEqual([items.length, errors.map(({ url }) => url)], [19, [site.url('/p/3')]]);
  });

  test('is not waited for with hostPatience: 0 or retries: 0', async (t) => {
    for (const options of [{ hostPatience: 0 }, { retries: 0 }]) {
      const site = await unreliableSite(t, 10, (n) => n === 2 && site.down(500));
      const { stats } = await crawlAll(shop(site), options);
      assert.deepEqual([stats.failed, stats.requests], [8, 4 + 8 * (options.retries === 0 ? 1 : 3)]);
    }
  });
});

test('a host that hangs is waited for too', async (t) => {
  const site = await unreliableSite(t, 12, (n) => n === 5 && site.down('hang'));
  const parse = (response) => response.followAll('a', { callback: 'page', timeout: 300 });
  const logTo = whenPaused(site.up);
  const { items } = await crawlAll({ ...shop(site), parse }, { logTo });
  assert.deepEqual(pathsIn(items), site.paths);
  assert.match(logTo.lines.join(''), /is down \(TIMEOUT\)/);
});

describe('what is no outage', { concurrency: true }, () => {
  test('broken pages on a healthy host fail after their retries, with few probes', async (t) => {
    const site = await unreliableSite(t, 200, (_n, _req, res) => Boolean(res.writeHead(500).end()));
    const { stats, log } = await crawlAll(shop(site));
    assert.deepEqual([stats.failed, stats.retries, /is down/.test(log.join(''))], [200, 400, false]);
    assert.ok(site.log.length < 120, `${site.log.length} probes`);
  });

  test('a probed page that has broken since does not keep the host paused', async (t) => {
    const seen = new Set();
    const site = await unreliableSite(t, 3, (_, { url }, res) => {
      const broken = url === '/p/2' || (url === '/p/1' && seen.has(url));
      seen.add(url);
      return broken && Boolean(res.writeHead(500).end());
    });
    const { items, errors } = await crawlAll(shop(site), { perHost: 1 });
    assert.deepEqual([pathsIn(items), errors.map(({ status }) => status)], [['/p/0', '/p/1'], [500]]);
  });

  test('a category named maintenance is an ordinary target of redirects', async (t) => {
    const site = await serve(t, {
      '/': links(...pathsTo(9)),
      '/maintenance': 'Oil',
      '*': redirect('/maintenance'),
    });
    const { items, stats } = await crawlAll(shop(site));
    assert.deepEqual([pathsIn(items), stats.dropsByReason], [['/maintenance'], { duplicate: 8 }]);
  });

  test('a host that never answered is neither probed nor waited for', async () => {
    const { stats, errors } = await crawlAll({ start: `http://127.0.0.1:${await freePort()}/`, parse() {} });
    assert.deepEqual([errors[0].code, stats.requests], ['CONNECTION_FAILED', 3]);
  });
});
