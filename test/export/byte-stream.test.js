import assert from 'node:assert/strict';
import { once } from 'node:events';
import { Writable } from 'node:stream';
import { test } from 'node:test';
import { crawl, ndjson } from 'silkline';
import { offline, settled } from '../support/pipelines.js';

test('the items of one turn go out in one write, without waiting for more', async () => {
  const stream = ndjson();
  stream.write({ n: 0 });
  await once(stream, 'data');
  for (const n of [1, 2, 3]) stream.write({ n });
  assert.equal(String(await once(stream, 'data')), '{"n":1}\n{"n":2}\n{"n":3}\n');
});

test('a consumer that stalls behind an exporter halts the crawl within 300 pages', async () => {
  const parse = ({ url }) => ({ url });
  const start = function* () {
    for (let page = 0; ; page++) yield `http://127.0.0.1/${page}`;
  };
  const items = crawl({ name: 'x', start, parse }, offline());
  items.pipe(ndjson()).pipe(new Writable({ highWaterMark: 1, write() {} }));
  const pages = await settled(() => items.run.stats.pages);
  items.destroy();
  assert.ok(pages > 0 && pages < 300, `${pages} pages`);
});
