// The stages that crawl() composes, written out, with a stream of our own among them.
import { Duplex } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { type CrawlRequest, callbacks, createRun, download, mapItems, ndjson, parse } from 'silkline';
import shop from './shop.js';

const run = createRun(shop, { perHost: 4 });

async function* firstPageOnly(requests: AsyncIterable<CrawlRequest>): AsyncGenerator<CrawlRequest> {
  for await (const request of requests) {
    if (request.url.includes('?page=')) run.drop(request, 'later-page');
    else yield request;
  }
}

await pipeline(
  run.source,
  Duplex.from(firstPageOnly),
  download(run),
  parse(run),
  callbacks(run),
  mapItems(run, (item: { price: number }) => ({ ...item, vat: Math.round(item.price * 20) / 100 })),
  ndjson(),
  process.stdout,
);
