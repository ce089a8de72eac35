import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { readJob, request } from 'silkline';
import { agentIn, parseRules } from '../../dist/http/robots/rules.js';
import { freePort, tempFolder } from '../support/programs.js';
import { links, redirect, serve, status } from '../support/site.js';
import { endless } from './support/bodies.js';
import { crawlAll, fetchAll } from './support/crawl.js';

const FORBID = 'User-agent: *\nDisallow: /private\n';

test('robots.txt is fetched once for an origin, and a blocked start URL says so', async (t) => {
  const site = await serve(t, { '/robots.txt': FORBID, '*': 'page' });
  const start = ['/a', '/b', '/c', '/private'].map(site.url);
  const { texts, stats, log } = await fetchAll(start, { contentTypes: ['text/html'], onHeaders() {} });
  assert.deepEqual([texts.length, stats.dropsByReason, site.log.length], [3, { robots: 1 }, 4]);
  assert.match(log.join(''), /warn .*\/private: .*robots\.txt forbids/);
});

test('side requests obey it too, and robots: false does not ask', async (t) => {
  const site = await serve(t, { '/robots.txt': FORBID, '*': 'page' });
  assert.deepEqual((await fetchAll(request(site.url('/private'), { robots: false }))).texts, ['page']);
  assert.equal(site.log.length, 1);
  const parse = (response) => response.fetch('/private').catch(({ code }) => ({ code }));
  assert.deepEqual((await fetchAll(site.url(), {}, { parse })).items, [{ code: 'DROPPED' }]);
});

test('the group is chosen by the product in the User-Agent, or by robotsAgent', async (t) => {
  const site = await serve(t, {
    '/robots.txt': 'User-agent: silkline\nUser-agent: Shy\nDisallow: /',
    '*': 'page',
  });
  const count = async (options) => (await fetchAll(site.url(), options)).texts.length;
  assert.equal(await count({}), 0);
  assert.equal(await count({ userAgent: 'Other/1' }), 1);
  assert.equal(await count({ userAgent: 'Other/1', robotsAgent: 'shy' }), 0);
  assert.equal(agentIn('Mozilla/5.0 (compatible; My-Bot/2.1; +https://bot.example)'), 'My-Bot');
});

test('a 4xx or a redirect loop allows all, a redirect is followed, and only 512 KiB are read', async (t) => {
  const elsewhere = await serve(t, { '/rules': FORBID });
  for (const [route, pages] of [
    [status(403), 2],
    [redirect('/robots.txt'), 2],
    [redirect(elsewhere.url('/rules')), 1],
    [endless({}, Buffer.from(`${FORBID}#${'x'.repeat(60_000)}\n`)), 1],
  ]) {
    const site = await serve(t, { '/robots.txt': route, '*': 'page' });
    assert.equal((await fetchAll(['/', '/private'].map(site.url))).texts.length, pages);
  }
});

test('a 5xx is retried, and then forbids all with an error that says why', async (t) => {
  const site = await serve(t, { '/robots.txt': status(503), '*': 'page' });
  const { codes, errors } = await fetchAll(['/a', '/b', '/c'].map(site.url), { perHost: 1 });
  assert.deepEqual([codes, site.paths(), site.log.length], [Array(3).fill('ROBOTS_FAILED'), [], 3]);
  assert.match(errors[0].message, /robots\.txt answered 503/);
});

test('a 429 is waited out, and never allows all', async (t) => {
  let refusals = 3;
  const site = await serve(t, {
    '/robots.txt': (req, res) => (refusals-- > 0 ? status(429)(req, res) : FORBID),
    '*': 'page',
  });
  const start = ['/', '/private'].map(site.url);
  const passing = await fetchAll(start, { retryDelay: 1000 });
  assert.deepEqual([site.paths(), passing.stats.dropsByReason], [['/'], { robots: 1 }]);
  refusals = Infinity;
  const lasting = await fetchAll(start);
  assert.deepEqual([site.paths(), lasting.codes], [['/'], ['ROBOTS_FAILED', 'ROBOTS_FAILED']]);
  assert.match(lasting.errors[0].message, /robots\.txt answered 429/);
});

test('a failure of the file alone says so, and a 4xx allows all even if its body breaks', async (t) => {
  const resets = await serve(t, { '/robots.txt': (req) => void req.socket.destroy(), '*': 'page' });
  assert.match((await fetchAll(resets.url())).errors[0].message, /closed.*\/robots\.txt/);
  const cut = (req) => void req.socket.end('HTTP/1.1 404 Not Found\r\nContent-Length: 9\r\n\r\nx');
  const site = await serve(t, { '/robots.txt': cut, '*': 'page' });
  assert.deepEqual((await fetchAll(site.url())).texts, ['page']);
});

test("a resumed job's queue waits out a short outage, and a long one is kept for retryFailed", async (t) => {
  for (const [outage, passing] of [
    [status(503), true],
    [(req) => void req.socket.destroy(), true],
    [status(503), false],
  ]) {
    let failures = 0;
    const paths = Array.from({ length: 20 }, (_, n) => `/${n}`);
    const site = await serve(t, {
      '/robots.txt': (req, res) => (failures-- > 0 ? outage(req, res) : ''),
      '/': links(...paths),
      '*': 'page',
    });
    const job = tempFolder(t);
    const spider = {
      start: site.url(),
      *parse(response, run) {
        if (response.url === site.url()) run.stop('pause');
        yield* response.followAll('a');
      },
    };
    await crawlAll(spider, { job });
    failures = passing ? 3 : Infinity;
    await crawlAll(spider, { job });
    assert.equal((await readJob(job)).failed, passing ? 0 : 20);
    failures = 0;
    if (!passing) await crawlAll(spider, { job, retryFailed: true });
    // The start page is also the probe that shows that only robots.txt is failing.
    const pages = site.paths().filter((path) => path !== '/');
    assert.deepEqual(pages.sort(), paths.sort());
  }
});

test("yesterday's rules stand while the file cannot be fetched again", async (t) => {
  let late = 0;
  const { now } = Date;
  t.mock.method(Date, 'now', () => now() + late);
  const site = await serve(t, {
    '/robots.txt': (req, res) => (late ? status(503)(req, res) : FORBID),
    '*': links('/open', '/private'),
  });
  const parse = (response) => {
    late = 25 * 60 * 60 * 1000;
    return response.followAll('a');
  };
  const { codes, stats } = await fetchAll(site.url(), {}, { parse });
  // Each of the three failures of robots.txt is followed by a probe of the start page.
  assert.deepEqual([codes, site.paths(), stats.dropsByReason.robots], [[], ['/', '/', '/', '/', '/open'], 1]);
});

test('a stop does not wait for the file, and the job keeps the pages that did', async (t) => {
  const putOff = (_req, res) => void res.writeHead(503, { 'retry-after': '86400' }).end();
  for (const stall of [putOff, () => {}]) {
    let stop;
    const site = await serve(t, {
      '/robots.txt': (req, res) => {
        if (!stop) return '';
        stall(req, res);
        stop();
      },
      '*': 'page',
    });
    const start = ['/a', '/b'].map(site.url);
    const options = { job: tempFolder(t), timeout: Infinity, maxRetryAfter: 86_400_000 };
    const open = (run) => {
      stop = () => run.stop();
    };
    assert.deepEqual((await fetchAll(start, options, { open })).codes, []);
    stop = undefined;
    assert.deepEqual((await fetchAll(start, options)).texts, ['page', 'page']);
  }
});

test('an unreachable host shows its network error', async () => {
  const { errors, stats } = await fetchAll(`http://127.0.0.1:${await freePort()}/`);
  assert.deepEqual([errors[0].code, stats.retries, stats.drops], ['CONNECTION_FAILED', 2, 0]);
  assert.match(errors[0].message, /ECONNREFUSED/);
});

test('Crawl-delay is obeyed, up to maxCrawlDelay', async (t) => {
  for (const [line, options] of [
    ['0,08', {}],
    ['86400', { maxCrawlDelay: 80 }],
  ]) {
    const site = await serve(t, { '/robots.txt': `User-agent: *\nCrawl-delay: ${line}`, '*': 'page' });
    const began = performance.now();
    await fetchAll(['/a', '/b', '/c'].map(site.url), options);
    assert.deepEqual(
      site.log.map(({ at }, n) => at - began >= 80 * n),
      [true, true, true, true],
    );
  }
});

test('a robots.txt as people save it reads like a clean one', () => {
  const clean = "User-agent: Bot\nUser-agent: Other\nDisallow: /é\nDisallow: /*?a[]='\nAllow: /é/open$\n";
  for (const body of [
    Buffer.from(clean),
    Buffer.from(`\ufeff${clean.replaceAll('\n', '\r\n\r\n')}`),
    Buffer.from(`\ufeff${clean}`, 'utf16le'),
    Buffer.from(`\ufeff${clean}`, 'utf16le').swap16(),
    Buffer.from(clean.replaceAll('\n', ' # note\r').replaceAll(': ', '\t:\t').replace('Bot', 'BOT/1.0 (x)')),
    Buffer.from(clean.replace('\n', '\nSitemap: /map.xml\n').replace('Disallow:', 'dissallow')),
    Buffer.from(clean.replaceAll('é', '%c3%a9').replace('[]', '%5B%5D')),
  ]) {
    const targets = ['/%C3%A9/x', '/p?a[]=%27', '/%C3%A9/open', '/other'];
    const rules = parseRules(body);
    assert.deepEqual(
      targets.map((target) => rules.allows(target, 'Bot')),
      [false, false, true, true],
      String(body),
    );
  }
});

test('whatever surrounds it, a rule holds', () => {
  const property = fc.property(fc.uint8Array(), (junk) => {
    const body = Buffer.concat([Buffer.from('#\n'), junk, Buffer.from(`\n${FORBID}`), junk]);
    assert.equal(parseRules(body).allows('/private', 'Bot'), false);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});
