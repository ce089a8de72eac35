// Measures what the status page costs a crawl that the processor limits.
//   node bench/status.js [pages] [rounds]
// Each crawl has a process of its own. This process stands in for the browser: it loads the page and reads its updates,
// and also scrapes /metrics each second. A real browser's drawing is not counted.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { get } from 'node:http';
import { cpus } from 'node:os';
import { text } from 'node:stream/consumers';
import { Worker } from 'node:worker_threads';

const [pages = 50_000, rounds = 5] = process.argv.slice(2).map(Number);

const site = new Worker(new URL('../dist/cli/crawling/bench-site.js', import.meta.url), {
  workerData: pages,
});
const [port] = await once(site, 'message');

const crawler = (status) => `
  import { crawl } from 'silkline';
  const spider = {
    name: 'bench',
    start: 'http://127.0.0.1:${port}/products/0',
    *parse(response) {
      yield { url: response.url, name: response.css('h1').text(), price: response.css('.price').text() };
      yield* response.followAll('a');
    },
  };
  const began = performance.now();
  const items = crawl(spider, { status: ${status}, perHost: 32 });
  for await (const item of items);
  console.log(JSON.stringify({ seconds: (performance.now() - began) / 1000, items: items.run.stats.items }));`;

/** Returns the function that stops watching, and gives the number of updates. */
function watch(url) {
  let updates = 0;
  const read = (path, onData = () => {}) =>
    get(url + path, (response) => response.on('data', onData)).on('error', () => {});
  read('');
  read('events', (chunk) => {
    if (String(chunk).startsWith('data:')) updates++;
  });
  const timer = setInterval(() => read('metrics'), 1000);
  return () => {
    clearInterval(timer);
    return updates;
  };
}

async function crawlOnce(watched) {
  const args = ['--input-type=module', '-e', crawler(watched ? 0 : false)];
  const child = spawn(process.execPath, args, { cwd: import.meta.dirname });
  let stop;
  child.stderr.on('data', (line) => {
    const url = /status page is at (\S+)/.exec(line)?.[1];
    if (url) stop = watch(url);
    else process.stderr.write(line);
  });
  const { seconds, items } = JSON.parse(await text(child.stdout));
  if (items !== pages) throw new Error(`Expected ${pages} items, but got ${items}.`);
  if (watched && !stop?.()) throw new Error('The page got no update. Crawl more pages.');
  return seconds;
}

const times = { without: [], with: [] };
for (let round = 0; round < rounds; round++) {
  // The order changes in each round, so that neither always has the warmer site.
  for (const watched of round % 2 ? [true, false] : [false, true])
    times[watched ? 'with' : 'without'].push(await crawlOnce(watched));
}
await site.terminate();

const median = (list) => list.toSorted((a, b) => a - b)[list.length >> 1];
console.log(
  `${pages} pages, median of ${rounds}; Node ${process.version}, ${cpus().length} x ${cpus()[0].model}`,
);
for (const [name, list] of Object.entries(times)) {
  const range = `${Math.min(...list).toFixed(2)} to ${Math.max(...list).toFixed(2)}`;
  console.log(`${name} the page: ${median(list).toFixed(2)} s (${range})`);
}
console.log(`Cost: ${((median(times.with) / median(times.without) - 1) * 100).toFixed(1)}%`);
