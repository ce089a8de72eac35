import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { readJob } from 'silkline';
import { ndjsonOf, runScript } from '../../support/crawling.js';
import { newJob } from './support/jobs.js';

/** Yields 600 items. The stage throws for all of them, or else kills the process at its `killAt`th item. */
const script = (job, file, killAt) => `
  import { pipeline } from 'node:stream/promises';
  import { setTimeout as sleep } from 'node:timers/promises';
  import { crawl, mapItems, writeTo } from 'silkline';
  let count = 0;
  async function stage() {
    if (${killAt} === 0) throw new Error('away');
    if (++count === ${killAt}) process.kill(process.pid, 'SIGKILL');
    await sleep(5);
  }
  const parse = () => Array.from({ length: 600 }, (_, n) => ({ n }));
  const spider = { name: 'test', start: 'data:,', parse, stages: (run) => [mapItems(run, stage)] };
  const items = crawl(spider, { job: ${JSON.stringify(job)}, retryFailed: true, checkpointInterval: 20, log: 'silent' });
  await pipeline(items, writeTo(items.run, ${JSON.stringify(file)}));`;

test('kills during a retry leave each failed item written exactly once', async (t) => {
  const job = newJob(t);
  const file = join(job, '..', 'items.ndjson');
  await runScript(script(job, file, 0));
  assert.equal((await readJob(job)).failed, 600);
  for (const killAt of [250, 200])
    assert.equal((await runScript(script(job, file, killAt))).signal, 'SIGKILL');
  await runScript(script(job, file, -1));
  const written = ndjsonOf(readFileSync(file, 'utf8')).map(({ n }) => n);
  assert.deepEqual(
    written.sort((a, b) => a - b),
    [...Array(600).keys()],
  );
  assert.equal((await readJob(job)).stats.complete, true);
});
