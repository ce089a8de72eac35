import assert from 'node:assert/strict';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { mapItems } from 'silkline';
import { contextOf } from '../../dist/core/context.js';
import { FieldShares, isFilled } from '../../dist/core/field-shares.js';
import { crawlAll } from '../support/crawling.js';
import { serve } from '../support/site.js';

test('0 and false are filled, and blank values are not', () => {
  for (const value of [0, false, 'a', [0], { a: 1 }, new Date(), 0n]) assert.ok(isFilled(value));
  for (const value of [undefined, null, '', ' \n\u00a0', NaN, [], [''], {}, { a: null }, new Date(NaN)])
    assert.ok(!isFilled(value));
});

test('a field that appears late was empty on the first page, and the number of fields is bounded', () => {
  const shares = new FieldShares();
  shares.watch('offer.price');
  shares.yielded({ a: 1, offer: { price: 2 } }, 'http://me:secret@host/1');
  shares.yielded({ b: 1 }, 'http://host/2');
  const [price, a, , b] = shares.list();
  assert.deepEqual([price.share, price.emptyAt, a.emptyAt], [0.5, 'http://host/2', 'http://host/2']);
  assert.match(b.emptyAt, /host\/1$/);
  assert.doesNotMatch(b.emptyAt, /secret/);
  for (let n = 0; n < 1000; n++) shares.yielded({ [`field ${n}`]: 1 }, undefined);
  assert.equal(shares.list().length, 200);
});

test('fields are counted after the stages, with their page, over all runs of a job', async (t) => {
  const site = await serve(t, { '/1': '5', '/2': 'none', '/3': '7', '/4': '8' });
  const job = mkdtempSync(join(tmpdir(), 'silkline-shares-'));
  t.after(() => rmSync(job, { recursive: true }));
  const spider = {
    start: ['/1', '/2', '/3', '/4'].map(site.url),
    parse: (response) => ({ text: response.text }),
    stages: (run) => [mapItems(run, ({ text }) => ({ price: Number(text) }))],
  };
  const first = await crawlAll(spider, { job, maxPages: 1, concurrency: 1 });
  assert.ok(first.items.length < 4);
  const { run } = await crawlAll(spider, { job });
  assert.deepEqual(contextOf(run).fieldShares.list(), [
    { name: 'price', filled: 3, share: 0.75, emptyAt: site.url('/2') },
  ]);
});
