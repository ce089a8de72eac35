import assert from 'node:assert/strict';
import { Transform } from 'node:stream';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { crawl, mapItems, readJob } from 'silkline';
import { counting, newJob, numbersOf } from '../jobs/folder/support/jobs.js';
import { crawlAll, keptLog } from '../support/crawling.js';
import { offline, range } from '../support/pipelines.js';
import { until } from '../support/programs.js';

const often = (t, more) => ({
  ...offline(() => sleep(1, '')),
  job: newJob(t),
  checkpointInterval: 1,
  log: 'warn',
  ...more,
});

/** A promise with the function that resolves it. */
function gate() {
  let open;
  return Object.assign(new Promise((resolve) => (open = resolve)), { open });
}

const SLOW_STAGES = {
  mapItems: (run) => mapItems(run, (item) => sleep(3, item), { concurrency: 2 }),
  'a Transform': () =>
    new Transform({ objectMode: true, transform: (item, _, done) => void setTimeout(done, 2, null, item) }),
  'an async generator': () =>
    async function* (items) {
      for await (const item of items) yield await sleep(2, item);
    },
};

for (const [name, stage] of Object.entries(SLOW_STAGES)) {
  test(`at a checkpoint every item has passed ${name} and the loop that reads them`, async (t) => {
    const items = crawl(counting(150, { stages: (run) => [stage(run)] }), often(t, { concurrency: 2 }));
    const seen = [];
    let done = 0;
    items.run.attach({ checkpoint: () => seen.push([done, items.run.stats.items]) });
    for await (const _ of items) {
      await sleep(1);
      done++;
    }
    assert.ok(
      seen.some(([count]) => count > 0 && count < 150),
      'there was one in mid-crawl',
    );
    assert.deepEqual(
      seen.filter(([count, yielded]) => count !== yielded),
      [],
    );
  });
}

test('a hook that notes its place in run.state gets each item exactly once, however the runs end', async (t) => {
  const options = often(t, { concurrency: 2 });
  const output = [];
  for (let runs = 0, finished = false; !finished; runs++) {
    assert.ok(runs < 100);
    const items = crawl(counting(120), options);
    const { state } = items.run;
    let [checkpoints, since] = [0, 0];
    items.run.attach({
      open: () => (output.length = state.length ?? 0),
      checkpoint() {
        state.length = output.length;
        if (output.length > 0) checkpoints++;
      },
    });
    for await (const item of items) {
      output.push(item);
      if (checkpoints > 1 && ++since > 3) break;
    }
    await items.run.closed;
    finished = (await readJob(options.job)).state === 'finished';
    assert.ok(runs > 0 || !finished);
  }
  assert.deepEqual(numbersOf(output), range(120));
});

test('a callback that does not end is named in a warning, the crawl goes on, and checkpoints come back', async (t) => {
  const [stuck, last] = [gate(), gate()];
  const spider = counting(40, {
    parse: async ({ url }) => (await (url.endsWith('/0') && stuck)) || { url },
  });
  const { start } = spider;
  spider.start = async function* () {
    yield* start;
    await last;
  };
  const log = keptLog();
  const options = often(t, { checkpointTimeout: 20, logTo: log });
  const items = crawl(spider, options);
  const all = items.toArray();
  await until(() => log.lines.length >= 2 && items.run.stats.items === 39);
  assert.match(log.lines.join(''), /The callback "parse" for http:\/\/127\.0\.0\.1\/0 is still busy/);
  assert.ok((await readJob(options.job)).stats.items < 39);
  stuck.open();
  await until(async () => (await readJob(options.job)).stats.items === 40);
  last.open();
  assert.equal((await all).length, 40);
});

test('a stage that does not end is named in a warning', async (t) => {
  const stuck = gate();
  const log = keptLog();
  const stages = (run) => [mapItems(run, async (item) => (await stuck) ?? item)];
  const all = crawl(counting(200, { stages }), often(t, { checkpointTimeout: 0, logTo: log })).toArray();
  await until(() => /The stage "mapItems" is still busy/.test(log.lines.join('')));
  stuck.open();
  assert.equal((await all).length, 200);
});

test('a hook that throws fails the run, and commits nothing', async (t) => {
  const options = often(t, { concurrency: 1 });
  const items = crawl(counting(200), options);
  items.run.attach({ checkpoint: () => assert.equal(items.run.stats.items, 0, 'the printer is on fire') });
  await assert.rejects(items.toArray(), { code: 'CHECKPOINT_FAILED', message: /the printer is on fire/ });
  assert.deepEqual(numbersOf((await crawlAll(counting(200), options)).items), range(200));
});

test('a checkpoint that kept the crawl idle is followed by a rest', async (t) => {
  const begins = [];
  const items = crawl(counting(1e4), often(t, { concurrency: 1, checkpointInterval: 20 }));
  items.run.attach({
    async checkpoint() {
      if (begins.push(performance.now()) === 3) items.run.stop();
      await sleep(100);
    },
  });
  await items.toArray();
  assert.ok(begins[2] - begins[1] > 450);
});

test('a run shorter than one interval has a checkpoint on its way', async (t) => {
  const options = often(t, { concurrency: 1, checkpointInterval: 8000, maxTime: 7000 });
  const items = crawl(counting(1e5), options);
  items.run.attach({ checkpoint: () => items.run.stats.items > 0 && items.run.stop('checkpoint') });
  await items.toArray();
  assert.equal(items.run.stats.finishReason, 'checkpoint');
});

test('without a job no hook is called for a checkpoint', async () => {
  const items = crawl(counting(20), {
    ...offline(() => sleep(2, '')),
    concurrency: 1,
    checkpointInterval: 1,
  });
  items.run.attach({ checkpoint: () => assert.fail('called') });
  assert.equal((await items.toArray()).length, 20);
});
