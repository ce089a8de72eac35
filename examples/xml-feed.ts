// Reads an XML feed record by record: npx jiti examples/xml-feed.ts
import { pipeline } from 'node:stream/promises';
import { crawl, defineSpider, ndjson, xmlFeed } from 'silkline';
import { site } from './demo-site.js';

const feed = defineSpider({
  name: 'xml-feed',
  start: `${site}/feed.xml`,
  parse: xmlFeed('item', (item) => ({
    name: item.css('title').text(),
    price: Number(item.css('price').text()),
  })),
});

await pipeline(crawl(feed), ndjson(), process.stdout);
