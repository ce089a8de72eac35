// Only compiled: code that was valid in version 0.1.0, and that stricter types could break.
import {
  type Callback,
  CrawlRequest,
  type CrawlResponse,
  crawl,
  defineSpider,
  type Options,
  type RequestInit,
  request,
  type Spider,
} from 'silkline';
import { base, yields } from './same.js';

interface Product {
  name: string;
}
const detail = (response: CrawlResponse) => ({ name: response.text });
const review = (response: CrawlResponse) => ({ stars: response.status });

export function mixesRequests(response: CrawlResponse, init: RequestInit, callback: string | Callback) {
  const requests = response.followAll('a', detail).concat(response.followAll('a', review));
  requests.push(response.follow('/', init), response.follow('/', callback), request('/', init));
  let next = response.follow('/');
  next = response.follow('/', detail);
  const plain: CrawlRequest[] = [next, ...requests, ...['/a'].map((url) => request(url))];
  return plain.filter((each) => each instanceof CrawlRequest);
}

export const namesParameters = (response: CrawlResponse, ...given: Parameters<CrawlResponse['follow']>) =>
  response.follow(...given);
export const initOfRequest: Parameters<typeof request>[1] = { callback: detail };

export function readsData(response: CrawlResponse): [Product, number] {
  return [response.data, response.data];
}

export function ping(response: CrawlResponse) {
  return response.follow('/', pong);
}
export function pong(response: CrawlResponse) {
  return response.follow('/', { callback: ping });
}

export function wraps<S extends Spider>(spider: S, options: Options) {
  return crawl(spider, options);
}
export const copies = (spider: Spider) => defineSpider({ ...spider, name: 'copy' });
export const parses = (spider: Spider, response: CrawlResponse) =>
  spider.parse?.(response, crawl(spider).run);

const followed = defineSpider({ ...base, parse: (response) => response.followAll('a', detail) });
export const products: Product[] = await crawl(followed, { args: { any: 1 } }).toArray();
export const declared: Product[] = await crawl<Product>(followed, { args: { any: 1 } }).toArray();
export const loaded: Product[] = await crawl<Product>(JSON.parse('{}'), { args: { any: 1 } }).toArray();
crawl(JSON.parse('{}'), { args: { any: 1 } });
yields<Product>()(defineSpider<Product>({ ...base, parse: review }));

// A spider with items of its own keeps their type.
yields<{ name: string }>()(
  defineSpider({ ...base, parse: (response) => response.follow('/', review), callbacks: { detail } }),
);

export function follows<Fn extends Callback>(response: CrawlResponse, callback: Fn): CrawlRequest {
  return response.follow('/', callback);
}
