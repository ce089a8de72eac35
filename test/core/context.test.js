import assert from 'node:assert/strict';
import { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { test } from 'node:test';
import { CrawlRequest, callbacks, createRun, defaultOptions, download, parse, RequestError } from 'silkline';
import { counting, newJob } from '../jobs/folder/support/jobs.js';
import { crawlAll } from '../support/crawling.js';
import { offline } from '../support/pipelines.js';

const spider = { name: 'test', start: 'data:,x', parse() {} };

for (const name of ['source', 'download', 'parse']) {
  test(`a checkpoint waits for a user's stream that is named "${name}"`, async (t) => {
    const run = createRun(counting(10), {
      ...offline(),
      job: newJob(t),
      checkpointInterval: 1,
      log: 'silent',
    });
    let written = 0;
    const write = (_item, _encoding, done) => setTimeout(() => done(void written++), 10);
    const stream = new Writable({ objectMode: true, write });
    const unwritten = [];
    run.attach({ name, stream, checkpoint: () => unwritten.push(run.stats.items - written) });
    async function* hidden(items) {
      yield* items;
    }
    await pipeline(run.source, download(run), parse(run), callbacks(run), hidden, stream);
    await run.closed;
    assert.ok(unwritten.length > 1);
    assert.deepEqual(unwritten.filter(Boolean), []);
  });
}

test('no default can be changed, and no two runs share one', () => {
  const [first, second] = [createRun(spider), createRun(spider)];
  const mutable = Object.entries(defaultOptions).filter(([, value]) => typeof value === 'object');
  assert.ok(mutable.length > 5);
  for (const [name, value] of mutable) {
    assert.ok(Object.isFrozen(value), name);
    assert.notEqual(first.options[name], second.options[name], name);
  }
  first.args.category = 'books';
  assert.deepEqual(second.args, {});
});

test('new CrawlRequest() says how to make a request', () => {
  assert.throws(() => new CrawlRequest(), { code: 'INVALID_URL', message: /request\(url, init\)/ });
});

test('a RequestError that a callback throws reaches onError with its code and its request', async () => {
  const cause = new Error('403');
  assert.equal(new RequestError('BLOCKED', 'captcha', { cause }).cause, cause);
  const { items } = await crawlAll({
    ...spider,
    parse() {
      throw new RequestError('BLOCKED', 'captcha');
    },
    onError: ({ code, message, request }) => ({ code, message, url: request.url }),
  });
  assert.deepEqual(items, [{ code: 'BLOCKED', message: 'captcha', url: 'data:,x' }]);
});
