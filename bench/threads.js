// What the option `threads` gains, and how much work stays on the main thread. Linux only.
//   node bench/threads.js [runs]
import { readFileSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';
import { crawl, defineSpider } from 'silkline';

/** Arithmetic, and not a wait for the clock, which would also pass while the thread has no core. */
function work(steps) {
  let value = 1;
  for (let step = 0; step < steps; step++) value = (Math.imul(value, 48_271) + step) | 0;
  return value;
}

function stepsPerMillisecond() {
  const times = Array.from({ length: 20 }, () => {
    const began = performance.now();
    work(5e6);
    return performance.now() - began;
  });
  return 5e6 / Math.min(...times);
}

export const spider = defineSpider({
  name: 'work',
  module: import.meta.url,
  start: (run) => [run.args.url],
  *parse(response, run) {
    yield { url: response.url, title: response.css('title::text').get(), value: work(run.args.steps) };
    yield* response.followAll('a');
  },
});

async function crawlOnce(url, threads, steps) {
  const stream = crawl(spider, { concurrency: 16, perHost: 16, log: 'warn', threads, args: { url, steps } });
  const { length: pages } = await stream.toArray();
  const mainNanoseconds = Number(readFileSync('/proc/thread-self/schedstat', 'utf8').split(' ')[0]);
  console.log(JSON.stringify({ pages, main: mainNanoseconds / 1000 / pages }));
}

async function compare(rounds) {
  const { measure, shown, spread } = await import('./support/measure.js');
  const { serveSite } = await import('./support/sites.js');
  console.log('| Site | Callback | Threads | Wall s | Gain | Main thread, µs a page | Peak MB |');
  console.log('| --- | --- | --- | --- | --- | --- | --- |');
  for (const [site, milliseconds] of [
    ['small-shop', 5],
    ['shop', 0],
  ]) {
    const { url, stop } = await serveSite(site);
    const steps = Math.round(milliseconds * stepsPerMillisecond());
    const runs = [[], []];
    for (let round = 0; round < rounds * 2; round++) {
      const command = [process.execPath, import.meta.filename, url, (round % 2) + 1, steps].map(String);
      const { output, ...figures } = await measure(command);
      runs[round % 2].push({ ...figures, ...JSON.parse(output) });
    }
    stop();
    if (new Set(runs.flat().map(({ pages }) => pages)).size > 1)
      throw new Error('The runs gave other pages.');
    for (const [index, own] of runs.entries()) {
      const [wall, main, memory] = ['wall', 'main', 'memory'].map((figure) => spread(own, figure));
      const gain = (spread(runs[0], 'wall').median / wall.median).toFixed(2);
      const cells = [
        site,
        `${milliseconds} ms`,
        index + 1,
        shown(wall, 2),
        gain,
        shown(main, 0),
        shown(memory, 0),
      ];
      console.log(`| ${cells.join(' | ')} |`);
    }
  }
}

const [first = '5', threads, steps] = process.argv.slice(2);
if (isMainThread) await (threads ? crawlOnce(first, Number(threads), Number(steps)) : compare(Number(first)));
