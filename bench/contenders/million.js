// Queues a million requests behind a host delay, prints the queue's length and stops. With "data", each has its own.
import { crawl } from 'silkline';

const [start, kind] = process.argv.slice(2);

const spider = {
  name: 'million',
  start,
  *parse(response, run) {
    for (let id = 0; id < 1_000_000; id++) {
      yield response.follow(
        `/catalogue/kitchen/product-${id}.html?ref=listing`,
        kind === 'data' ? { data: { id } } : undefined,
      );
    }
    console.log(run.progress().queued);
    run.stop();
  },
};

await crawl(spider, { delay: 600_000, robots: false }).toArray();
