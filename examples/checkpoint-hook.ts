// A custom output that contains each item exactly once, even if the process is killed and resumed.
// It writes prices.txt and the job folder prices-job in the working folder.
import { open } from 'node:fs/promises';
import { crawl } from 'silkline';
import shop from './shop.js';

const items = crawl(shop, { job: 'prices-job', log: 'warn' });
const { run } = items;
const file = await open('prices.txt', 'a');

run.attach({
  name: 'the price list',
  // Remove what was written after the last checkpoint, because the job produces those items again.
  open: () => file.truncate(run.state.priceListBytes ?? 0),
  // No item is being processed now. The job saves run.state together with the finished requests.
  async checkpoint() {
    await file.sync();
    run.state.priceListBytes = (await file.stat()).size;
  },
});

for await (const { name, price } of items) await file.appendFile(`${name}: ${price}\n`);
await file.close();
