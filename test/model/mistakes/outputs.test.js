import assert from 'node:assert/strict';
import { test } from 'node:test';
import { group, pager, request } from 'silkline';
import { assertOneWarning, crawlShop, onHome, start } from './support.js';

const names = (response) => response.css('ul a').map((link) => link.text());

const reusing = {
  'an item': onHome(function* (response) {
    const item = {};
    for (item.name of names(response)) yield item;
  }),
  'an item in a returned array': onHome((response) => {
    const item = {};
    return names(response).map((name) => Object.assign(item, { name }));
  }),
  'a list inside an item': onHome(function* (response) {
    const tags = [];
    for (tags[0] of names(response)) yield { tags };
  }),
  data: onHome(function* (response) {
    const data = {};
    for (data.name of names(response)) yield response.follow(`/${data.name}`, { callback: 'detail', data });
  }),
  'an object inside data, in a returned array': onHome((response) => {
    const item = {};
    return names(response).map((name) =>
      response.follow(name, { data: { item: Object.assign(item, { name }) } }),
    );
  }),
  'the data that followAll shares': onHome(
    (response) => response.followAll('ul a', { callback: 'detail', data: {} }),
    {
      detail: (response) => Object.assign(response.data, { url: response.url }),
    },
  ),
  'the data of start requests': {
    *start() {
      const data = {};
      for (data.page of [1, 2]) yield request(`${start}${data.page}`, { data });
    },
    parse() {},
  },
};

for (const [what, spider] of Object.entries(reusing)) {
  test(`a changed object that is used again as ${what} gets one warning`, async () => {
    assertOneWarning(await crawlShop(spider), /used the same object again.*\{ \.\.\.(item|data) \}/);
  });
}

test('an item that is reused long after the first pages gets the warning too', async () => {
  const item = {};
  const spider = {
    start: Array.from({ length: 40 }, (_, page) => `${start}${page}`),
    parse: ({ url }) => (url.endsWith('/39') ? [item, item] : { url }),
  };
  assertOneWarning(await crawlShop(spider), /used the same object again as an item/);
});

test('an item that is filled in along a chain of pages or in a group gets no warning', async () => {
  const shop = { name: 'shop' };
  const spider = onHome(
    function* (response) {
      for (const name of names(response)) {
        const next = response.follow(name, { callback: 'detail', data: { shop } });
        next.data.item = { name };
        yield next;
      }
      yield group(response.followAll('ul a', 'member'), { data: { urls: [] }, onDone: (done) => done.data });
    },
    {
      detail(response) {
        response.data.item.price = 1;
        return response.follow(`${response.url}/stock`, { callback: 'stock', data: response.data });
      },
      stock: ({ data }) => Object.assign(data.item, { stock: 2, shop: data.shop }),
      member: (response) => void response.group.data.urls.push(response.url),
    },
  );
  const { items, warnings } = await crawlShop(spider);
  assert.equal(items.length, 4);
  assert.deepEqual(warnings, []);
});

function* returning() {
  yield { kind: 'list' };
  return { kind: 'page' };
}

for (const [where, parse, options] of [
  ['a generator', returning],
  [
    'an async generator',
    async function* () {
      return yield* returning();
    },
  ],
  ['a pattern', pager({ next: '.none', callback: returning })],
  ['callback middleware', returning, { callbackMiddleware: [(_response, next) => next()] }],
]) {
  test(`a value that is returned in ${where} gets one warning`, async () => {
    const result = await crawlShop({ start: [start, `${start}1`], parse }, options);
    assert.equal(result.items.length, 2);
    assertOneWarning(result, /returned is ignored: an object with the keys kind.*"yield value"/);
  });
}

test('a generator still runs its finally when the crawl stops', async () => {
  let closed = 0;
  function* parse() {
    try {
      for (let n = 0; n < 100_000; n++) yield { n };
    } finally {
      closed++;
    }
  }
  await crawlShop({ parse }, { maxItems: 3 });
  assert.equal(closed, 1);
});

for (const [field, parse] of [
  ['title', (response) => ({ title: response.css('h1').text })],
  ['links.text', (response) => ({ links: response.css('a').map((link) => ({ text: link.text })) })],
]) {
  test(`a method without parentheses in the field ${field} gets one warning`, async () => {
    const result = await crawlShop({ start: [start, `${start}?again`], parse });
    assertOneWarning(result, new RegExp(`field "${field}" is a function.*: text\\(\\)`));
  });
}
