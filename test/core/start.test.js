import assert from 'node:assert/strict';
import { createReadStream } from 'node:fs';
import { PassThrough, Readable } from 'node:stream';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { crawl, mapItems, request } from 'silkline';
import { crawlAll } from '../support/crawling.js';
import { explicit, offline, pathsOf, range, settled, walk } from '../support/pipelines.js';
import { until } from '../support/programs.js';
import { links, serve } from '../support/site.js';

const at = (path) => `http://127.0.0.1${path}`;
const both = [at('/a'), request(at('/b'))];

for (const [form, start, expected] of [
  ['a URL', at('/a'), ['/a']],
  ['a URL object', new URL(at('/a')), ['/a']],
  ['a request', request(at('/a')), ['/a']],
  ['an array', both],
  ['a set', new Set(both)],
  ['an iterator', both.values()],
  ['an object stream', Readable.from(both)],
  ['a stream of lines', Readable.from([`${at('/a')}\r\n\nhttp://127.`, '0.0.1/b'], { objectMode: false })],
  ['a function', (run) => run.args.urls],
  ['an async function', async () => both],
  [
    'a generator',
    function* () {
      yield* both;
    },
  ],
  [
    'an async generator',
    async function* () {
      yield* both;
    },
  ],
]) {
  test(`start may be ${form}`, async () => {
    const { items } = await crawlAll({ start, parse: walk }, { ...offline(), args: { urls: both } });
    assert.deepEqual(pathsOf(items), expected ?? ['/a', '/b']);
  });
}

test('a start URL without a scheme is refused with the URL to write', () => {
  for (const start of ['shop.example/a', ['localhost:8000']]) {
    assert.throws(() => crawl({ name: 'x', start, parse: walk }), {
      code: 'INVALID_URL',
      message: /has no scheme. Write it as "https:\/\//,
    });
  }
});

test('a bad entry of a streamed start costs that entry alone', async () => {
  const { items, errors, stats } = await crawlAll(
    { start: ['nonsense here', at('/a')].values(), parse: walk },
    offline(),
  );
  assert.deepEqual(
    [pathsOf(items), errors.map((error) => error.code), stats.failed],
    [['/a'], ['INVALID_URL'], 1],
  );
});

test('an exception in start lets the open work finish, and then fails the run', async () => {
  const paths = [];
  const start = async function* () {
    yield at('/');
    throw new Error('queue is gone');
  };
  const stream = crawl(
    { name: 'x', start, parse: walk },
    { ...offline((url) => sleep(20, url.pathname === '/' ? links('/a', '/b') : '')), log: 'silent' },
  );
  const reading = async () => {
    for await (const item of stream) paths.push(await sleep(10, item.path));
  };
  await assert.rejects(reading, { code: 'START_FAILED', message: /queue is gone/ });
  assert.deepEqual(paths.sort(), ['/', '/a', '/b']);
});

test('a start file that is missing fails the run by name', async () => {
  await assert.rejects(crawlAll({ start: () => createReadStream('no-such-list.txt'), parse: walk }), {
    code: 'START_FAILED',
    message: /no-such-list/,
  });
});

test('while start waits, the crawl goes on and nothing polls', async () => {
  const queue = new PassThrough({ objectMode: true });
  const stream = crawl(
    { name: 'x', start: queue, parse: walk },
    offline((url) => (url.pathname === '/' ? links('/a') : '')),
  );
  const paths = [];
  const done = stream.forEach((item) => {
    paths.push(item.path);
  });
  queue.write(at('/'));
  await until(() => paths.length === 2);
  await sleep(20);
  assert.deepEqual(
    process.getActiveResourcesInfo().filter((kind) => kind === 'Immediate'),
    [],
  );
  assert.equal(stream.run.progress().heldAt, 'start');
  queue.end(at('/b'));
  await done;
  assert.deepEqual(paths, ['/', '/a', '/b']);
});

test('start is read no further than the look-ahead, and not at all while no slot is free', async (t) => {
  const site = await serve(t, () => {});
  for (const [options, most] of [
    [{ perHost: 2, lookAhead: 100 }, 102],
    [{ concurrency: 2 }, 2],
  ]) {
    let read = 0;
    const start = function* () {
      for (;;) yield site.url(`/${read++}`);
    };
    const stream = crawl({ name: 'x', start, parse: walk }, { ...options, robots: false }).resume();
    assert.equal(await settled(() => read), most);
    stream.destroy();
  }
});

test('a streamed list sorted by host keeps every slot busy', async (t) => {
  const sites = await Promise.all([2, 3, 4].map((n) => serve(t, () => {}, { host: `127.0.0.${n}` })));
  const start = Readable.from(sites.flatMap((site) => range(1000).map((n) => site.url(`/${n}`))));
  const stream = crawl({ name: 'x', start, parse: walk }, { concurrency: 6, perHost: 2 }).resume();
  await until(() => sites.every((site) => site.paths().length === 2));
  stream.destroy();
});

for (const order of ['breadth', 'depth']) {
  test(`followed requests and an endless start do not starve each other, ${order} first`, async () => {
    const start = async function* () {
      for (let n = 0; ; n++) yield at(`/s${n}`);
    };
    const page = (url) => links(...range(5).map((n) => `${url.pathname}-${n}`));
    const { items } = await crawlAll(
      { start, parse: walk },
      { ...offline(page), order, perHost: 2, maxItems: 200 },
    );
    const started = items.filter((item) => !item.path.includes('-')).length;
    assert.ok(started > 60 && started < 140, `${started} of 200 came from start`);
  });
}

test('startFirst sends all of start before anything followed', async () => {
  const start = async function* () {
    for (const n of range(6)) yield sleep(2, at(`/${n}`));
  };
  const page = (url) => (url.pathname.length === 2 ? links(`${url.pathname}x`) : '');
  const { items } = await crawlAll(
    { start, parse: walk },
    { ...offline(page), startFirst: true, lookAhead: 1, concurrency: 1 },
  );
  assert.deepEqual(pathsOf(items).slice(0, 6), ['/0', '/1', '/2', '/3', '/4', '/5']);
});

for (const startFirst of [false, true]) {
  test(`run.idle() waits for every request so far and its items${startFirst ? ', with startFirst' : ''}`, async () => {
    const stored = [];
    const seen = [];
    const spider = {
      async *start(run) {
        await run.idle();
        yield at('/');
        await run.idle();
        seen.push(...stored);
        yield at('/second');
      },
      parse: walk,
      stages: (run) => [mapItems(run, (item) => sleep(20).then(() => void stored.push(item.path)))],
    };
    await crawlAll(spider, { ...offline((url) => (url.pathname === '/' ? links('/a') : '')), startFirst });
    assert.deepEqual([seen, stored.at(-1)], [['/', '/a'], '/second']);
  });
}

test('run.idle() also waits for a generator that was given to pipeline', async () => {
  const order = [];
  const start = async function* (run) {
    yield at('/');
    await run.idle();
    order.push('idle');
  };
  const slow = async function* (items) {
    for await (const item of items) yield sleep(50).then(() => order.push('item') && item);
  };
  await explicit({ start, parse: walk }, offline(), { items: () => [slow] }).done;
  assert.deepEqual(order, ['item', 'idle']);
});
