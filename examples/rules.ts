// Follows links by rules: npx jiti examples/rules.ts
import { pipeline } from 'node:stream/promises';
import { crawl, defineSpider, ndjson, rules } from 'silkline';
import { site } from './demo-site.js';

const shop = defineSpider({
  name: 'rules',
  start: `${site}/`,
  allowedDomains: ['127.0.0.1'],
  parse: rules([
    { allow: /\/products\/\d+\/$/, callback: (response) => ({ name: response.css('h1').text() }) },
    { allow: '/shop/' },
  ]),
});

await pipeline(crawl(shop), ndjson(), process.stdout);
