import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import fc from 'fast-check';
import { contextOf } from '../../../dist/core/context.js';
import { RateSearch } from '../../../dist/http/pacing/rate-search.js';
import { crawlAll } from '../../support/crawling.js';
import { needsNginx, startRateLimitedNginx } from '../../support/nginx.js';
import { tempFolder } from '../../support/programs.js';
import { pathsIn, pathsTo, shop, unreliableSite } from './support.js';

/** Gets `pages` through a limit on a clock of its own. `allows(now)` is the limit. */
function simulate(pages, allows) {
  let search;
  let now = 0;
  let refusals = 0;
  let stalled = 0;
  for (let got = 0; got < pages; ) {
    // The first answers take a while, in which the limit saves up a request.
    now += (search?.delay || 0.5) + (refusals === 1 && !stalled++ ? 100 : 0);
    if (allows(now)) {
      got++;
      search?.succeeded(true, now);
    } else {
      refusals++;
      if (search?.delay) search.refused(true, now);
      else search = new RateSearch(10);
    }
  }
  return { time: now, refusals };
}

test('the search comes close to any leaky bucket, with few refusals', () => {
  const property = fc.property(fc.integer({ min: 1, max: 200 }), fc.nat(30), (rate, burst) => {
    let [excess, last] = [0, -Infinity];
    const { time, refusals } = simulate(500, (now) => {
      const next = Math.max(0, excess - (rate * (now - last)) / 1000 + 1);
      if (next <= burst) [excess, last] = [next, now];
      return next <= burst;
    });
    assert.ok(
      time <= (1.4 * (499 - burst) * 1000) / rate && refusals < 50,
      `${time} ms, ${refusals} refusals`,
    );
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test('refusals that come at any pace do not raise the delay without end', () => {
  const property = fc.property(fc.integer({ min: 2, max: 100 }), (period) => {
    let answers = 0;
    assert.ok(simulate(2000, () => ++answers % period !== 0).time < 2000 * 200);
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
});

describe('a host that answers 429', { concurrency: true }, () => {
  for (const status of [429, 503]) {
    test(`gives every page behind nginx's limit_req, with status ${status}`, needsNginx, async (t) => {
      const nginx = await startRateLimitedNginx(t, { rate: 50, status });
      const start = pathsTo(60).map(nginx.url);
      const { items, stats } = await crawlAll({ start, parse: ({ url }) => ({ url }) }, { retryDelay: 50 });
      assert.deepEqual([items.length, stats.failed], [60, 0]);
      if (status === 429)
        assert.ok(stats.responsesByStatus[429] < 40, `${stats.responsesByStatus[429]} refusals`);
    });
  }

  test('for a while loses nothing, and gets its pace back', async (t) => {
    for (const job of [undefined, tempFolder(t)]) {
      const site = await unreliableSite(t, 100, (n) => n === 10 && site.down(429));
      const delays = new Set();
      const open = (run) =>
        run.on('retry', () => delays.add(contextOf(run).hosts(1)[0].slowedTo).size === 4 && site.up());
      const { items, run, log } = await crawlAll({ ...shop(site), open }, { job, retries: 1 });
      assert.deepEqual([pathsIn(items), items.some(({ retried }) => retried > 0)], [site.paths, false]);
      assert.equal(contextOf(run).hosts(1)[0].slowedTo, 0);
      assert.equal(log.filter((line) => /slows down/.test(line)).length, 1);
    }
  });

  test('for longer than hostPatience is given up', async (t) => {
    const site = await unreliableSite(t, 50, (n) => n === 10 && site.down(429));
    const { errors } = await crawlAll(shop(site), { hostPatience: 200 });
    assert.deepEqual(
      errors.map(({ code }) => code),
      Array(40).fill('HOST_DOWN'),
    );
  });

  test('once for every page gives them all', async (t) => {
    const seen = new Set();
    const refuseOnce = (_, { url }, res) =>
      !seen.has(url) && seen.add(url) && Boolean(res.writeHead(429).end());
    const site = await unreliableSite(t, 40, refuseOnce);
    assert.deepEqual(pathsIn((await crawlAll(shop(site))).items), site.paths);
  });

  test('for one page alone fails that page', async (t) => {
    const site = await unreliableSite(
      t,
      20,
      (_, { url }, res) => url === '/p/3' && Boolean(res.writeHead(429).end()),
    );
    const { items, errors } = await crawlAll(shop(site));
    assert.deepEqual([items.length, errors.map(({ status }) => status)], [19, [429]]);
  });
});
