// Trouble is never a removal, and the store advances only once the outputs have the changes.
import assert from 'node:assert/strict';
import { createWriteStream, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { test } from 'node:test';
import {
  callbacks,
  crawl,
  createRun,
  defineItem,
  download,
  json,
  mapItems,
  onlyChanged,
  parse,
  writeTo,
} from 'silkline';
import { crawlAll, ndjsonOf } from '../support/crawling.js';
import { changesOf, openShop } from './support/shop.js';

/** A shop whose store knows a, b and c. Since then, b has changed and c has gone. */
async function changedShop(t) {
  const shop = await openShop(t, { a: { price: 1 }, b: { price: 2 }, c: { price: 3 } });
  await shop.crawl();
  shop.products = { b: { price: 5 }, a: { price: 1 } };
  return shop;
}

const failOn = (sku) => (item) => {
  if (item.sku === sku) throw new Error('no');
};

test('a page that answered 500 is not removed, and is not added when it is back', async (t) => {
  const shop = await changedShop(t);
  shop.products.a = 500;
  const { items, log } = await shop.crawl();
  assert.deepEqual(changesOf(items), ['changed b']);
  assert.match(log.join(''), /Nothing is reported as removed, because the crawl had failures/);
  shop.products.a = { price: 1 };
  assert.deepEqual(await shop.changes(), ['removed c']);
});

test('nothing is removed after a stop, a start page that is gone, a failed stage or a missed expectation', async (t) => {
  const shop = await changedShop(t);
  assert.deepEqual(await shop.changes({ maxPages: 2 }), ['changed b']);
  shop.home = 404;
  assert.deepEqual(await shop.changes(), []);
  shop.home = undefined;
  const spider = shop.spider();
  const stages = (run) => [mapItems(run, failOn('a')), ...spider.stages(run)];
  assert.deepEqual((await crawlAll({ ...spider, stages })).items, []);
  shop.products.b = { price: 6 };
  const items = [];
  const reading = async () => {
    for await (const item of crawl(spider, { log: 'silent', expect: { minItems: 3 } })) items.push(item);
  };
  await assert.rejects(reading, { code: 'EXPECTATION_FAILED' });
  assert.deepEqual(changesOf(items), ['changed b']);
  assert.deepEqual(await shop.changes({ expect: { minItems: 2, fields: { price: 1 } } }), ['removed c']);
});

test('the store stays as it is if the reader leaves, even at the last item, or an output fails', async (t) => {
  const shop = await changedShop(t);
  const items = crawl(shop.spider(), { log: 'silent' });
  for await (const { change } of items) {
    await new Promise((resolve) => setTimeout(resolve, 30));
    if (change === 'removed') break;
  }
  await items.run.closed;
  const failsToClose = (run) => [mapItems(run, () => {}, { close: () => Promise.reject(new Error('full')) })];
  await assert.rejects(shop.crawl({}, failsToClose), { code: 'CLOSE_FAILED' });
  const onlyFirst = ({ stats }) =>
    async function* (changes) {
      for await (const change of changes) {
        while (!stats.counters.itemsRemoved) await new Promise(setImmediate);
        return yield change;
      }
    };
  shop.products.d = { price: 1 };
  assert.equal((await shop.changes({}, (run) => [onlyFirst(run)])).length, 1);
  assert.deepEqual(await shop.changes(), ['added d', 'changed b', 'removed c']);
});

test('the store advances only after the streams of a pipeline have finished', async (t) => {
  const shop = await changedShop(t);
  const sink = (final) => new Writable({ write: (_chunk, _encoding, done) => done(), final });
  const spider = shop.spider();
  const newRun = () => createRun(spider, { log: 'silent' });
  const byHand = (run) => [run.source, download(run), parse(run), callbacks(run), ...spider.stages(run)];
  const [whole, inParts] = [crawl(spider, { log: 'silent' }), newRun()];
  for (const [run, ...head] of [
    [whole.run, whole],
    [inParts, ...byHand(inParts)],
  ]) {
    const failing = sink((done) => setImmediate(done, new Error('no room')));
    await assert.rejects(pipeline(...head, json(), failing), /no room/);
    await assert.rejects(run.closed, /no room/);
  }
  const aborter = new AbortController();
  const items = crawl(shop.spider(), { log: 'silent', signal: aborter.signal });
  const hanging = sink(() => aborter.abort());
  await assert.rejects(pipeline(items, json(), hanging), { code: 'ABORT_ERR' });
  const file = join(shop.folder, 'out.json');
  await pipeline(...byHand(newRun()), json(), createWriteStream(file));
  assert.deepEqual(changesOf(JSON.parse(readFileSync(file, 'utf8'))), ['changed b', 'removed c']);
  shop.products.d = { price: 1 };
  await pipeline(crawl(shop.spider(), { log: 'silent' }), json(), sink());
  assert.deepEqual(await shop.changes(), []);
});

test('a change that a later stage or a feed has lost comes again', async (t) => {
  const shop = await changedShop(t);
  shop.products.d = { price: 1 };
  assert.deepEqual(await shop.changes({}, (run) => [mapItems(run, failOn('b'))]), ['added d']);
  const file = join(shop.folder, 'out.ndjson');
  const withoutKey = (run) => [
    mapItems(run, ({ price }) => ({ price })),
    writeTo(run, file, { filter: failOn() }),
  ];
  assert.match((await shop.crawl({}, withoutKey)).log.join(''), /Not every change reached the output/);
  assert.deepEqual(await shop.changes({}, (run) => [mapItems(run, failOn('c'))]), ['changed b']);
  assert.deepEqual(await shop.changes(), ['removed c']);
});

test('a job that is stopped, resumed and retried writes each change once', async (t) => {
  const shop = await changedShop(t);
  Object.assign(shop.products, { d: 500, e: { price: 1 } });
  const file = join(shop.folder, 'out.ndjson');
  async function written(options, lose) {
    await shop.crawl({ job: shop.job, ...options }, (run) => [
      mapItems(run, failOn(lose)),
      writeTo(run, file),
    ]);
    return changesOf(ndjsonOf(readFileSync(file, 'utf8')));
  }
  assert.deepEqual(await written({ maxPages: 3 }), ['changed b']);
  assert.deepEqual(await written({}, 'e'), ['changed b']);
  shop.products.d = { price: 4 };
  const all = ['added d', 'added e', 'changed b', 'removed c'];
  assert.deepEqual(await written({ retryFailed: true }), all);
  assert.deepEqual(await written({ retryFailed: true }), all);
  rmSync(shop.job, { recursive: true });
  assert.deepEqual(await shop.changes({ job: shop.job }), []);
});

test('a retry repairs a declared item that failed after the comparison', async (t) => {
  const shop = await openShop(t, { a: { price: 1 } });
  const Offer = defineItem({ sku: {}, price: { serializer: String } });
  const spider = (lose) => ({
    ...shop.spider(),
    stages: (run) => [
      mapItems(run, (item) => Offer(item)),
      onlyChanged(run, { store: shop.store, key: 'sku' }),
      mapItems(run, failOn(lose)),
    ],
  });
  await crawlAll(spider('a'), { job: shop.job });
  assert.deepEqual(changesOf((await crawlAll(spider(), { job: shop.job, retryFailed: true })).items), [
    'added a',
  ]);
  assert.deepEqual((await crawlAll(spider())).items, []);
});

test('a job removes nothing if it began without the store, or another crawl has used the store since', async (t) => {
  const shop = await changedShop(t);
  await crawlAll({ ...shop.spider(), stages: undefined }, { job: shop.job, maxPages: 2 });
  assert.deepEqual(await shop.changes({ job: shop.job }), []);
  const job = `${shop.job}2`;
  assert.deepEqual(await shop.changes({ job, maxPages: 2 }), ['changed b']);
  assert.deepEqual(await shop.changes({ maxPages: 1 }), []);
  const { items, log } = await shop.crawl({ job });
  assert.deepEqual(items, []);
  assert.match(log.join(''), /part of this job ran without the changes store/);
});
