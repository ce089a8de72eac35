// Rule 4: the end is counted, and a crawl neither hangs nor exits as if it had finished.
import assert from 'node:assert/strict';
import { PassThrough, Transform } from 'node:stream';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { crawl, mapItems, request } from 'silkline';
import { crawlAll, runScript } from '../support/crawling.js';
import { explicit, offline, pathsOf, range, walk } from '../support/pipelines.js';
import { links, serve } from '../support/site.js';

const through = (fn, highWaterMark) =>
  new Transform({
    objectMode: true,
    highWaterMark,
    transform: (value, _encoding, done) =>
      void Promise.resolve(fn(value)).then((out) => done(null, out), done),
  });

const threePages = { '/': links('/keep', '/lose'), '*': 'ok' };

test('an empty start ends at once', async () => {
  const { items, stats } = await crawlAll({ start: [], parse: walk });
  assert.deepEqual([items, stats.finishReason], [[], 'finished']);
});

for (const joint of ['requests', 'responses']) {
  test(`a stream may drop ${joint} if it says so`, async (t) => {
    const site = await serve(t, threePages);
    const filter = (run) => through((it) => (it.url.endsWith('/lose') ? run.drop(it, 'unwanted') : it));
    const { run, items, done } = explicit({ start: site.url('/'), parse: walk }, {}, { [joint]: [filter] });
    await done;
    assert.deepEqual([pathsOf(items), run.stats.dropsByReason], [['/', '/keep'], { unwanted: 1 }]);
  });

  test(`a stream that loses ${joint} fails the crawl, which names the URL`, async (t) => {
    const site = await serve(t, threePages);
    const filter = () => through((it) => (it.url.endsWith('/lose') ? undefined : it));
    const { run, done } = explicit(
      { start: site.url('/'), parse: walk },
      { stallTimeout: 100 },
      { [joint]: [filter] },
    );
    await assert.rejects(done, { code: 'STALLED', message: new RegExp(`${site.url('/lose')}.*run\\.drop`) });
    assert.equal(run.stats.finishReason, 'failed');
  });
}

test('a stream may pass on changed copies, and add requests', async (t) => {
  const site = await serve(t, (req) => `<p>${req.headers['x-tag']}</p>`);
  const tag = () =>
    async function* (requests) {
      for await (const each of requests)
        yield* [each.with({ headers: { 'X-Tag': 'set' } }), request(site.url('/extra'))];
    };
  const shout = () => through((response) => response.with({ body: response.text.toUpperCase() }));
  const parse = (response) => ({ text: response.css('p::text').get() });
  const { items, done } = explicit(
    { start: site.url('/'), parse },
    {},
    { requests: [tag], responses: [shout] },
  );
  await done;
  assert.deepEqual(items.map((item) => item.text).sort(), ['SET', 'UNDEFINED']);
});

test('a slow consumer is no stall', async () => {
  const stream = crawl(
    { name: 'slow', start: range(40).map((n) => `http://127.0.0.1/${n}`), parse: walk },
    { ...offline(), stallTimeout: 10 },
  );
  let count = 0;
  for await (const _ of stream) if (++count < 3) await sleep(100);
  assert.equal(count, 40);
});

const script = (spider, joint = '') => `
  import { pipeline } from 'node:stream/promises';
  import { callbacks, createRun, CrawlResponse, download, ndjson, parse } from 'silkline';
  const run = createRun({ name: 'x', start: 'http://127.0.0.1/a', parse() {}, ${spider} },
    { robots: false, middleware: [async (request) => new CrawlResponse(request)] });
  await pipeline(run.source, download(run), ${joint} parse(run), callbacks(run), ndjson(), process.stdout);`;

for (const [what, source, said] of [
  [
    'a stream that holds a response to the end',
    script('', 'async function* (all) { yield* await all.toArray(); },'),
    /http:\/\/127.0.0.1\/a/,
  ],
  [
    'a callback that waits for nothing',
    script('parse: () => new Promise(() => {})'),
    /"parse" for http:\/\/127.0.0.1\/a waits/,
  ],
  [
    'a start that waits for nothing',
    script('async *start() { await new Promise(() => {}); }'),
    /"start" waits/,
  ],
  ['an open hook that waits for nothing', script('open: () => new Promise(() => {})'), /stalled/],
]) {
  test(`${what} fails the process when the event loop would empty`, async () => {
    const { code, stderr } = await runScript(source);
    assert.equal(code, 1);
    assert.match(stderr, /STALLED/);
    assert.match(stderr, said);
  });
}

test('the run closes after its last stage, and the pipeline waits for that', async () => {
  const order = [];
  const spider = {
    start: 'http://127.0.0.1/',
    parse: walk,
    open: () => sleep(20).then(() => order.push('open')),
    close: (reason) => sleep(20).then(() => order.push(`close ${reason}`)),
  };
  const slow = (run) => [mapItems(run, () => sleep(50).then(() => void order.push('item')))];
  await explicit(
    spider,
    offline(() => `${order.push('request')}`),
    { items: slow },
  ).done;
  assert.deepEqual(order, ['open', 'request', 'item', 'close finished']);
});

test('random link graphs, delays, failures and buffer sizes: every reachable page comes once', async (t) => {
  let graph;
  let tries;
  const route = async (req, res) => {
    const id = Number(req.url.slice(1));
    const page = graph[id];
    tries[id] = (tries[id] ?? 0) + 1;
    if (page.wait) await sleep(page.wait);
    if (page.fault === 'gone') return void res.writeHead(404).end();
    if (page.fault === 'flaky' && tries[id] === 1) return void res.writeHead(503).end();
    if (page.fault === 'cut' && tries[id] === 1) return void res.destroy();
    return links(...page.links.map((to) => urlOf(to % graph.length)));
  };
  const sites = await Promise.all([2, 3, 4].map((n) => serve(t, route, { host: `127.0.0.${n}` })));
  const urlOf = (id) => sites[id % sites.length].url(`/${id}`);
  const page = fc.record({
    links: fc.array(fc.nat(40), { maxLength: 5 }),
    wait: fc.constantFrom(0, 0, 1, 4),
    fault: fc.constantFrom(...Array(6).fill('none'), 'gone', 'flaky', 'cut', 'throws'),
  });
  const settings = fc.record({
    concurrency: fc.integer({ min: 1, max: 6 }),
    perHost: fc.integer({ min: 1, max: 3 }),
    delay: fc.constantFrom(0, 0, 1),
    byteBudget: fc.constantFrom(1, 200, 1e6),
    order: fc.constantFrom('breadth', 'depth'),
  });
  const property = async (pages, options, highWaterMark, slow) => {
    [graph, tries] = [pages, []];
    const reachable = new Set([0]);
    for (const id of reachable)
      if (graph[id].fault !== 'gone') for (const to of graph[id].links) reachable.add(to % graph.length);
    const buffer = () => new PassThrough({ objectMode: true, highWaterMark });
    const spider = {
      start: urlOf(0),
      allowedDomains: sites.map((site) => site.host),
      async *parse(response) {
        yield* walk(response);
        if (graph[Number(new URL(response.url).pathname.slice(1))].fault === 'throws')
          throw new Error('on purpose');
      },
      onError: (error) => (error.status === 404 ? { path: new URL(error.url).pathname } : undefined),
    };
    const items = () => [through((item) => (slow ? sleep(1, item) : item), highWaterMark)];
    const crawled = explicit(spider, options, { requests: [buffer], responses: [buffer], items });
    await crawled.done;
    assert.deepEqual(pathsOf(crawled.items).sort(), [...reachable].map((id) => `/${id}`).sort());
  };
  const graphs = fc.array(page, { minLength: 1, maxLength: 30, size: 'max' });
  await fc.assert(fc.asyncProperty(graphs, settings, fc.constantFrom(1, 2, 16), fc.boolean(), property), {
    seed: 20,
    numRuns: 60,
  });
});
