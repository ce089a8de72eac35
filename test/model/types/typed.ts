// Only compiled: what defineTypedSpider accepts and refuses.
import {
  type CrawlResponse,
  crawl,
  createRun,
  defineTypedSpider,
  loader,
  mapItems,
  pager,
  type RequestError,
  type RequestGroup,
  type TypedCallback,
} from 'silkline';
import { runCallback } from 'silkline/testing';
import { base, yields } from './same.js';

interface Product {
  name: string;
  category: string;
}
interface ShopArgs {
  category?: string;
}
interface Shop {
  item: Product;
  args: ShopArgs;
  data: { parse: { page: number }; list: undefined; product: { category: string } };
}

const product: TypedCallback<Shop, 'product'> = (response) => ({ ...response.data, name: response.text });
const title = (response: CrawlResponse) => response.css('h1').text();

export const shop = defineTypedSpider<Shop>({
  name: 'shop',
  start: (run) => `https://example.com/${run.args.category ?? ''}`,
  options: { args: { category: 'books' }, perHost: 2 },
  stages: (run) => [mapItems(run, (item) => item)],
  async *parse(response, run) {
    loader(response);
    yield response.follow('/', 'list');
    yield response.follow('/', { data: { page: (response.data.page ?? 1) + 1 } });
    yield response.submit('form', {}, { callback: 'list', click: false });
    yield* response.followAll('a', {
      callback: 'product',
      data: { category: run.args.category ?? '' },
      onError: 'failed',
    });
    yield { name: title(response), category: '' };
  },
  callbacks: {
    list: pager({ items: 'a', callback: 'product' }),
    product,
    failed: (error: RequestError) => ({ name: error.url, category: '' }),
    done: (group: RequestGroup) => ({ name: `${group.failed}`, category: '' }),
  },
  onError: (error) => [{ name: error.url, category: '' }],
});
yields<Product>()(shop);
createRun(shop);
export const items: Product[] = await crawl(shop, { args: { category: 'toys' } }).toArray();
export const tested: Product[] = (await runCallback(shop, { url: '', body: '' })).items;
// @ts-expect-error: a misspelt argument
crawl(shop, { args: { categry: 'toys' } });
// @ts-expect-error: an argument of the wrong type
crawl(shop, { args: { category: 1 } });

defineTypedSpider<Shop>({
  ...base,
  parse(response, run) {
    // @ts-expect-error: a misspelt argument
    run.args.categry;
    // @ts-expect-error: a start URL has no data
    response.data.page.toFixed();
    // @ts-expect-error: a misspelt callback
    response.follow('/', 'lsit');
    // @ts-expect-error: this callback needs data
    response.follow('/', 'product');
    // @ts-expect-error: this callback needs data
    response.followAll('a', { callback: 'product' });
    // @ts-expect-error: data of the wrong type
    response.submit('form', {}, { callback: 'product', data: { category: 1 } });
    // @ts-expect-error: the data of another callback
    response.follow('/', { callback: 'product', data: { page: 1 } });
    // @ts-expect-error: a function is not a declared callback
    response.follow('/', (page) => ({ name: page.text }));
  },
  callbacks: {
    // @ts-expect-error: a field is missing
    *list(response) {
      yield { name: response.text };
    },
    product(response) {
      // @ts-expect-error: a misspelt key of data
      response.data.categry;
    },
    // @ts-expect-error: a field has the wrong type
    failed: (error: RequestError) => ({ name: error.status, category: '' }),
  },
});

// @ts-expect-error: a declared callback is missing
defineTypedSpider<Shop>({ ...base, callbacks: { product } });

// A part that is not declared is not checked.
defineTypedSpider<{ item: Product }>({
  ...base,
  parse: (response, run) => response.follow('/', { callback: 'any', data: run.args.any }),
  callbacks: {
    any: (response) => ({ name: response.data.any, category: '' }),
    // @ts-expect-error: a field is missing
    wrong: (response) => ({ name: response.text }),
  },
});
defineTypedSpider<{ args: ShopArgs }>({ ...base, parse: (response) => ({ any: response.data.any }) });
