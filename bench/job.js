// What a job folder costs: the command line crawls a shop of 10,000 pages into a file, with a job and without.
// Usage: node bench/job.js [runs]
import { mkdtempSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { measure, scratchFolder, shown, spread } from './support/measure.js';
import { serveSite } from './support/sites.js';

const PAGES = 10_000;
const site = await serveSite('shop');
const scratch = scratchFolder();
const cli = join(import.meta.dirname, '../dist/cli/main.js');
const spider = join(import.meta.dirname, 'support/job-spider.js');

async function crawl(withJob) {
  const folder = mkdtempSync(join(scratch, 'run-'));
  const feed = join(folder, 'items.ndjson');
  const job = withJob ? ['--job', join(folder, 'job')] : [];
  const figures = await measure([
    process.execPath,
    cli,
    'crawl',
    spider,
    '-a',
    `url=${site.url}`,
    '-o',
    feed,
    ...job,
  ]);
  const items = readFileSync(feed, 'utf8').split('\n').length - 1;
  if (items !== PAGES) throw new Error(`Expected ${PAGES} items, but got ${items}.`);
  return figures;
}

const [plain, kept] = [[], []];
for (let run = 0; run < Number(process.argv[2] ?? 5); run++) {
  plain.push(await crawl(false));
  kept.push(await crawl(true));
}
site.stop();

for (const [label, runs] of Object.entries({ 'without a job': plain, 'with a job   ': kept }))
  console.log(`${label}: ${shown(spread(runs, 'wall'), 2)} s, ${shown(spread(runs, 'cpu'), 2)} s of CPU`);
const cost = (figure) => Math.round(100 * (1 - spread(plain, figure).median / spread(kept, figure).median));
console.log(`The job costs ${cost('wall')}% of the throughput (${cost('cpu')}% by CPU time).`);
