// Fetches the pages that a site's sitemap says have changed: npx jiti examples/sitemap.ts
import { pipeline } from 'node:stream/promises';
import { crawl, defineSpider, ndjson, sitemap } from 'silkline';
import { site } from './demo-site.js';

const changed = defineSpider({
  name: 'sitemap',
  start: `${site}/robots.txt`,
  parse: sitemap({
    since: '2026-01-28',
    rules: [{ allow: '/products/', callback: (response) => ({ name: response.css('h1').text() }) }],
  }),
});

await pipeline(crawl(changed), ndjson(), process.stdout);
