// A shop whose products a test can change between runs, and a spider that reports the changes.
import { join } from 'node:path';
import { onlyChanged } from 'silkline';
import { crawlAll } from '../../support/crawling.js';
import { tempFolder } from '../../support/programs.js';
import { links, serve } from '../../support/site.js';

/** `products` maps each path to its item, or to a status to answer with. The home page links to them all. */
export async function openShop(t, products) {
  const site = await serve(t, async (req, res) => {
    const name = req.url.slice(1);
    await shop.onRequest?.(name);
    const product = name === '' ? shop.home : (shop.products[name] ?? 404);
    if (typeof product === 'number') return void res.writeHead(product).end();
    if (name === '') return links(...Object.keys(shop.products));
    const body = JSON.stringify({ sku: name, ...product });
    const etag = `"${Buffer.from(body).toString('hex')}"`;
    res.setHeader('etag', etag).setHeader('cache-control', 'no-cache');
    return req.headers['if-none-match'] === etag ? void res.writeHead(304).end() : body;
  });
  const folder = tempFolder(t);
  const shop = { products, site, folder, store: join(folder, 'changes'), job: join(folder, 'job') };
  shop.spider = (options = {}, after = () => []) => ({
    name: 'shop',
    start: site.url('/'),
    options: { robots: false, retries: 0 },
    parse: (response) => response.followAll('a', 'product'),
    callbacks: { product: (response) => JSON.parse(response.text) },
    stages: (run) => [onlyChanged(run, { store: shop.store, key: 'sku', ...options }), ...after(run)],
  });
  shop.crawl = (options, after) => crawlAll(shop.spider({}, after), options);
  shop.changes = async (options, after) => changesOf((await shop.crawl(options, after)).items);
  return shop;
}

export function changesOf(items) {
  return items.map(({ change, sku }) => `${change} ${sku}`).sort();
}

/** Crawls a page that yields `items`, with no network. */
export function compareItems(store, items, options = {}, runOptions = {}) {
  const spider = {
    start: 'data:text/html,',
    parse: () => items,
    stages: (run) => [onlyChanged(run, { store, key: 'sku', ...options })],
  };
  return crawlAll(spider, runOptions);
}
