// Writes a job of the current format into the working folder, and dies in mid-crawl. Run it once for each new format,
// in an empty test/fixtures/job-format-N, and remove the job's lock files. Never write an older fixture again.
import { appendFileSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { crawl, writeTo } from 'silkline';
import { serve } from '../../../support/site.js';
import spider, { FEEDS, pages, servedAt } from './fixture-spider.js';

const site = await serve({ after() {} }, pages(true));

function go(options, args) {
  const items = crawl(spider, { job: 'job', middleware: [servedAt(site.origin)], args, ...options });
  return pipeline(items, writeTo(items.run, FEEDS));
}

/** Leaves changes that were written ahead of their checkpoint, and a torn line. */
async function die(_response, run) {
  run.job.table('run').set('state', 'never committed');
  for (let n = 0; n < 13_000; n++) run.job.table('filler').set('', 'x'.repeat(1000));
  await sleep(100);
  appendFileSync(FEEDS[0], '/torn,"li');
  process.kill(process.pid, 'SIGKILL');
}

// The rest of `start` is never read.
const pause = (run) => Promise.all([run.idle(), run.closed]);
await go({ maxPages: 7 }, { pause });
await go({ checkpointInterval: 60_000 }, { pause, onPage: die });
