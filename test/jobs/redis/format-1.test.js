// Every release must pass this with the fixture as it is.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { readJob } from 'silkline';
import { crawlAll, root } from '../../support/crawling.js';
import { needsRedis, startRedis } from '../../support/redis.js';
import { serve } from '../../support/site.js';
import { FAR, pages, SITE, servedAt, VALUES } from '../folder/support/fixture-spider.js';
import { spider } from './support/fixture.js';

test("a killed worker's Redis job of format 1 is read and resumed", needsRedis, async (t) => {
  const redis = await startRedis(t);
  const commands = JSON.parse(readFileSync(join(root, 'test/fixtures/redis-job-format-1.json'), 'utf8'));
  for (const command of commands) await redis.command(...command);
  const { stats, failures, ...report } = await readJob(redis.url);
  const counts = { queued: 5, failed: 1, startRead: true };
  assert.deepEqual(report, { spider: 'fixture', format: 1, state: 'stopped', feeds: [], ...counts });
  assert.deepEqual([stats.items, failures[0].url, failures[0].status], [1, `${SITE}/broken`, 500]);

  const site = await serve(t, pages(false));
  const go = (options) =>
    crawlAll(spider, { job: `${redis.url}?lease=1000`, middleware: [servedAt(site.origin)], ...options });
  const { items } = await go({ maxPages: 5 });
  assert.deepEqual(site.paths().sort(), ['/first', '/form', '/leased', '/new', '/second']);
  assert.deepEqual(
    items.find(({ path }) => path === '/form'),
    { path: '/form', text: 'POST a=1 undefined kept', data: VALUES, overrides: { timeout: 60_000 } },
  );

  const now = Date.now;
  t.mock.method(Date, 'now', () => now() + FAR);
  await go({ retryFailed: true });
  assert.deepEqual(site.paths().slice(5).sort(), ['/broken', '/far']);
  const after = await readJob(redis.url);
  assert.deepEqual([after.state, after.format, after.stats.complete], ['finished', 2, true]);
});
