import assert from 'node:assert/strict';
import { PassThrough, Readable } from 'node:stream';
import { test } from 'node:test';
import { crawlAll } from '../support/crawling.js';
import { offline } from '../support/pipelines.js';

const list = Buffer.from('\ufeffhttp://127.0.0.1/é\r\n\r\nhttp://127.0.0.1/b\rhttp://127.0.0.1/c');
const byteByByte = () => [...list].map((byte) => Buffer.of(byte));
const parse = ({ url }) => ({ path: decodeURI(new URL(url).pathname) });

const forms = {
  'a byte stream': () => Readable.from(byteByByte(), { objectMode: false }),
  'a stream of text': () => new PassThrough({ encoding: 'utf8' }).end(list),
  'an object stream of buffers': () => Readable.from(byteByByte()),
  'a Web Stream': () => new Blob([list]).stream(),
};

for (const [form, start] of Object.entries(forms)) {
  test(`${form} as start is read line by line`, async () => {
    const { items } = await crawlAll({ start, parse }, offline());
    assert.deepEqual(items.map(({ path }) => path).sort(), ['/b', '/c', '/é']);
  });
}

test('a byte stream that is cut off fails the run', async () => {
  const start = new PassThrough();
  start.write('http://127.0.0.1/a\n');
  await assert.rejects(crawlAll({ start, parse: () => void start.destroy() }, offline()), {
    code: 'START_FAILED',
  });
});

test('a byte stream that has already ended is an empty start', async () => {
  const start = new PassThrough().end(list);
  await start.toArray();
  assert.deepEqual((await crawlAll({ start, parse }, offline())).items, []);
});
