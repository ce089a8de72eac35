import assert from 'node:assert/strict';
import { test } from 'node:test';
import { categories, rules } from 'silkline';
import { crawlAll } from '../support/crawling.js';
import { links, redirect, serve } from '../support/site.js';

const tagged = (tag) => (response) => ({ seen: `${tag} ${new URL(response.url).pathname}` });
const seenIn = ({ items }) => items.map(({ seen }) => seen).sort();
const callbacks = { product: tagged('product'), brand: tagged('brand') };

test('a page that a redirect leads to gets the rule of its own URL', async (t) => {
  const site = await serve(t, {
    '/': links('/shop/featured', '/product/gone', '/product/moved', '/product/secret', '/product/slug'),
    '/shop/featured': redirect('/product/1'),
    '/product/gone': redirect('/shop/all', 301),
    '/product/moved': redirect('/brand/1'),
    '/product/secret': redirect('/private/1'),
    '/product/slug': redirect('/nice-name'),
    '/shop/all': links('/product/1', '/product/2'),
    '*': 'page',
  });
  for (const ref of [(name) => name, (name) => callbacks[name]]) {
    const parse = rules([
      { allow: '/product/', deny: '/private/', callback: ref('product') },
      { allow: '/brand/', callback: ref('brand') },
      { within: 'nav', callback: tagged('menu') },
      { allow: '/shop/' },
    ]);
    const result = await crawlAll({ start: site.url(), parse, callbacks });
    const products = ['/nice-name', '/product/1', '/product/2'].map((path) => `product ${path}`);
    assert.deepEqual(seenIn(result), ['brand /brand/1', ...products]);
    assert.deepEqual([result.stats.dropsByReason.denied, site.paths().includes('/private/1')], [1, false]);
  }
});

test('deny holds inside another callback, and a redirected start page gets its rule', async (t) => {
  const site = await serve(t, {
    '/': redirect('/product/1'),
    '/product/1': links('/product/1', '/product/2'),
    '/product/2': redirect('/private/1'),
    '*': 'page',
  });
  const inner = rules([{ allow: '/product/', deny: '/private/', callback: callbacks.product }]);
  const result = await crawlAll({ start: site.url(), parse: (response, run) => inner(response, run) });
  assert.deepEqual([seenIn(result), result.stats.dropsByReason.denied], [['product /product/1'], 1]);
});

test('a redirect takes no category and no item from categories()', async (t) => {
  const menu = (...paths) => `<nav>${links(...paths)}</nav>`;
  const list = (...paths) => `<main>${links(...paths)}</main>`;
  let release;
  const redirectsDone = new Promise((resolve) => {
    release = resolve;
  });
  const site = await serve(t, {
    '/': menu('/sale', '/offer', '/home'),
    '/sale': list('/old'),
    '/old': redirect('/home/lamps'),
    '/offer': redirect('/lamp-2'),
    '/home': () => redirectsDone.then(() => `<aside>${links('/home/lamps')}</aside>`),
    '/home/lamps': list('/lamp-1', '/lamp-2'),
    '*': '<h1>lamp</h1>',
  });
  const callback = (response) =>
    response.css('h1').length > 0 ? tagged(response.data.categoryPath)(response) : undefined;
  const parse = categories({ levels: ['nav a', 'aside a'], pager: { items: 'main a', callback } });
  let redirected = 0;
  async function* countRedirected(response, next) {
    yield* next();
    if (response.redirects.length > 0 && ++redirected === 2) release();
  }
  const result = await crawlAll({ start: site.url(), parse }, { callbackMiddleware: [countRedirected] });
  assert.deepEqual(seenIn(result), ['/home,/home/lamps /lamp-1', '/home,/home/lamps /lamp-2']);
});
