import { setTimeout as sleep } from 'node:timers/promises';
import { defineSpider, dropDuplicates, files, group, mapItems, request } from 'silkline';

function dieIf(run, moment) {
  if (run.args.dieAt === moment) process.kill(process.pid, 'SIGKILL');
}

async function describe({ file_urls: _urls, files: manuals = [], ...item }) {
  await sleep(item.id.length % 7);
  return { ...item, text: `"${item.id}",\né ${manuals.length}` };
}

/** Crawls the site of shop.js with everything in play that a checkpoint has to cover. */
export default defineSpider({
  name: 'shop',
  options: { retryDelay: 20, concurrency: 4, checkpointInterval: 1 },
  async *start(run) {
    const { origin, categories } = run.args;
    for (let n = 0; n < categories; n++) {
      await sleep(8);
      yield `${origin}/category/${n}`;
      yield request(`${origin}/banner`, { callback: 'banner', dedupe: false, data: { n } });
    }
  },
  stages: (run) => [
    dropDuplicates(run, 'id'),
    files(run, { store: 'manuals' }),
    mapItems(run, describe, { concurrency: 4 }),
  ],
  open: (run) => dieIf(run, 'open'),
  close(_reason, run) {
    dieIf(run, 'close');
    run.stats.counters.productsInState = run.state.products;
  },
  *parse(response) {
    const data = { name: new URL(response.url).pathname, seen: new Set() };
    yield group(response.followAll('a', 'product'), { onDone: 'categoryDone', data });
  },
  callbacks: {
    banner: (response) => ({ id: `banner ${response.data.n}` }),
    async *product(response, run) {
      const { n, brand, late } = response.json();
      response.group.data.seen.add(n);
      run.state.products = (run.state.products ?? 0) + 1;
      yield { id: `product ${n}`, ...(late && { late }), file_urls: n % 8 === 1 ? `/manual/${n}` : [] };
      await sleep(n % 3);
      yield { id: `brand ${brand}` };
      if (n % 4 === 0) yield response.follow('/stock', { callback: 'stock', dedupe: false, data: BigInt(n) });
    },
    stock: (response) => ({ id: `stock ${response.data}` }),
    categoryDone: ({ data, succeeded, failed }) => ({
      id: `${data.name}: ${data.seen.size} products, ${succeeded} pages, ${failed} failed`,
    }),
  },
});
