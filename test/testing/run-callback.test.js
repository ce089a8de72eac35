import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { group, RetryRequest, rules } from 'silkline';
import { runCallback } from 'silkline/testing';
import { folderWith } from '../cli/support.js';
import { serve } from '../support/site.js';

const url = 'http://127.0.0.1:1/shop/';
const spiderOf = (parse, more) => ({ name: 'test', start: [], parse, ...more });

test('gives the items and requests of a named callback on a saved file, and touches nothing else', async (t) => {
  const site = await serve(t, {});
  const folder = folderWith(t, {
    'page.html': Buffer.from('<meta charset="latin1"><h1>Café</h1><a href="2">next</a>', 'latin1'),
  });
  const refuse = () => assert.fail('must not run');
  const spider = spiderOf(refuse, {
    options: { job: join(folder, 'job'), cache: join(folder, 'cache'), args: { a: 1 } },
    allowedDomains: ['127.0.0.2'],
    open: refuse,
    close: refuse,
    stages: refuse,
    callbacks: {
      async *product(response, run) {
        const stock = (await response.fetch('stock.json')).json();
        yield { name: response.css('h1').text(), ...stock, ...response.data, ...run.args, ...run.state };
        yield group(response.followAll('a', 'product'), { onDone: refuse });
      },
    },
  });
  const { items, requests } = await runCallback(spider, {
    url: site.url('/p/1'),
    file: join(folder, 'page.html'),
    callback: 'product',
    data: { d: 1 },
    args: { b: 2 },
    state: { s: 3 },
    fetches: { 'stock.json': { json: { left: 4 } } },
  });
  assert.deepEqual(items, [{ name: 'Café', left: 4, d: 1, a: 1, b: 2, s: 3 }]);
  assert.deepEqual(
    requests.map((each) => [each.url, each.callback]),
    [[site.url('/p/2'), 'product']],
  );
  assert.deepEqual(
    [site.log, existsSync(join(folder, 'job')), existsSync(join(folder, 'cache'))],
    [[], false, false],
  );
});

test('a page of any status reaches the callback, once', async () => {
  for (const status of [302, 404, 503]) {
    const page = { url, status, headers: { Location: '/x', 'Retry-After': '600' }, body: '<li>a' };
    const { items } = await runCallback(
      spiderOf((response) => ({ status: response.status, li: response.css('li').text() })),
      page,
    );
    assert.deepEqual(items, [{ status, li: 'a' }]);
  }
});

test('works with a pattern, callback middleware and a retry', async () => {
  const body = '<a href="a">a</a><a href="b">b</a>';
  assert.deepEqual(
    (await runCallback(spiderOf(rules([{ allow: /b$/ }])), { url, body })).requests.map((each) => each.url),
    [`${url}b`],
  );
  const callbackMiddleware = [
    async function* (response, next) {
      for await (const item of next(response)) yield { ...item, seen: true };
    },
  ];
  assert.deepEqual(
    (
      await runCallback(
        spiderOf(() => ({}), { options: { callbackMiddleware } }),
        { url, body },
      )
    ).items,
    [{ seen: true }],
  );
  const { requests } = await runCallback(
    spiderOf(() => Promise.reject(new RetryRequest())),
    { url, body },
  );
  assert.deepEqual(
    requests.map((each) => [each.url, each.retried]),
    [[url, 1]],
  );
});

test('faults are thrown', async () => {
  const own = new RangeError('mine');
  const fails = (parse, page, expected) =>
    assert.rejects(runCallback(spiderOf(parse), { url, body: '', ...page }), expected);
  await fails(
    () => Promise.reject(own),
    {},
    (error) => error === own,
  );
  await fails((response) => response.fetch('other'), {}, { code: 'NO_SAVED_PAGE', message: /shop\/other/ });
  await fails(() => ['text'], {}, { code: 'INVALID_OUTPUT' });
  await fails((response) => response.follow('a', 'nope'), {}, { code: 'UNKNOWN_CALLBACK' });
  await fails(() => {}, { callback: 'prase' }, /Did you mean "parse"/);
  await fails(() => {}, { html: '' }, { code: 'UNKNOWN_OPTION' });
  await fails(() => {}, { body: undefined }, { code: 'INVALID_OPTION' });
  await fails(() => {}, { body: undefined, file: 'missing.html' }, /Cannot read the saved page missing.html/);
});
