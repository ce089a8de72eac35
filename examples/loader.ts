// Declared items, filled by a loader and validated before export: npx silkline crawl examples/loader.ts -O products.csv
import {
  defineItem,
  defineSpider,
  dropDuplicates,
  field,
  loader,
  mapCompose,
  mapItems,
  takeFirst,
} from 'silkline';
import { site } from './demo-site.js';

const Product = defineItem({
  name: { input: mapCompose((name) => name.trim()), output: takeFirst() },
  price: field<number>({ input: mapCompose(Number), default: 0, serializer: (price) => price.toFixed(2) }),
  colour: field<string>(),
  photo: field<string>({ input: mapCompose((path, { response }) => response.urljoin(path)) }),
});

export default defineSpider({
  name: 'loader',
  start: [`${site}/shop/`],
  allowedDomains: ['127.0.0.1'],
  *parse(response) {
    yield* response.followAll('a.product', 'product');
    yield* response.followAll('li.next a');
  },
  callbacks: {
    product(response) {
      const product = loader(Product, response, { output: takeFirst() });
      product.addCss('name', 'h1::text').addCss('photo', 'img.photo::attr(src)');
      const facts = product.nestCss('table.facts');
      facts
        .addXpath('price', './/tr[th="Price"]/td/text()')
        .addXpath('colour', './/tr[th="Colour"]/td/text()');
      return product.load();
    },
  },
  stages: (run) => [
    dropDuplicates(run, 'name'),
    mapItems(run, (product) => {
      if (product.price < 10) run.drop(product, 'too cheap');
    }),
  ],
});
