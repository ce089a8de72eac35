// Reads every page of a listing and follows each item: npx jiti examples/pager.ts
import { pipeline } from 'node:stream/promises';
import { crawl, defineSpider, ndjson, pager } from 'silkline';
import { site } from './demo-site.js';

const shop = defineSpider({
  name: 'pager',
  start: `${site}/shop/`,
  parse: pager({
    next: 'li.next a',
    items: 'a.product',
    callback: (response) => ({ name: response.css('h1').text() }),
  }),
});

await pipeline(crawl(shop), ndjson(), process.stdout);
