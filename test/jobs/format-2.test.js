// Every release must pass this with the fixtures as they are.
import assert from 'node:assert/strict';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { readJob } from 'silkline';
import { crawlAll, root } from '../support/crawling.js';
import { tempFolder } from '../support/programs.js';
import { needsRedis, startRedis } from '../support/redis.js';
import { serve } from '../support/site.js';
import { servedAt, VALUES } from './folder/support/fixture-spider.js';
import { isPriced, pages, spiderFor } from './support/format-2.js';

async function checkRepair(t, job) {
  const { format, failed, stats } = await readJob(job);
  assert.deepEqual([format, failed, stats.missing], [2, 4, { requests: 2, items: 1, files: 1, other: 0 }]);
  const site = await serve(t, pages(false));
  const options = { job, retryFailed: true, middleware: [servedAt(site.origin)] };
  const { items, run } = await crawlAll(spiderFor(false, tempFolder(t)), options);
  assert.deepEqual(site.paths().sort(), ['/file', '/part/2', '/throws']);
  assert.deepEqual(items.map(({ id }) => id).sort(), ['after', 'parts 1,2', 'staged']);
  assert.deepEqual([items.find(isPriced).values, run.stats.complete], [VALUES, true]);
}

test('the failures of a job folder of format 2 are repaired', async (t) => {
  const job = join(tempFolder(t), 'job');
  cpSync(join(root, 'test/fixtures/job-format-2'), job, { recursive: true });
  await checkRepair(t, job);
});

test('the failures of a Redis job of format 2 are repaired', needsRedis, async (t) => {
  const redis = await startRedis(t);
  const commands = JSON.parse(readFileSync(join(root, 'test/fixtures/redis-job-format-2.json'), 'utf8'));
  for (const command of commands) await redis.command(...command);
  await checkRepair(t, redis.url);
});
