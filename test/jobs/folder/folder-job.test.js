import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { test } from 'node:test';
import { categories, categoryTree, crawl, group, readJob, request, writeTo } from 'silkline';
import { crawlAll, ndjsonOf, root, runTypeScript } from '../../support/crawling.js';
import { offline, range } from '../../support/pipelines.js';
import { tempFolder } from '../../support/programs.js';
import { links, serve, status } from '../../support/site.js';
import { counting, newJob, numbersOf } from './support/jobs.js';

test('a stopped job goes on with its state and stats, and a finished one fetches nothing', async (t) => {
  const options = { ...offline(), job: newJob(t) };
  const spider = counting(50, {
    open: ({ state }) => (state.runs = new Set([...(state.runs ?? []), state.runs?.size])),
  });
  const first = await crawlAll(spider, { ...options, maxPages: 20 });
  const second = await crawlAll(spider, options);
  assert.equal(first.items.length, 20);
  assert.deepEqual(numbersOf([...first.items, ...second.items]), range(50));
  assert.deepEqual([second.stats.pages, second.run.state.runs], [50, new Set([undefined, 1])]);
  assert.match(second.log.join(''), /Resuming the job .* Queued requests: 30\./);
  const third = await crawlAll(spider, options);
  assert.deepEqual([third.items, third.stats.pages], [[], 50]);
  assert.match(third.log.join(''), /is finished/);
});

test('a half-read start is neither lost nor crawled twice, and one that was read is not called again', async (t) => {
  const options = { ...offline(), job: newJob(t), lookAhead: 5, maxPages: 25 };
  let calls = 0;
  function* start() {
    calls++;
    for (const n of range(60)) {
      const entry = request(`http://127.0.0.1/${n % 3 ? n : 0}`, { dedupe: n % 3 !== 0, data: n });
      yield n % 10 === 5 ? group([entry], { onDone: 'done', data: 100 + n }) : entry;
    }
  }
  const spider = {
    start,
    parse: ({ data }) => ({ n: data }),
    callbacks: { done: ({ data }) => ({ n: data }) },
  };
  const items = [];
  for (const more of [{}, { startFirst: true }, {}])
    items.push(...(await crawlAll(spider, { ...options, ...more })).items);
  assert.deepEqual(numbersOf(items), [...range(60), 105, 115, 125, 135, 145, 155]);
  assert.equal(calls, 2);
});

test('a request that cannot be stored is reported where it is yielded, and the others are still crawled', async (t) => {
  const spider = counting(1, {
    *parse(response) {
      yield response.follow('/1', { callback: 'page', data: { format: String } });
      yield response.follow('/1', 'page');
    },
    callbacks: { page: () => ({ n: 1 }) },
  });
  const job = newJob(t);
  const { items, errors } = await crawlAll(spider, { ...offline(), job });
  assert.deepEqual(items, [{ n: 1 }]);
  assert.deepEqual([errors.length, errors[0].code, errors[0].url], [1, 'NOT_STORABLE', 'http://127.0.0.1/0']);
  assert.match(errors[0].message, /127\.0\.0\.1\/1: data\.format is a function/);
  assert.equal((await readJob(job)).failures[0].code, 'NOT_STORABLE');
});

test('a closure in start, and a run.state that cannot be stored, fail the run', async (t) => {
  const closure = { start: request('http://127.0.0.1/', { callback() {} }) };
  await assert.rejects(crawlAll(closure, { ...offline(), job: newJob(t) }), { code: 'NOT_STORABLE' });
  const weak = counting(1, {
    parse: (_response, { state }) => void Object.assign(state, { cache: new WeakMap() }),
  });
  await assert.rejects(crawlAll(weak, { ...offline(), job: newJob(t) }), {
    code: 'NOT_STORABLE',
    message: /run\.state: cache is an instance of WeakMap/,
  });
});

test('failures are kept with their reason, and retryFailed continues a finished feed', async (t) => {
  let broken = true;
  const site = await serve(t, (req, res) => (broken && req.url > '/2' ? status(500)(req, res) : 'ok'));
  const job = newJob(t);
  const files = [`${job}.json`, `${job}.ndjson`];
  const spider = counting(0, {
    start: range(5).map((n) => `http://me:secret@${site.url(`/${n}`).slice(7)}`),
  });
  const go = (options) => {
    const items = crawl(spider, { job, log: 'silent', retries: 1, retryDelay: 1, ...options });
    return pipeline(items, writeTo(items.run, files, { overwrite: true }));
  };
  await go();
  const report = await readJob(job);
  assert.deepEqual(
    [report.state, report.failed, report.stats.failed, report.feeds],
    ['finished', 2, 2, files],
  );
  assert.deepEqual(
    report.failures.map(({ code, status }) => `${code} ${status}`),
    ['HTTP_STATUS 500', 'HTTP_STATUS 500'],
  );
  assert.doesNotMatch(JSON.stringify(report), /secret/);
  assert.equal((await readJob(job, { maxFailures: 1 })).failures.length, 1);
  await go({ retryFailed: true });
  assert.equal(site.paths().filter((path) => path === '/3').length, 4, 'it has all its tries again');
  broken = false;
  await go({ retryFailed: true });
  const { state, failed, failures, stats } = await readJob(job);
  assert.deepEqual([state, failed, failures, stats.failed], ['finished', 0, [], 0]);
  assert.deepEqual(numbersOf(JSON.parse(readFileSync(files[0], 'utf8'))), range(5));
  assert.deepEqual(numbersOf(ndjsonOf(readFileSync(files[1], 'utf8'))), range(5));
});

test('a failure that is queued again counts once in its open group', async (t) => {
  let broken = true;
  const spider = {
    start: group(
      range(4).map((n) => request(`http://127.0.0.1/${n}`)),
      { onDone: 'done' },
    ),
    parse: () => assert.ok(!broken),
    callbacks: { done: ({ succeeded, failed }) => ({ succeeded, failed }) },
  };
  const options = { ...offline(), job: newJob(t) };
  await crawlAll(spider, { ...options, maxPages: 2 });
  broken = false;
  assert.deepEqual((await crawlAll(spider, { ...options, retryFailed: true })).items, [
    { succeeded: 4, failed: 0 },
  ]);
});

test("a failure that is queued again leaves its category's failures", async (t) => {
  let broken = true;
  const spider = {
    start: 'http://127.0.0.1/',
    parse: categories({ levels: ['a'], pager: { next: 'a.next', items: 'a', callback: 'product' } }),
    callbacks: { product: () => assert.ok(!broken) },
  };
  const options = {
    ...offline(({ pathname }) => links(pathname === '/' ? '/hats' : '/hat')),
    job: newJob(t),
  };
  assert.equal(categoryTree((await crawlAll(spider, options)).run).failed, 1);
  broken = false;
  const { failed, pending } = categoryTree((await crawlAll(spider, { ...options, retryFailed: true })).run);
  assert.deepEqual([failed, pending], [0, 0]);
});

test('the example of a checkpoint hook writes each product once', async (t) => {
  const cwd = tempFolder(t);
  writeFileSync(join(cwd, 'prices.txt'), 'a line that no checkpoint covers');
  const { code, stderr } = await runTypeScript(join(root, 'examples/checkpoint-hook.ts'), [], { cwd });
  const lines = readFileSync(join(cwd, 'prices.txt'), 'utf8').trimEnd().split('\n');
  assert.deepEqual([code, stderr, lines.length], [0, '', 20]);
  assert.ok(lines.every((line) => /^\w+ \w+: [\d.]+$/.test(line)));
});

test('retryFailed needs a job, and a job is no other kind of URL', async () => {
  await assert.rejects(crawlAll(counting(1), { ...offline(), retryFailed: true }), /needs a "job"/);
  for (const job of ['postgres://me:secret@127.0.0.1/db', 'redis:/127.0.0.1']) {
    const refused = (error) => error.code === 'INVALID_OPTION' && !error.message.includes('secret');
    await assert.rejects(crawlAll(counting(1), { ...offline(), job }), refused);
    await assert.rejects(readJob(job), refused);
  }
});

test('readJob works during the crawl, and makes nothing where there is no job', async (t) => {
  const job = newJob(t);
  await assert.rejects(readJob(job), { code: 'JOB_NOT_FOUND' });
  await assert.rejects(readJob(join(job, '..')), { code: 'JOB_NOT_FOUND' });
  await assert.rejects(readJob(job, { maxFailure: 1 }), /maxFailures/);
  const { items } = await crawlAll(counting(1, { parse: () => readJob(job) }), { ...offline(), job });
  assert.deepEqual([items[0].state, items[0].spider, items[0].format], ['running', 'test', 2]);
});
