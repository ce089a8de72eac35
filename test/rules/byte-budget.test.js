// Rule 1 where nothing warns of large pages: a small index leads to many at once.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { crawl } from 'silkline';
import { crawlAll } from '../support/crawling.js';
import { explicit, range, settled } from '../support/pipelines.js';
import { links, serve } from '../support/site.js';

const LARGE = Buffer.alloc(2_000_000, 'x');
const byteBudget = 5_000_000;

async function heavy(t, page) {
  const site = await serve(t, {
    '/': links(...range(12).map((n) => `/${n}`)),
    '/small': 'small',
    '*': (_req, res) => void res.end(LARGE),
  });
  const parse = (response) => response.followAll('a', 'page');
  return { site, spider: { name: 'heavy', start: site.url('/'), parse, callbacks: { page } } };
}

const sizes = (response) => range(20).map(() => ({ size: response.body.length }));

test('bodies of a stated length wait for room, each is fetched once, and the wait is no timeout', async (t) => {
  const { site, spider } = await heavy(t, sizes);
  const stream = crawl(spider, { byteBudget, timeout: 2000, idleTimeout: 2000 });
  const items = stream[Symbol.asyncIterator]();
  await items.next();
  await sleep(2000);
  const held = await settled(() => stream.run.progress().heldBytes);
  assert.ok(held <= byteBudget, `${held} bytes were held`);

  let count = 1;
  for await (const { size } of items) count += Number(size === LARGE.length);
  assert.deepEqual([count, site.paths().length], [240, 13]);
});

test('bodies that wait do not keep a side request from its slot', async (t) => {
  const { spider } = await heavy(t, async (response) => ({ text: (await response.fetch('/small')).text }));
  const { items } = await crawlAll(spider, { byteBudget: 1_000_000, perHost: 4, concurrency: 4 });
  assert.equal(items.length, 12);
});

test('bodies that wait do not hide a stall', async (t) => {
  const { spider } = await heavy(t, sizes);
  const keepLarge = () =>
    async function* (responses) {
      for await (const response of responses) if (response.body.length < LARGE.length) yield response;
    };
  const { done } = explicit(spider, { byteBudget, stallTimeout: 100 }, { responses: [keepLarge] });
  await assert.rejects(done, { code: 'STALLED' });
});

test('a break closes the sockets of bodies that wait', async (t) => {
  const { site, spider } = await heavy(t, sizes);
  for await (const _ of crawl(spider, { byteBudget })) break;
  assert.equal(await settled(() => site.sockets.size), 0);
});
