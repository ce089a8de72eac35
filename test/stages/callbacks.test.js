import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { crawl, request } from 'silkline';
import { crawlAll } from '../support/crawling.js';
import { offline, pathsOf, walk } from '../support/pipelines.js';
import { links, serve } from '../support/site.js';

const start = 'http://127.0.0.1/';
const threePages = offline((url) => (url.pathname === '/' ? links('/a', '/b') : ''));
const leaf = () => ({ n: 2 });

for (const [kind, parse, expected] of [
  ['nothing', () => {}, []],
  ['an item', () => ({ n: 1 }), [1]],
  ['a request', (response) => response.follow('/a', 'leaf'), [2]],
  ['an array', (response) => [{ n: 1 }, undefined, response.follow('/a', leaf)], [1, 2]],
  ['a promise', async () => [{ n: 1 }], [1]],
  [
    'a generator',
    function* () {
      yield { n: 1 };
    },
    [1],
  ],
  [
    'an async generator',
    async function* (response) {
      yield response.follow('/a', 'leaf');
    },
    [2],
  ],
  [
    'a list that was yielded whole',
    function* (response) {
      yield response.followAll('a', 'leaf');
    },
    [2, 2],
  ],
  ['the number that push returns', () => [].push(1), []],
]) {
  test(`a callback may give ${kind}`, async () => {
    const { items, log } = await crawlAll({ start, parse, callbacks: { leaf } }, threePages);
    assert.deepEqual([items.map((item) => item.n), log], [expected, []]);
  });
}

test('output flows while the callback is still running', async () => {
  let release;
  const parse = async function* (response) {
    yield response.follow('/a', 'leaf');
    await new Promise((resolve) => {
      release = resolve;
    });
    yield { n: 3 };
  };
  const numbers = [];
  for await (const { n } of crawl({ name: 'x', start, parse, callbacks: { leaf } }, threePages))
    numbers.push(n, release());
  assert.deepEqual(numbers, [2, undefined, 3, undefined]);
});

for (const [slip, output, said] of [
  ['a yielded string', () => '/next', /"parse" yielded the string '\/next'.*response\.follow/],
  ['a yielded selection', (response) => response.css('a'), /"parse" yielded .*selection\.get\(\)/],
  [
    'an unknown callback name',
    (response) => response.follow('/c', 'lef'),
    /no callback "lef"\. Did you mean "leaf"\?/,
  ],
]) {
  test(`${slip} gets one message and costs no other output`, async () => {
    const parse = (response) => [output(response), walk(response)];
    const { items, log, stats } = await crawlAll({ start, parse, callbacks: { leaf } }, threePages);
    assert.deepEqual([items.length, log.length, stats.errors], [3, 1, 3]);
    assert.match(log[0], said);
  });
}

test('a request that is never yielded gets one warning, which names the callback', async () => {
  for (const forget of [(response) => response.follow('/c'), (response) => response.followAll(['/c'])]) {
    const callbacks = { product: (response) => void forget(response) };
    const { log } = await crawlAll(
      { start, parse: (response) => response.followAll('a', 'product'), callbacks },
      threePages,
    );
    assert.equal(log.length, 1);
    assert.match(log[0], /warn .*"product" made a request for http:\/\/127.0.0.1\/c but did not yield it/);
  }
});

test('filtering, copying and fetching requests is no slip', async () => {
  const parse = async function* (response) {
    yield* response.followAll(['/a', '/x']).filter(({ url }) => response.url === start && url.endsWith('a'));
    yield response.follow('/b').with({ priority: 1 });
    await response.fetch(response.follow('/side'));
  };
  const { log, stats } = await crawlAll({ start, parse }, threePages);
  assert.deepEqual([log, stats.pages], [[], 3]);
});

test('allowedDomains, depth, URL length and scheme drop requests, each under its reason', async () => {
  const page = ({ pathname }) =>
    links(
      `${pathname}x`,
      'http://sub.shop.test/',
      'http://notshop.test/',
      'http://shop.test.evil.test/',
      `/${'y'.repeat(50)}`,
    );
  const parse = (response) => [
    { url: response.url },
    ...response.followAll('a'),
    request('file:///etc/hostname'),
  ];
  const spider = { start: 'http://shop.test/', allowedDomains: ['Shop.test:8080'], parse };
  const { items, stats } = await crawlAll(spider, { ...offline(page), maxDepth: 1, maxUrlLength: 40 });
  assert.deepEqual(items.map((item) => item.url).sort(), [
    'http://shop.test/',
    'http://shop.test/x',
    'http://sub.shop.test/',
  ]);
  assert.deepEqual(stats.dropsByReason, { offsite: 6, 'url-length': 1, scheme: 3, depth: 6 });
  assert.equal(stats.depth, 1);
});

test('duplicates go by method, canonical URL, body and session, and the URL is sent as written', async (t) => {
  const site = await serve(t, () => 'ok');
  const parse = (response) => [
    response.followAll(['/p?b=2&a=%7e', '/p?a=~&b=2#top', '/p?a=~&b=3'], 'leaf'),
    [{ body: '1' }, { body: '1' }, { body: '2' }, { session: 'other' }, {}, { dedupe: false }].map((init) =>
      response.follow('/', { ...init, callback: 'leaf' }),
    ),
  ];
  const { stats } = await crawlAll(
    { start: site.url('/'), parse, callbacks: { leaf } },
    { concurrency: 1, robots: false },
  );
  const sent = site.log.map(({ method, path }) => `${method} ${path}`);
  assert.deepEqual(sent, [
    'GET /',
    'GET /p?b=2&a=%7e',
    'GET /p?a=~&b=3',
    'POST /',
    'POST /',
    'GET /',
    'GET /',
  ]);
  assert.deepEqual(stats.dropsByReason, { duplicate: 3 });
});

test('order chooses breadth or depth first', async () => {
  const tree = offline(({ pathname }) => (pathname.length < 3 ? links(`${pathname}a`, `${pathname}b`) : ''));
  const paths = async (order) =>
    pathsOf((await crawlAll({ start, parse: walk }, { ...tree, order, concurrency: 1 })).items).join(' ');
  assert.equal(await paths('breadth'), '/ /a /b /aa /ab /ba /bb');
  assert.equal(await paths('depth'), '/ /b /bb /ba /a /ab /aa');
});

test('a delayed request waits for its time while others pass', async () => {
  const notBefore = Date.now() + 150;
  const parse = ({ url }) => ({ url, at: Date.now() });
  const { items } = await crawlAll(
    { start: [request(`${start}late`, { notBefore, priority: 9 }), start], parse },
    offline(),
  );
  assert.ok(items.find(({ url }) => url.endsWith('late')).at >= notBefore);
});

test('data comes back, and a session is inherited', async () => {
  const parse = (response) => [
    response.follow('/a', { callback: 'show', data: { id: 7 } }),
    request(`${start}b`, { callback: 'show' }),
  ];
  const show = ({ data, request: { session, depth } }) => ({ data, session, depth });
  const { items } = await crawlAll(
    { start: request(start, { session: 'anna' }), parse, callbacks: { show } },
    offline(),
  );
  assert.deepEqual(items, [
    { data: { id: 7 }, session: 'anna', depth: 1 },
    { data: {}, session: 'anna', depth: 1 },
  ]);
});

test('stats and events tell what happened, and a listener that throws harms nothing', async (t) => {
  const site = await serve(t, { '/': links('/', '/a', '/missing'), '/a': 'four' });
  const parse = (response, run) => run.stats.count('mine', 2) ?? walk(response);
  const stream = crawl({ name: 'x', start: site.url('/'), parse }, { robots: false, log: 'silent' });
  const heard = {};
  for (const name of ['open', 'request', 'response', 'item', 'drop', 'error', 'close']) {
    stream.run.on(name, () => Promise.reject(new Error('rude')));
    stream.run.on(name, () => Object.assign(heard, { [name]: (heard[name] ?? 0) + 1 }));
  }
  stream.run.on('retry', assert.fail)();
  await stream.toArray();
  assert.deepEqual(heard, { open: 1, request: 3, response: 3, item: 2, drop: 1, error: 1, close: 1 });
  const { elapsed, peakMemory, errorsByCode, ...figures } = JSON.parse(JSON.stringify(stream.run.stats));
  assert.ok(elapsed > 0 && peakMemory > 10_000_000);
  assert.equal(errorsByCode.HTTP_STATUS.url, site.url('/missing'));
  assert.deepEqual(figures, {
    requests: 3,
    responses: 3,
    responsesByStatus: { 200: 2, 404: 1 },
    bytes: links('/', '/a', '/missing').length + 4,
    pages: 2,
    failed: 1,
    retries: 0,
    retriesByReason: {},
    drops: 1,
    dropsByReason: { duplicate: 1 },
    items: 2,
    itemDrops: 0,
    itemDropsByReason: {},
    errors: 1,
    depth: 1,
    finishReason: 'finished',
    counters: { mine: 4 },
    // A 404 is the site's answer, so nothing is missing.
    missing: { requests: 0, items: 0, files: 0, other: 0 },
    complete: true,
  });
});

test('each request from followAll has headers of its own', async () => {
  function* parse(response) {
    for (const request of response.followAll(['/a', '/b'], 'page')) {
      request.headers['x-page'] = request.url.at(-1);
      yield request;
    }
  }
  const page = (response) => ({ ...response.request.headers });
  const { items } = await crawlAll({ start: 'http://127.0.0.1/', parse, callbacks: { page } }, offline());
  assert.deepEqual(items.map((item) => item['x-page']).sort(), ['a', 'b']);
});

test('a callback may throw what is no Error', async () => {
  const thrown = [null, Object.create(null), { message: 'plain' }];
  const start = thrown.map((_, index) => `http://127.0.0.1/${index}`);
  function parse(response) {
    throw thrown[response.url.at(-1)];
  }
  const { errors } = await crawlAll({ start, parse }, offline());
  assert.deepEqual(errors.map((error) => error.message.split(' threw ')[1]).sort(), [
    'an object that is not an Error',
    'null',
    'plain',
  ]);
});

test("callback middleware's next() passes on the response by default", async () => {
  const options = { ...offline(), callbackMiddleware: [(_response, next) => next()] };
  const { items } = await crawlAll(
    { start: 'http://127.0.0.1/', parse: ({ status }) => ({ status }) },
    options,
  );
  assert.deepEqual(items, [{ status: 200 }]);
});

for (const callbackMiddleware of [[], [(response, next) => next(response)]]) {
  test(`in an array of promises, one that rejects costs no other (${callbackMiddleware.length} middleware)`, async () => {
    const parse = () => [
      sleep(20, { n: 1 }),
      Promise.reject(new Error('no')),
      Promise.resolve([{ n: 2 }]),
      Promise.resolve(1),
    ];
    const options = { ...offline(), callbackMiddleware };
    const { items, errors } = await crawlAll({ start: 'http://127.0.0.1/', parse }, options);
    assert.deepEqual(items, [{ n: 1 }, { n: 2 }]);
    assert.deepEqual(
      errors.map((error) => error.cause.message),
      ['no'],
    );
  });
}

test('a request that callback middleware leaves out was not forgotten', async () => {
  async function* onlyItems(response, next) {
    for await (const output of next(response)) if (!output.url) yield output;
  }
  const spider = { start: 'http://127.0.0.1/', parse: (response) => [response.follow('/a'), { n: 1 }] };
  const { items, log } = await crawlAll(spider, { ...offline(), callbackMiddleware: [onlyItems] });
  assert.deepEqual([items, log], [[{ n: 1 }], []]);
});
