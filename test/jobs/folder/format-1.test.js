// Every release must pass this with the fixture as it is.
import assert from 'node:assert/strict';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { test } from 'node:test';
import { gunzipSync } from 'node:zlib';
import { parse } from 'csv-parse/sync';
import { categoryTree, crawl, readJob, writeTo } from 'silkline';
import { ndjsonOf, root } from '../../support/crawling.js';
import { tempFolder } from '../../support/programs.js';
import { serve } from '../../support/site.js';
import spider, { FAR, FEEDS, pages, SITE, servedAt, VALUES } from './support/fixture-spider.js';

function copyOfFixture(t) {
  const folder = tempFolder(t);
  cpSync(join(root, 'test/fixtures/job-format-1'), folder, { recursive: true });
  return folder;
}

test('a job of format 1 can be read', async (t) => {
  const { stats, failures, ...report } = await readJob(join(copyOfFixture(t), 'job'));
  const counts = { queued: 6, failed: 1, startRead: false };
  assert.deepEqual(report, { spider: 'fixture', format: 1, state: 'stopped', feeds: FEEDS, ...counts });
  assert.deepEqual([stats.pages, stats.retries], [7, 1]);
  assert.deepEqual([failures[0].url, failures[0].status], [`${SITE}/broken`, 500]);
});

test('a killed job of format 1 resumes with all that it kept', async (t) => {
  const folder = copyOfFixture(t);
  const site = await serve(t, pages(false));
  let form;
  const onPage = (response) => {
    if (response.url.endsWith('/form')) form = response.request;
  };
  const go = async (options) => {
    const middleware = [servedAt(site.origin)];
    const items = crawl(spider, {
      job: join(folder, 'job'),
      middleware,
      args: { onPage },
      log: 'silent',
      ...options,
    });
    await pipeline(items, writeTo(items.run, FEEDS));
    return items.run;
  };

  assert.equal((await go({ maxPages: 6 })).stats.missing.requests, 1);
  assert.equal((await readJob(join(folder, 'job'))).format, 2);
  assert.deepEqual(site.paths(), ['/unread', '/hat/2', '/boot/1', '/part/2', '/form', '/apart']);
  assert.deepEqual([form.data, form.overrides], [VALUES, { timeout: 60_000 }]);

  const now = Date.now;
  t.mock.method(Date, 'now', () => now() + FAR);
  const run = await go({ retryFailed: true });
  assert.deepEqual(site.paths().slice(6), ['/broken', '/far']);
  assert.equal(run.stats.complete, true);
  assert.deepEqual(run.state, { values: VALUES, pages: 12 });
  assert.deepEqual(
    categoryTree(run).children.map(({ pages, done }) => [pages, done]),
    [
      [3, true],
      [2, true],
    ],
  );
  assert.equal((await readJob(join(folder, 'job'))).state, 'finished');

  const plain = 'GET  visitor=first undefined';
  const texts = {
    ...Object.fromEntries(
      ['/target', '/part/1', '/again', '/hat/1', '/unread', '/hat/2', '/boot/1', '/part/2', '/far'].map(
        (id) => [id, plain],
      ),
    ),
    'every page': '',
    whole: '/part/1,/part/2',
    '/form': 'POST a=1 visitor=first kept',
    '/apart': 'GET  undefined undefined',
    '/broken': '',
  };
  const rows = parse(readFileSync(join(folder, FEEDS[0])), { columns: true });
  const lines = ndjsonOf(gunzipSync(readFileSync(join(folder, FEEDS[1]))).toString());
  for (const found of [rows, lines]) {
    assert.deepEqual(found.map(({ id, text = '' }) => [id, text]).sort(), Object.entries(texts).sort());
    assert.deepEqual(
      found.filter(({ late }) => late).map(({ id }) => id),
      ['/form'],
    );
  }
});
