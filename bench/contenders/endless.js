// Takes 200,000 requests from an endless source, and prints the live heap along the way. Needs --expose-gc.
import { crawl, request } from 'silkline';

const spider = {
  name: 'endless',
  async *start() {
    for (let id = 0; ; id++) yield request(`${process.argv[2]}?id=${id}`, { dedupe: false });
  },
  parse: ({ url }) => ({ url }),
};

const marks = [];
let count = 0;
for await (const _ of crawl(spider, { maxItems: 200_000 })) {
  if (++count % 40_000 > 0) continue;
  globalThis.gc();
  const { heapUsed, rss } = process.memoryUsage();
  marks.push(`${count}: ${(heapUsed / 1e6).toFixed(1)} / ${(rss / 1e6).toFixed(0)}`);
}
console.log(`Endless source, live heap / resident MB after ${marks.join(', ')}`);
