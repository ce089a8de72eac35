// A source that never ends: it checks the stock, waits until that round is done, and begins again.
import { setTimeout as sleep } from 'node:timers/promises';
import { crawl, defineSpider, request } from 'silkline';
import { site } from './demo-site.js';

const watcher = defineSpider({
  name: 'watcher',
  async *start(run) {
    for (let round = 1; ; round++) {
      for (const id of [1, 2])
        yield request(`${site}/products/${id}/stock.json`, { dedupe: false, data: { id, round } });
      await run.idle();
      await sleep(50);
    }
  },
  parse: (response) => ({
    ...(response.data as { id: number; round: number }),
    ...response.json<{ available: number }>(),
  }),
});

for await (const item of crawl(watcher)) {
  if (item.round > 3) break;
  console.log(JSON.stringify(item));
}
