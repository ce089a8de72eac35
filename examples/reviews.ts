// A request group: one item for each product, with the reviews from all of their pages.
import { pipeline } from 'node:stream/promises';
import { crawl, defineSpider, group, ndjson, type RequestGroup } from 'silkline';
import { site } from './demo-site.js';

const reviews = defineSpider({
  name: 'reviews',
  start: `${site}/shop/`,
  parse: (response) => response.followAll('a.product', 'product'),
  callbacks: {
    product(response) {
      const data = { name: response.css('h1::text').get(), reviews: [] };
      return group(response.followAll('a.reviews', 'reviews'), { data, onDone: 'complete' });
    },
    *reviews(response) {
      response.group?.data.reviews.push(...response.css('p.review::text').getAll());
      yield* response.followAll('li.next a', 'reviews');
    },
    complete: ({ data }: RequestGroup) => ({ name: String(data.name), reviews: data.reviews as string[] }),
  },
});

await pipeline(crawl(reviews), ndjson(), process.stdout);
