// Wrote the format 2 fixtures: finished jobs with each kind of failure. Never write them again.
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { crawlAll, root } from '../../support/crawling.js';
import { tempFolder } from '../../support/programs.js';
import { startRedis } from '../../support/redis.js';
import { serve } from '../../support/site.js';
import { servedAt } from '../folder/support/fixture-spider.js';
import { commandsOf } from '../redis/support/fixture.js';
import { pages, spiderFor } from './format-2.js';

// The messages of the failures must not name this machine's paths.
Error.stackTraceLimit = 0;
const cleanups = [];
const t = { after: (cleanup) => cleanups.push(cleanup) };
const [redis, site] = [await startRedis(t), await serve(t, pages(true))];
const folder = join(root, 'test/fixtures/job-format-2');
for (const job of [folder, redis.url])
  await crawlAll(spiderFor(true, tempFolder(t)), { job, middleware: [servedAt(site.origin)] });
for (const lock of ['lock.mdb', 'lock.mdb-lock', 'store.mdb-lock']) rmSync(join(folder, lock));
const lines = (await commandsOf(redis)).map((command) => JSON.stringify(command));
writeFileSync(join(root, 'test/fixtures/redis-job-format-2.json'), `[\n${lines.join(',\n')}\n]\n`);
for (const cleanup of cleanups) await cleanup();
