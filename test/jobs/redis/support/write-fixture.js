// Prints a Redis job of the current format, taken in mid-crawl. Run it once for each new format, into
// test/fixtures/redis-job-format-N.json. Never write an older fixture again.
import { crawl, readJob } from 'silkline';
import { until } from '../../../support/programs.js';
import { startRedis } from '../../../support/redis.js';
import { serve, status } from '../../../support/site.js';
import { servedAt } from '../../folder/support/fixture-spider.js';
import { commandsOf, spider } from './fixture.js';

const cleanups = [];
const t = { after: (cleanup) => cleanups.push(cleanup) };
const redis = await startRedis(t);
const site = await serve(t, { '/broken': status(500), '/leased': () => {}, '*': 'page' });
const items = crawl(spider, { job: redis.url, perHost: 1, middleware: [servedAt(site.origin)] }).resume();
await until(async () => site.paths().includes('/leased') && (await readJob(redis.url)).stats.pages >= 2);
await until(async () => (await readJob(redis.url)).queued === 5);
const lines = (await commandsOf(redis)).map((command) => JSON.stringify(command));
console.log(`[\n${lines.join(',\n')}\n]`);
items.destroy();
await items.run.closed;
for (const cleanup of cleanups) await cleanup();
