import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { SilklineError } from '../../base/error.js';
import { crawl, defineSpider, mergeOptions } from '../../index.js';
import { showProgress } from '../crawling/progress.js';
import { type OptionFlags, optionsFromFlags } from '../loading/options.js';
import { usageError } from '../terminal/failure.js';
import { screen } from '../terminal/screen.js';
import { formatBytes, formatCount, formatDuration, formatNumber, print } from '../terminal/text.js';

/** Ignores the project's options. They are meant for real sites, and a `delay` would dominate the result. */
export async function run({ pages = 10_000, ...flags }: OptionFlags & { pages?: number }): Promise<void> {
  if (pages < 1) throw usageError('--pages must be 1 or more.');
  const options = mergeOptions({ perHost: 16, proxy: false, logTo: screen }, optionsFromFlags(flags));
  const site = new Worker(new URL('../crawling/bench-site.js', import.meta.url), { workerData: pages });
  const [port] = await once(site, 'message');
  site.unref();
  const spider = defineSpider({
    name: 'bench',
    start: `http://127.0.0.1:${port}/products/0`,
    allowedDomains: ['127.0.0.1'],
    *parse(response) {
      yield { name: response.css('h1::text').get(), price: response.css('.price::text').get() };
      yield* response.followAll('a');
    },
  });
  const items = crawl(spider, options);
  const stopProgress = showProgress(items.run);
  await once(items.resume(), 'end').finally(stopProgress);
  await site.terminate();
  const { pages: done, elapsed, errors, bytes } = items.run.stats;
  if (errors > 0)
    throw new SilklineError(
      'BENCH_FAILED',
      `The crawl had ${formatCount(errors, 'error')}, so its speed is not valid. Fix the errors, and run it again.`,
    );
  print(
    `${formatNumber((done * 1000) / Math.max(elapsed, 1))} pages a second`,
    `${formatCount(done, 'page')} (${formatBytes(bytes)}) in ${formatDuration(elapsed)}, ${options.perHost} at a time, from a thread of this process`,
  );
}
