// Reads a CSV file row by row: npx jiti examples/csv-feed.ts
import { pipeline } from 'node:stream/promises';
import { crawl, csvFeed, defineSpider, ndjson } from 'silkline';
import { site } from './demo-site.js';

const prices = defineSpider({
  name: 'csv-feed',
  start: `${site}/prices.csv`,
  parse: csvFeed((row) => ({ name: row.name, price: Number(row.price) })),
});

await pipeline(crawl(prices), ndjson(), process.stdout);
