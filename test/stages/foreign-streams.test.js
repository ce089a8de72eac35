import assert from 'node:assert/strict';
import { compose, Duplex, PassThrough, Writable } from 'node:stream';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { mapItems } from 'silkline';
import { crawlAll, runScript } from '../support/crawling.js';
import { explicit, offline, range } from '../support/pipelines.js';

const start = 'http://127.0.0.1/';
const endless = {
  start,
  *parse() {
    for (let n = 0; ; n++) yield { n };
  },
};

async function* firstThree(items) {
  for await (const item of items) {
    yield item;
    if (item.n === 2) return;
  }
}

/** A program with a spider whose one page gives 100 items. */
function program(rest) {
  return runScript(`
    import { pipeline } from 'node:stream/promises';
    import { CrawlResponse, callbacks, crawl, createRun, download, mapItems, parse } from 'silkline';
    const options = { robots: false, stallTimeout: 50, middleware: [async (request) => new CrawlResponse(request)] };
    const spider = { name: 'test', start: '${start}', options, parse: () => Array(100).fill({}) };
    const piped = (run) => run.source.pipe(download(run)).pipe(parse(run)).pipe(callbacks(run));
    ${rest}`);
}

test('a generator stage that returns early stops the run, and the stages after it finish', async () => {
  const stages = (run) => [firstThree, mapItems(run, () => sleep(5))];
  const { items, stats } = await crawlAll({ ...endless, stages }, offline());
  assert.deepEqual(
    items,
    range(3).map((n) => ({ n })),
  );
  assert.equal(stats.finishReason, 'stopped');
  assert.equal(stats.items, 3 + stats.itemDropsByReason['stage-ended']);
});

test('a generator stage may return without reading', async () => {
  const { items } = await crawlAll({ ...endless, stages: () => [async function* () {}] }, offline());
  assert.deepEqual(items, []);
});

test('a stream stage that ends early fails the run by name', async () => {
  const stages = () => [Duplex.from(firstThree)];
  await assert.rejects(crawlAll({ ...endless, stages }, offline()), { code: 'STAGE_ENDED' });
});

test('a composed sink and an async function may stand last', async () => {
  let count = 0;
  const write = (_item, _encoding, done) => done(void count++);
  const sink = compose(new PassThrough({ objectMode: true }), new Writable({ objectMode: true, write }));
  const consume = async (items) => {
    for await (const _ of items) count++;
  };
  for (const last of [sink, consume]) {
    await crawlAll({ start, parse: () => [{}, {}], stages: () => [last] }, offline());
  }
  assert.equal(count, 4);
});

test('a stage that takes no objects fails the run, and not each callback', async () => {
  const spider = { start, parse: () => ({}), stages: () => [new PassThrough()] };
  await assert.rejects(crawlAll(spider, offline()), { code: 'ERR_INVALID_ARG_TYPE' });
});

test('a stream that waits for run.fetch is no stall', async () => {
  const options = {
    ...offline((url) => (url.pathname === '/slow' ? sleep(400, '') : '')),
    stallTimeout: 150,
  };
  const fetching = (run) =>
    async function* (responses) {
      for await (const response of responses) yield run.fetch(`${start}slow`).then(() => response);
    };
  const { done, items } = explicit({ start, parse: () => ({}) }, options, { responses: [fetching] });
  await done;
  assert.equal(items.length, 1);
});

test('a chain made with pipe needs a listener at its end alone, and none for a break', async () => {
  const { code, stdout } = await program(`
    for await (const _ of piped(createRun(spider))) break;
    const failing = createRun({ ...spider, open() { throw new Error('no'); } });
    await piped(failing).toArray().catch((error) => console.log(error.code));`);
  assert.deepEqual([code, stdout], [0, 'OPEN_FAILED\n']);
});

test('a failure that nobody listens to is not swallowed', async () => {
  const { code, stderr } = await program(
    `piped(createRun({ ...spider, open() { throw new Error('no'); } })).resume();`,
  );
  assert.equal(code, 1);
  assert.match(stderr, /OPEN_FAILED/);
});

test('a pipeline whose last stream nobody reads does not exit as if it had finished', async () => {
  const { stdout } = await program(`
    const items = crawl(spider);
    pipeline(items, mapItems(items.run, () => {})).catch((error) => console.log(error.message));`);
  assert.match(stdout, /Nothing reads the output of "mapItems"/);
});

test('run.idle() in a stage, which waits for itself, fails instead of hanging', async () => {
  const { stdout } = await program(`
    const stages = (run) => [mapItems(run, () => run.idle())];
    await crawl({ ...spider, parse: () => ({}), stages }).toArray().catch((error) => console.log(error.code));`);
  assert.equal(stdout, 'STALLED\n');
});

test('run.idle() alone keeps the process alive after a slow stage', async () => {
  const { code, stdout } = await program(`
    async function* start(run) {
      yield '${start}';
      await run.idle();
      yield '${start}next';
    }
    const stages = (run) => [mapItems(run, () => new Promise((resolve) => setTimeout(resolve, 100)))];
    console.log((await crawl({ ...spider, start, parse: () => ({}), stages }).toArray()).length);`);
  assert.deepEqual([code, stdout], [0, '2\n']);
});
