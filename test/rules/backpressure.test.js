// Rules 1 and 2: a stalled consumer stops the downloads, and the way back never blocks.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { crawl } from 'silkline';
import { crawlAll } from '../support/crawling.js';
import { offline, range, settled, walk } from '../support/pipelines.js';
import { links, serve } from '../support/site.js';

for (const [size, over] of [
  [100_000, 'middleware'],
  [2000, 'sockets'],
]) {
  test(`a consumer that stops reading on ${size} pages from ${over} halts the downloads, and resumes intact`, async (t) => {
    let served = 0;
    const page = (path) => {
      served++;
      const children = range(10).map((child) => Number(path.slice(1)) * 10 + child + 1);
      return links(...children.filter((child) => child < size).map((child) => `/${child}`));
    };
    const site = await serve(t, (req) => page(req.url));
    const options = { perHost: 32, ...(over === 'middleware' && offline((url) => page(url.pathname))) };
    const items = crawl({ name: 'big', start: site.url('/0'), parse: walk }, options)[Symbol.asyncIterator]();
    const seen = new Set();
    for (const _ of range(50)) seen.add((await items.next()).value.path);

    const halted = await settled(() => served);
    assert.ok(halted - 50 <= 300, `${halted} pages were fetched`);

    let count = 50;
    for await (const item of items) {
      seen.add(item.path);
      count++;
    }
    assert.deepEqual([count, seen.size, served], [size, size, size]);
  });
}

test('one page that yields 100,000 requests does not deadlock', async () => {
  const spider = {
    start: 'http://127.0.0.1/',
    *parse(response) {
      for (const page of range(100_000)) yield response.follow(`/${page}`, 'leaf');
    },
    callbacks: { leaf: () => ({}) },
  };
  const { items } = await crawlAll(spider, offline());
  assert.equal(items.length, 100_000);
});

test('10 MB pages stay within the byte budget while the consumer stalls', async (t) => {
  const page = Buffer.alloc(10_000_000, 'x');
  const site = await serve(t, {
    '/': (_req, res) =>
      void res
        .setHeader('content-type', 'text/html')
        .end(links(...range(20).map((n) => `/${n}`)) + ' '.repeat(page.length)),
    '*': (_req, res) => void res.end(page),
  });
  const byteBudget = 45_000_000;
  const stream = crawl(
    {
      name: 'heavy',
      start: site.url('/'),
      parse: (response) => response.followAll('a', 'page'),
      callbacks: { page: (response) => range(20).map(() => ({ size: response.body.length })) },
    },
    { byteBudget },
  );
  let most = 0;
  stream.run.on('response', (response) => {
    most = Math.max(most, stream.run.progress().heldBytes + response.body.length);
  });
  const items = stream[Symbol.asyncIterator]();
  await items.next();
  await settled(() => stream.run.stats.responses);
  assert.ok(site.paths().length <= 5, `${site.paths().length} pages were fetched`);
  assert.equal(stream.run.progress().heldAt, 'output');

  let count = 1;
  for await (const _ of items) count++;
  assert.equal(count, 400);
  assert.ok(most > 10_000_000 && most <= byteBudget, `${most} bytes were held`);
});

test('a page larger than the whole budget still passes, one at a time', async () => {
  const options = {
    ...offline((url) => (url.pathname === '/' ? links('/a', '/b') : '') + ' '.repeat(5000)),
    byteBudget: 100,
  };
  const { items } = await crawlAll({ start: 'http://127.0.0.1/', parse: walk }, options);
  assert.equal(items.length, 3);
});

test('a callback that yields without end is held by its consumer', async () => {
  let made = 0;
  const parse = function* () {
    for (;;) yield { n: made++ };
  };
  const stream = crawl({ name: 'endless', start: 'http://127.0.0.1/', parse }, offline());
  await stream[Symbol.asyncIterator]().next();
  assert.ok((await settled(() => made)) < 20);
  stream.destroy();
});
