// Scrapes a wiki-like catalogue, with categories and an infobox on each article, into PostgreSQL:
// npm install pg && npx jiti examples/catalogue-to-postgres.ts postgres://user:password@localhost/shop
import { pipeline } from 'node:stream/promises';
import { crawl, defineSpider, writeTo } from 'silkline';
import { site } from './demo-site.js';

const catalogue = defineSpider({
  name: 'catalogue',
  start: [`${site}/categories/`],
  *parse(response) {
    const categories = new URL(response.url).pathname.split('/').slice(2, -1);
    yield* response.followAll('a.department, a.shelf, li.next a');
    yield* response.followAll('a.product', { callback: 'article', data: { categories } });
  },
  callbacks: {
    article(response) {
      // Each line of the infobox becomes a column. A new column is added when an article first has it.
      const facts: Record<string, string | number> = {};
      for (const row of response.css('table.facts tr')) {
        const value = row.css('td').text();
        facts[row.css('th').text().toLowerCase()] = /^\d+(\.\d+)?$/.test(value) ? Number(value) : value;
      }
      return {
        name: response.css('h1').text(),
        ...facts,
        categories: response.data.categories,
        seen: new Date(),
      };
    },
  },
});

if (!process.argv[2])
  throw new Error('Give the URL of a database, such as postgres://user:password@localhost/shop');
const target = new URL(process.argv[2]);
target.searchParams.set('table', 'catalogue');
// A second run updates the rows of the first.
target.searchParams.set('key', 'name');
target.searchParams.set('onConflict', 'update');

const articles = crawl(catalogue);
await pipeline(articles, writeTo(articles.run, target));
console.log(`${articles.run.stats.counters.rowsWritten} rows are in the table "catalogue".`);
