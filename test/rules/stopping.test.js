// Rules 7 and 8: stopping is clean, and runs share nothing.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { crawl, request } from 'silkline';
import { crawlAll, execute, runScript } from '../support/crawling.js';
import { offline, pathsOf, range, walk } from '../support/pipelines.js';
import { until } from '../support/programs.js';
import { links, serve } from '../support/site.js';

/** An endless site on which every fifth page never answers. */
function endless(t) {
  return serve(t, (req) => {
    const page = Number(req.url.slice(1));
    return page % 5 === 4 ? undefined : links(`/${page * 2 + 1}`, `/${page * 2 + 2}`);
  });
}

const program = (url, ending) => `
  import { pipeline } from 'node:stream/promises';
  import { crawl, ndjson } from 'silkline';
  const controller = new AbortController();
  const stream = crawl({
    name: 'x', start: '${url}', close: (reason) => console.error('closed', reason),
    *parse(response) { yield {}; yield* response.followAll('a'); },
  }, { signal: controller.signal, perHost: 1000, concurrency: 1000 });
  let count = 0;
  ${ending}`;

for (const [way, ending, said] of [
  ['break', 'for await (const _ of stream) if (++count === 10) break;', ''],
  ['destroy()', 'stream.on("data", () => ++count === 10 && stream.destroy());', ''],
  [
    'an AbortSignal',
    'await stream.forEach(() => ++count === 10 && controller.abort()).catch((error) => console.error(error.name));',
    'AbortError\n',
  ],
]) {
  test(`${way} ends the downloads, and the process exits by itself`, async (t) => {
    const site = await endless(t);
    const { code, stderr, stdout } = await runScript(program(site.url('/0'), ending), { timeout: 60_000 });
    assert.deepEqual([code, stdout, stderr], [0, '', `closed cancelled\n${said}`]);
  });
}

test('a closed stdout ends the downloads, and the process exits by itself', async (t) => {
  const site = await endless(t);
  const source = program(
    site.url('/0'),
    'await pipeline(stream, ndjson(), process.stdout).catch((error) => console.error(error.code));',
  );
  const { stdout, stderr } = await execute('sh', [
    '-c',
    '"$0" --input-type=module -e "$1" | head -n 2',
    process.execPath,
    source,
  ]);
  assert.equal(stdout, '{}\n{}\n');
  assert.deepEqual(stderr.trim().split('\n').sort(), ['EPIPE', 'closed cancelled']);
});

test('stopping closes the sockets, and lets the generators clean up', async (t) => {
  const site = await endless(t);
  const cleaned = [];
  const stream = crawl({
    name: 'x',
    *start() {
      try {
        for (let page = 0; ; page++) yield site.url(`/${page}`);
      } finally {
        cleaned.push('start');
      }
    },
    *parse() {
      try {
        for (;;) yield {};
      } finally {
        cleaned.push('parse');
      }
    },
  });
  for await (const _ of stream) break;
  await stream.run.closed;
  await until(() => site.sockets.size === 0 && cleaned.includes('start') && cleaned.includes('parse'));
  assert.equal(stream.run.stats.finishReason, 'cancelled');
});

test('a signal that is already aborted sends nothing', async (t) => {
  const site = await serve(t, () => 'ok');
  await assert.rejects(crawlAll({ start: site.url('/'), parse: walk }, { signal: AbortSignal.abort() }), {
    name: 'AbortError',
  });
  assert.deepEqual(site.log, []);
});

const tree = offline((url) => links(`${url.pathname}a`, `${url.pathname}b`));
const forEver = { start: 'http://127.0.0.1/', parse: walk };

test('maxItems and maxPages are exact', async () => {
  const many = await crawlAll(
    { ...forEver, parse: (response) => [{}, {}, {}, ...response.followAll('a')] },
    { ...tree, maxItems: 10 },
  );
  assert.deepEqual([many.items.length, many.stats.finishReason], [10, 'maxItems']);
  let sent = 0;
  const counted = (given, next) => ++sent && next(given);
  const pages = await crawlAll(forEver, { ...tree, middleware: [counted, ...tree.middleware], maxPages: 25 });
  assert.deepEqual([pages.items.length, sent, pages.stats.finishReason], [25, 25, 'maxPages']);
});

test('maxErrors, maxTime, maxMemory and run.stop end the crawl with their reason', async () => {
  const failing = function* (response) {
    yield* walk(response);
    throw new Error('always');
  };
  const stopping = (response, run) => (run.stats.pages === 5 && run.stop('enough')) || walk(response);
  const reasons = [];
  const close = (reason) => reasons.push(reason);
  await crawlAll({ ...forEver, close, parse: failing }, { ...tree, maxErrors: 3 });
  await crawlAll({ ...forEver, close }, { ...tree, maxTime: 50 });
  await crawlAll({ ...forEver, close }, { ...tree, maxMemory: 1000 });
  await crawlAll({ ...forEver, close, parse: stopping }, tree);
  assert.deepEqual(reasons, ['maxErrors', 'maxTime', 'maxMemory', 'enough']);
});

test('a stop does not wait out a host delay or a delayed request', async (t) => {
  const site = await serve(t, () => 'ok');
  const start = [
    ...range(5).map((n) => site.url(`/${n}`)),
    request(site.url('/later'), { notBefore: Date.now() + 3_600_000 }),
  ];
  const { items } = await crawlAll(
    { start, parse: (_response, run) => run.stop() ?? {} },
    { delay: 3_600_000, robots: false },
  );
  assert.equal(items.length, 1);
});

test('two runs of one spider share nothing, and touch no signal', async (t) => {
  const site = await serve(t, (req, res) => {
    res.setHeader('set-cookie', 'seen=1');
    return req.url === '/' ? `<p>${req.headers.cookie}</p>${links('/a')}` : 'ok';
  });
  const listeners = () => ['SIGINT', 'SIGTERM', 'beforeExit'].map((name) => process.listenerCount(name));
  const before = listeners();
  const spider = {
    start: [request(site.url('/'))],
    *parse(response, run) {
      assert.deepEqual(listeners().slice(0, 2), before.slice(0, 2));
      run.state.count = (run.state.count ?? 0) + 1;
      yield* walk(response);
    },
  };
  const runs = [...(await Promise.all(range(12).map(() => crawlAll(spider)))), await crawlAll(spider)];
  for (const { items, run, errors } of runs)
    assert.deepEqual([pathsOf(items), run.state, errors], [['/', '/a'], { count: 2 }, []]);
  assert.ok(site.log.filter((entry) => entry.path === '/').every((entry) => !entry.headers.cookie));
  assert.deepEqual(listeners(), before);
});

test('the log goes to stderr, never to stdout', async () => {
  const { stdout, stderr } = await runScript(`
    import { crawl } from 'silkline';
    await crawl({ name: 'x', start: 'data:,hello', parse: (response, run) => run.log.info(response.text) }).toArray();`);
  assert.equal(stdout, '');
  assert.match(stderr, /info +hello\n$/);
});
