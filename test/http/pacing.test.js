import assert from 'node:assert/strict';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { AutoThrottle } from '../../dist/http/pacing/auto-throttle.js';
import { retryAfter } from '../../dist/http/pacing/retry-after.js';
import { until } from '../support/programs.js';
import { redirect, serve } from '../support/site.js';
import { fetchAll } from './support/crawl.js';

const pages = (site, count) => Array.from({ length: count }, (_, n) => site.url(`/${n}`));

/** A route that takes `ms(load)` to answer, and notes the most requests that it had at once. */
function loaded(ms, route = () => 'page') {
  const gauge = async (req, res) => {
    gauge.most = Math.max(gauge.most, ++gauge.now);
    await sleep(ms(gauge.now));
    gauge.now--;
    return route(req, res);
  };
  return Object.assign(gauge, { now: 0, most: 0 });
}

test('delay and perHost hold for redirects, side requests and robots.txt too', async (t) => {
  const hops = (req, res) => (/^\/\d$/.test(req.url) ? redirect(`${req.url}/moved`)(req, res) : 'page');
  const parse = async (response) => void (await Promise.all([response.fetch('a'), response.fetch('b')]));
  const gauge = loaded(() => 15, hops);
  const busy = await serve(t, { '/robots.txt': gauge, '*': gauge });
  await fetchAll(pages(busy, 6), { perHost: 2 }, { parse });
  assert.deepEqual([gauge.most, busy.log.length], [2, 25]);

  // On a loaded machine a server reads late, which shortens the next gap; the moment of writing does not.
  const written = [];
  const note = () => written.push(performance.now());
  subscribe('undici:client:sendHeaders', note);
  t.after(() => unsubscribe('undici:client:sendHeaders', note));
  const site = await serve(t, hops);
  await fetchAll(pages(site, 3), { hosts: { [site.host]: { delay: 30 } }, jitter: 0 }, { parse });
  assert.equal(site.log.length, 13);
  for (const [n, { at }] of site.log.entries())
    assert.ok(n === 0 || at - written[0] >= 30 * n - 5, `request ${n}`);
});

test('19 hosts finish while a slow one holds most of the queue', async (t) => {
  for (const slowPath of ['*', '/robots.txt']) {
    let finished = 0;
    const wait = () => until(() => finished >= 19 * 4, 'the other hosts').then(() => 'late');
    const slow = await serve(t, { '*': 'page', [slowPath]: wait }, { host: '127.0.0.20' });
    const start = pages(slow, 120);
    for (let n = 1; n < 20; n++)
      start.push(...pages(await serve(t, { '*': 'page' }, { host: `127.0.0.${n}` }), 4));
    const { stats } = await fetchAll(start, { concurrency: 16 }, { parse: () => void finished++ });
    assert.deepEqual([stats.pages, stats.errors], [196, 0]);
  }
});

test('Retry-After pauses that host alone, up to maxRetryAfter', async (t) => {
  let refusedAt;
  const other = await serve(
    t,
    { '*': () => until(() => refusedAt).then(() => 'page') },
    { host: '127.0.0.2' },
  );
  const site = await serve(t, (_req, res) => {
    if (refusedAt) return 'page';
    refusedAt = performance.now();
    res.writeHead(429, { 'retry-after': '86400' }).end();
  });
  const { texts } = await fetchAll([...pages(site, 3), ...pages(other, 2)], {
    perHost: 1,
    maxRetryAfter: 1500,
  });
  assert.equal(texts.length, 5);
  assert.ok(site.log[2].at - refusedAt >= 1500);
  assert.ok(other.log.at(-1).at < site.log[2].at);
});

test("Retry-After is seconds, or a date by the server's clock", () => {
  const date = 'Sun, 06 Nov 1994 08:49:37 GMT';
  for (const [value, ms] of [
    ['120', 120_000],
    ['Sun, 06 Nov 1994 08:49:47 GMT', 10_000],
    ['Sunday, 06-Nov-94 08:49:47 GMT', 10_000],
    ['Sun Nov  6 08:49:47 1994', 10_000],
    ['Sun, 06 Nov 1994 08:00:00 GMT', 0],
    ['-5', 0],
    ['soon', 0],
  ]) {
    assert.equal(retryAfter({ 'retry-after': value, date }), ms, value);
  }
  assert.ok(retryAfter({ 'retry-after': new Date(Date.now() + 600_000).toUTCString() }) > 500_000);
});

test('groupByIp makes hosts with one address share their limits', async (t) => {
  const gauge = loaded(() => 20);
  const site = await serve(t, { '/robots.txt': gauge, '*': gauge });
  const start = ['a', 'b', 'c'].flatMap((name) =>
    pages(site, 3).map((url) => url.replace(site.host, `${name}.test`)),
  );
  const { texts } = await fetchAll(start, { groupByIp: true, perHost: 1, lookup: () => [site.host] });
  assert.deepEqual([texts.length, gauge.most], [9, 1]);
});

/** Feeds a throttle from a model of a server, on a clock of its own. Gives the pace after each answer. */
function simulate(answer, configured = { perHost: 32, delay: 0 }) {
  const paces = [];
  const limits = { configured: () => configured, tune: (_host, pace) => paces.push(pace) };
  const throttle = new AutoThrottle({ limits }, {});
  throttle.apply('host', 'host');
  for (let n = 0, now = 0; n < 3000; n++) {
    const { perHost, delay } = paces.at(-1);
    const [status, latency] = answer(perHost, n);
    now += Math.max(delay, latency / perHost);
    throttle.record('host', 'host', status, latency * (1 + Math.sin(n) / 10), now);
  }
  return paces;
}

test('autoThrottle starts slowly and settles at the capacity of a server', () => {
  for (const capacity of [1, 4, 12]) {
    const paces = simulate((load) => [200, 100 * Math.max(1, load / capacity)]);
    assert.deepEqual(paces[0], { perHost: 1, delay: 1000 });
    for (const { perHost } of paces.slice(-500)) {
      assert.ok(perHost >= capacity && perHost <= capacity * 1.2 + 1, `${perHost} for ${capacity}`);
    }
  }
});

test('autoThrottle keeps to delay and perHost, and an error never speeds it up', () => {
  assert.deepEqual(simulate(() => [200, 10], { perHost: 3, delay: 50 }).at(-1), { perHost: 3, delay: 50 });
  for (const status of [0, 404, 429, 500]) {
    const paces = simulate((_load, n) => (n < 200 ? [200, 100] : [status, 1])).slice(200);
    for (const [n, { perHost, delay }] of paces.slice(1).entries()) {
      assert.ok(
        perHost <= paces[n].perHost && delay >= paces[n].delay && delay <= 60_000,
        `status ${status}`,
      );
    }
  }
});

test('autoThrottle paces a real crawl, and logs each step in debug mode', async (t) => {
  const gauge = loaded((load) => 20 * Math.max(1, load - 2));
  const site = await serve(t, gauge);
  const autoThrottle = { startDelay: 100, checkPeriod: 100, debug: true };
  const began = performance.now();
  const { log } = await fetchAll(pages(site, 100), { autoThrottle, perHost: 32, robots: false });
  const steps = log.map(
    (line) => /autoThrottle .* latency \d+ ms; delay \d+ ms, concurrency (\d+)/.exec(line)?.[1],
  );
  assert.equal(steps.filter(Boolean).length, 100);
  assert.ok(site.log[1].at - began >= 50 && steps.some((step) => step > 1));
  assert.ok(gauge.most <= 10, `${gauge.most} at once`);
});
