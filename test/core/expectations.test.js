import assert from 'node:assert/strict';
import { createWriteStream, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { finished, pipeline } from 'node:stream/promises';
import { test } from 'node:test';
import { createGzip, gunzipSync } from 'node:zlib';
import {
  callbacks,
  crawl,
  createRun,
  download,
  json,
  mapItems,
  mergeOptions,
  parse,
  parseOption,
  readJob,
  writeTo,
} from 'silkline';
import { crawlAll } from '../support/crawling.js';
import { tempFolder } from '../support/programs.js';
import { serve, status } from '../support/site.js';

async function shop(t, paths = ['/1', '/2', '/3', '/free']) {
  const site = await serve(t, { '/free': '', '/down': status(500), '/gone': status(404), '*': '5' });
  const parse = ({ url, text }) => ({ url, price: text, seller: { stock: 0 } });
  return { name: 'shop', start: paths.map(site.url), options: { retries: 0, log: 'silent' }, parse };
}

test('a run that meets its expectations exactly ends normally', async (t) => {
  const expect = { minItems: 4, maxFailedShare: 0, fields: { price: 0.75, 'seller.stock': 1 } };
  assert.equal((await crawlAll(await shop(t), { expect })).items.length, 4);
});

test('a missed expectation gives every item to a slow reader, and then names the field, its share and a URL', async (t) => {
  const items = crawl(await shop(t), { expect: { fields: { price: 0.9 } } });
  let count = 0;
  const reading = async () => {
    for await (const _ of items) await new Promise((resolve) => setTimeout(resolve, 10, count++));
  };
  const message =
    /"price" is filled in 75% of the items \(3 of 4\), but 90% is expected. It is empty at http.*\/free$/;
  await assert.rejects(reading, { code: 'EXPECTATION_FAILED', message });
  await assert.rejects(items.run.closed, { code: 'EXPECTATION_FAILED' });
  assert.equal(count, 4);
});

test('all missed expectations are listed, and the feed is whole', async (t) => {
  const file = join(tempFolder(t), 'items.json');
  const expect = { minItems: 5, maxFailedShare: 0.4, fields: { name: 0.5 } };
  const items = crawl(await shop(t, ['/1', '/2', '/down', '/gone']), { expect });
  const message =
    /3 expectations.*produced 2 items.*50% of the pages failed \(2 of 4\).*"name" is filled in 0%.*empty at http/s;
  await assert.rejects(pipeline(items, writeTo(items.run, file)), { message });
  assert.equal(JSON.parse(readFileSync(file, 'utf8')).length, 2);
});

test("the streams of the user's own pipeline finish before the error", async (t) => {
  const spider = await shop(t);
  const file = join(tempFolder(t), 'items.json.gz');
  const options = { expect: { minItems: 5 } };
  const run = createRun(spider, options);
  for (const head of [[crawl(spider, options)], [run.source, download(run), parse(run), callbacks(run)]]) {
    const writing = pipeline(...head, json(), createGzip(), createWriteStream(file));
    await assert.rejects(writing, { code: 'EXPECTATION_FAILED' });
    assert.equal(JSON.parse(gunzipSync(readFileSync(file))).length, 4);
  }
  const items = crawl(spider, options);
  const open = new PassThrough({ objectMode: true }).resume();
  items.pipe(open, { end: false });
  await assert.rejects(finished(items), { code: 'EXPECTATION_FAILED' });
  assert.equal(open.writableEnded, false);
});

test('items are judged as the stages leave them, and a field is not filled if there is no item', async (t) => {
  const spider = await shop(t);
  const expect = { fields: { price: 1 } };
  await crawlAll(
    { ...spider, stages: (run) => [mapItems(run, (item) => ({ price: item.price || '0' }))] },
    { expect },
  );
  await assert.rejects(
    crawlAll({ ...spider, stages: (run) => [mapItems(run, () => null)] }, { expect }),
    /0 of 0/,
  );
});

test('a job is judged as a whole when it has finished, and a cancelled run is not judged', async (t) => {
  const spider = await shop(t);
  const options = { job: join(tempFolder(t), 'job'), expect: { minItems: 4, fields: { price: 0.9 } } };
  await crawlAll(spider, { ...options, maxPages: 2 });
  for (let run = 0; run < 2; run++) await assert.rejects(crawlAll(spider, options), /an expectation.*3 of 4/);
  assert.equal((await readJob(options.job)).state, 'finished');
  await assert.rejects(crawlAll(spider, { expect: { minItems: 4 }, maxPages: 2 }), /produced 2 items/);
  const items = crawl(spider, { expect: { minItems: 9 } });
  for await (const _ of items) break;
  await items.run.closed;
});

test('expectations are read from text, merged and checked', () => {
  const settings = [
    ['expect', '{"minItems":5,"fields":{"a":1}}'],
    ['expect.fields.b.c', '0.5'],
    ['expect.maxFailedShare', '0.1'],
  ];
  assert.deepEqual(mergeOptions(...settings.map((pair) => parseOption(...pair))), {
    expect: { minItems: 5, maxFailedShare: 0.1, fields: { a: 1, 'b.c': 0.5 } },
  });
  assert.throws(() => parseOption('expect.fields.price', '90'), /a share from 0 to 1/);
  assert.throws(() => parseOption('expect.minitems', '5'), /Did you mean "minItems"/);
  const options = { job: 'redis://127.0.0.1:1', expect: { minItems: 1 } };
  assert.throws(() => crawl({ name: 'a', start: [], parse() {} }, options), /does not work with a Redis job/);
});
