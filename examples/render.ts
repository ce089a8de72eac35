// Reads a page that a script fills in. It needs Chromium and playwright-core: npx jiti examples/render.ts
import { pipeline } from 'node:stream/promises';
import { crawl, defineSpider, ndjson, request } from 'silkline';
import { site } from './demo-site.js';

const offers = defineSpider({
  name: 'render',
  start: request(`${site}/app/`, { render: { waitFor: 'li.offer' } }),
  *parse(response) {
    for (const offer of response.css('li.offer')) yield { name: offer.text() };
  },
});

await pipeline(crawl(offers), ndjson(), process.stdout);
