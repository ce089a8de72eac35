// Discovers departments and shelves, and pages through each shelf: npx jiti examples/categories.ts
import { pipeline } from 'node:stream/promises';
import { categories, categoryTree, crawl, defineSpider, ndjson, pager } from 'silkline';
import { site } from './demo-site.js';

const directory = defineSpider({
  name: 'categories',
  start: `${site}/categories/`,
  parse: categories({
    levels: ['a.department', 'a.shelf'],
    pager: pager({
      next: 'li.next a',
      items: 'a.product',
      callback: (response) => ({ name: response.css('h1').text(), category: response.data.categoryPath }),
    }),
  }),
  close: (_reason, run) => console.error(categoryTree(run)),
});

await pipeline(crawl(directory), ndjson(), process.stdout);
