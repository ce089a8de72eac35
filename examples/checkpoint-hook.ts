// An output of your own that holds each item exactly once, however often the process is killed.
// It writes prices.txt and the job folder prices-job in the working folder.
import { open } from 'node:fs/promises';
import { crawl } from 'silkline';
import shop from './shop.js';

const items = crawl(shop, { job: 'prices-job', log: 'warn' });
const { run } = items;
const file = await open('prices.txt', 'a');

run.attach({
  name: 'the price list',
  // What was written after the last checkpoint is about to come again.
  open: () => file.truncate(run.state.priceListBytes ?? 0),
  // No item is under way now, and the job commits run.state together with the requests that are done.
  async checkpoint() {
    await file.sync();
    run.state.priceListBytes = (await file.stat()).size;
  },
});

for await (const { name, price } of items) await file.appendFile(`${name}: ${price}\n`);
await file.close();
