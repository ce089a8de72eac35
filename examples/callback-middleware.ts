// Callback middleware: every item gets the URL that it came from, whichever callback made it.
import { pipeline } from 'node:stream/promises';
import { type CallbackMiddleware, CrawlRequest, crawl, ndjson } from 'silkline';
import shop from './shop.js';

const addSource: CallbackMiddleware = async function* (response, next) {
  for await (const output of next(response)) {
    yield output instanceof CrawlRequest ? output : { ...output, source: response.url };
  }
};

await pipeline(crawl(shop, { callbackMiddleware: [addSource] }), ndjson(), process.stdout);
