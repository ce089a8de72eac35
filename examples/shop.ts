// A spider file: npx silkline crawl examples/shop.ts
import { defineSpider } from 'silkline';
import { site } from './demo-site.js';

export default defineSpider({
  name: 'shop',
  start: [`${site}/shop/`],
  allowedDomains: ['127.0.0.1'],
  *parse(response) {
    yield* response.followAll('a.product', 'product');
    yield* response.followAll('li.next a');
  },
  callbacks: {
    async *product(response) {
      const stock = await response.fetch('stock.json');
      yield {
        name: response.css('h1::text').get(),
        price: Number(response.xpath('//tr[th="Price"]/td/text()').get()),
        stock: stock.json<{ available: number }>().available,
      };
    },
  },
});
