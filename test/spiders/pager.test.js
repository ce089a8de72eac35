import assert from 'node:assert/strict';
import { test } from 'node:test';
import { CrawlResponse, pager, request } from 'silkline';
import { crawlAll } from '../support/crawling.js';
import { serve } from '../support/site.js';
import { file, pathOf, sorted, warningsIn } from './support.js';

const item = (id) => `<a class="item" href="/item/${id}">Item ${id}</a>`;
const next = (page) => `<a class="next" href="/list?page=${page}&amp;sort=a">Next</a>`;
const FIRST = '/list?page=1&sort=a';

/** A listing whose page `n` is `pageAt(n)`. */
function listing(t, pageAt) {
  const route = (req) => pageAt(Number(/page=(\d+)/.exec(req.url)[1]));
  return serve(t, { '/list': route, '*': 'An item' });
}

const listPages = (site) => site.paths().filter((path) => path.startsWith('/list')).length;
const walker = (more) => pager({ next: 'a.next', items: 'a.item', callback: pathOf, ...more });

test('walks the pages and follows each item once', async (t) => {
  const site = await listing(t, (n) => item(n) + item(n) + (n < 3 ? next(n + 1).repeat(2) : ''));
  for (const callback of [pathOf, 'item']) {
    const spider = { start: site.url(FIRST), parse: walker({ callback }), callbacks: { item: pathOf } };
    const { items, log, stats } = await crawlAll(spider);
    assert.deepEqual(
      [sorted(items), warningsIn(log), stats.drops],
      [['/item/1', '/item/2', '/item/3'], [], 0],
    );
  }
});

test('without "items", the callback gets each page of the listing', async (t) => {
  const site = await listing(
    t,
    (n) => `<img src="${n}.png">${n < 3 ? next(n + 1) : '<a class="next" href="#">'}`,
  );
  const callback = (response) => ({ src: response.css('img').attr('src') });
  const { items } = await crawlAll({ start: site.url(FIRST), parse: pager({ next: 'a.next', callback }) });
  assert.deepEqual(sorted(items, 'src'), ['1.png', '2.png', '3.png']);
});

const LOOPS = {
  'a link back to the first page': [(n) => item(n) + next((n % 3) + 1), 3],
  'a link to the page itself': [(n) => item(n) + next(Math.min(n + 1, 3)), 3],
  'the last page again under ever new numbers': [(n) => item(Math.min(n, 3)) + next(n + 1), 3],
  'the first page again under new numbers': [(n) => item(n > 3 ? 1 : n) + next(n + 1), 3],
  'a cycle of pages under new numbers': [(n) => item(n < 3 ? n : 3 + (n % 5)) + next(n + 1), 7],
};

for (const [loop, [pageAt, count]] of Object.entries(LOOPS)) {
  test(`stops at ${loop}`, async (t) => {
    for (const items of ['a.item', undefined]) {
      const site = await listing(t, pageAt);
      const start = request(site.url(FIRST), { dedupe: false });
      const crawled = await crawlAll({ start, parse: walker({ items }) }, { maxPages: 100 });
      assert.equal(crawled.stats.finishReason, 'finished');
      if (items || count === 3) assert.equal(crawled.items.length, count);
      assert.ok(listPages(site) <= count * 2);
    }
  });
}

test('passes a few empty pages, and gives up on endless ones', async (t) => {
  const site = await listing(t, (n) => (n === 4 ? item(n) : '') + next(n + 1));
  const { items, log } = await crawlAll({ start: site.url(FIRST), parse: walker({ maxEmptyPages: 5 }) });
  assert.deepEqual([sorted(items), listPages(site)], [['/item/4'], 9]);
  assert.match(log.join(), /after 5 pages without items/);
});

test('warns if a setting of the run drops the next page', async (t) => {
  for (const [setting, reason, link, options] of [
    ['allowedDomains', 'offsite', 'http://backend.test/list?page=2'],
    ['maxDepth', 'depth', '/list?page=2', { maxDepth: 0 }],
    ['maxUrlLength', 'url-length', `/list?cursor=${'x'.repeat(200)}`, { maxUrlLength: 100 }],
  ]) {
    const site = await serve(t, () => `<a class="next" href="${link}">next</a>`);
    const parse = pager({ next: 'a.next', callback: () => ({}) });
    const { log, stats } = await crawlAll(
      { start: site.url(), allowedDomains: ['127.0.0.1'], parse },
      options,
    );
    assert.deepEqual(stats.dropsByReason, { [reason]: 1 });
    assert.match(warningsIn(log).join(), new RegExp(`listing ends at .*"${setting}" excludes its next page`));
  }
});

test('stops at "maxPages", and its state does not grow on the way', async (t) => {
  const site = await listing(t, (n) => `${n}${next(n + 1)}`);
  const callback = (response) => ({ size: JSON.stringify(response.request.data).length });
  const { items } = await crawlAll({
    start: site.url(FIRST),
    parse: pager({ next: 'a.next', callback, maxPages: 40 }),
  });
  assert.equal(items.length, 40);
  assert.equal(items[39].size, items[10].size);
});

test('functions page through an API, with requests of their own', async (t) => {
  const site = await serve(t, {
    '/api': async (req, res) => {
      const page = req.method === 'POST' ? JSON.parse(Buffer.concat(await req.toArray())).page : 1;
      file(JSON.stringify({ ids: [page], next: page < 3 ? page + 1 : null }), 'application/json')(req, res);
    },
    '*': 'An item',
  });
  const parse = pager({
    next: (response) =>
      response.json().next && response.follow('/api', { json: { page: response.json().next } }),
    items: async (response) =>
      response.json().ids.map((id) => response.follow(`/item/${id}`, { data: { id } })),
    callback: (response) => response.data,
  });
  const { items, log } = await crawlAll({ start: request(site.url('/api'), { data: { shop: 7 } }), parse });
  assert.deepEqual(new Set(items), new Set([1, 2, 3].map((id) => ({ shop: 7, id }))));
  assert.deepEqual(warningsIn(log), []);
});

test('the next page is asked for like the first, but headers stay on their origin', async (t) => {
  const other = await serve(t, { '/': 'The end' });
  const site = await listing(t, (n) => (n === 1 ? next(2) : `<a class="next" href="${other.url()}">`));
  const start = request(site.url(FIRST), { headers: { 'x-key': 'k' }, retries: 7 });
  const callback = ({ request: { headers, overrides } }) => ({
    key: headers['x-key'],
    retries: overrides?.retries,
  });
  const { items } = await crawlAll({ start, parse: pager({ next: 'a.next', callback }) });
  const first = { key: 'k', retries: 7 };
  assert.deepEqual(items, [first, first, { key: undefined, retries: undefined }]);
});

test('bad options are refused when the spider is written', () => {
  assert.throws(() => pager({ next: 'a' }), /needs the option "callback"/);
  assert.throws(() => pager({ next: 'a', item: 'b', callback: 'c' }), /"items"/);
});

test('a match that is no link stands for the links inside it', async (t) => {
  const site = await listing(t, (n) => `<div>${item(n)}${item(-n)}</div><li>${n < 2 ? next(2) : 'End'}</li>`);
  const { items } = await crawlAll({ start: site.url(FIRST), parse: walker({ next: 'li', items: 'div' }) });
  assert.deepEqual(sorted(items), ['/item/-1', '/item/-2', '/item/1', '/item/2']);
});

test('without "next", the pager follows nextPage()', async (t) => {
  const site = await listing(t, (n) => item(n) + (n < 3 ? next(n + 1) : ''));
  const { items } = await crawlAll({ start: site.url(FIRST), parse: walker({ next: undefined }) });
  assert.equal(items.length, 3);
});

test('the walk goes on where "items" matches the next link too', async (t) => {
  const site = await listing(t, (n) => item(n) + (n < 3 ? next(n + 1) : ''));
  const { items } = await crawlAll({ start: site.url(FIRST), parse: walker({ items: 'a' }) });
  assert.deepEqual(sorted(items), ['/item/1', '/item/2', '/item/3']);
});

test('a "next" that throws, or gives no link, is reported and costs no item', async (t) => {
  const site = await listing(t, (n) => item(n) + (n < 2 ? next(2) : ''));
  const careless = (response) => response.css('a.next').attr('href').trim();
  for (const [options, paths, message] of [
    [{ next: careless }, ['/item/1', '/item/2'], /Skipped the next page of .*page=2.*TypeError/],
    [{ next: careless, items: undefined }, [FIRST, '/list?page=2&sort=a'], /TypeError/],
    [{ next: () => 2 }, ['/item/1'], /must return URLs.*returned (the number )?2/],
  ]) {
    const { items, log, stats } = await crawlAll({ start: site.url(FIRST), parse: walker(options) });
    assert.deepEqual([sorted(items), stats.errors], [paths, 1]);
    assert.match(log.join(''), message);
  }
});

const CURSORS = {
  'the URL': (cursor) => [`/api?cursor=${cursor}`],
  'the body': (cursor) => ['/api', { method: 'POST', body: cursor }],
  'a header': (cursor) => ['/api', { headers: { 'x-cursor': cursor } }],
};

/** Crawls an API whose page `n` has the ids `idsAt(n)`, and a cursor while `idsAt(n + 1)` gives a list. */
function crawlApi(idsAt, send, options) {
  const answer = async (sent) => {
    const at = Number(sent.headers['x-cursor'] ?? sent.body ?? new URL(sent.url).searchParams.get('cursor'));
    const headers = { 'content-type': 'application/json', 'x-next': idsAt(at + 1) && String(at + 1) };
    return new CrawlResponse(sent, { headers, body: JSON.stringify({ ids: idsAt(at) }) });
  };
  const parse = pager({
    next: (response) => response.headers['x-next'] && response.follow(...send(response.headers['x-next'])),
    callback: (response) => response.json().ids.map((id) => ({ id })),
    ...options,
  });
  return crawlAll({ start: 'http://127.0.0.1/api', parse }, { middleware: [answer] });
}

for (const [place, send] of Object.entries(CURSORS)) {
  test(`follows a cursor in ${place} past equal empty pages, and warns where it stops`, async () => {
    const pages = [[], [1], [], [], [], [2]];
    const { items, log } = await crawlApi((n) => pages[n], send);
    assert.deepEqual([sorted(items, 'id'), warningsIn(log)], [[1, 2], []]);
    const wrapped = await crawlApi((n) => pages[n], send, { callback: (response) => response.json() });
    assert.equal(wrapped.items.length, pages.length);
    for (const [idsAt, options, warning] of [
      [() => [], { maxEmptyPages: 3 }, /after 3 pages without items/],
      [() => [1], {}, /repeats an earlier page/],
      [(n) => [n], { maxPages: 2 }, /"maxPages" is 2/],
    ]) {
      assert.match(warningsIn((await crawlApi(idsAt, send, options)).log).join(), warning);
    }
  });
}

test('warns if "next" gives the same API request again', async () => {
  const { log } = await crawlApi(
    (n) => [n],
    () => ['/api'],
  );
  assert.match(warningsIn(log).join(), /the same request again/);
});
