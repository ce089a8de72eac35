// Rule 5: one request's failure is data. Rule 9: middleware of the user's own.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { CrawlResponse, DropRequest, RetryRequest, request, SilklineError } from 'silkline';
import { crawlAll } from '../support/crawling.js';
import { explicit, offline, pathsOf, walk } from '../support/pipelines.js';
import { freePort } from '../support/programs.js';
import { links, serve, status } from '../support/site.js';

test('a status, a refused connection and an exception each reach onError, the stats and the log', async (t) => {
  const site = await serve(t, { '/gone': status(410, 'sorry'), '*': 'ok' });
  const refused = `http://127.0.0.1:${await freePort()}/`;
  const { items, stats, log } = await crawlAll({
    start: [site.url('/gone'), refused, site.url('/throws'), site.url('/fine')].map((url) =>
      request(url, { onError: 'failed', data: { url } }),
    ),
    *parse(response) {
      yield { kept: response.url };
      if (response.url.endsWith('/throws')) throw new RangeError('too far');
    },
    callbacks: { failed: (error) => ({ url: error.request.data.url, error }) },
  });
  const errorOf = (url) => items.find((item) => item.url === url).error;
  assert.deepEqual(
    [errorOf(site.url('/gone')).code, errorOf(site.url('/gone')).response.text],
    ['HTTP_STATUS', 'sorry'],
  );
  assert.ok(errorOf(refused) instanceof SilklineError && errorOf(refused).response === undefined);
  assert.ok(errorOf(site.url('/throws')).cause instanceof RangeError);
  assert.equal(items.filter((item) => item.kept).length, 2);
  assert.deepEqual([stats.failed, stats.errors, stats.finishReason], [3, 3, 'finished']);
  assert.match(
    log.join(''),
    /\/throws: The callback "parse" threw RangeError: too far \(at .*failures\.test\.js:\d+\)/,
  );
  assert.match(log.join(''), /\/gone answered 410 Gone/);
});

test('a request or a spider can accept a status', async (t) => {
  const site = await serve(t, (req, res) => status(Number(req.url.slice(1)))(req, res));
  const start = [site.url('/404'), site.url('/403'), request(site.url('/401'), { acceptStatus: true })];
  const { items } = await crawlAll({ start, options: { acceptStatus: [404] }, parse: walk });
  assert.deepEqual(pathsOf(items).sort(), ['/401', '/404']);
});

test('an exception in onError is reported too, and the crawl goes on', async (t) => {
  const site = await serve(t, { '/': links('/missing', '/b'), '/b': 'ok' });
  const onError = () => Promise.reject(new Error('worse'));
  const { items, errors } = await crawlAll({ start: site.url('/'), parse: walk, onError });
  assert.deepEqual(
    [items.length, errors.map((error) => error.code)],
    [2, ['HTTP_STATUS', 'CALLBACK_FAILED']],
  );
});

test('an exception in a hook is a stream error, and the close hook still learns why', async () => {
  const fail = () => Promise.reject(new Error('no disk'));
  const spider = { start: 'http://127.0.0.1/', parse: walk };
  const opening = explicit({ ...spider, open: fail }, offline());
  await assert.rejects(opening.done, { code: 'OPEN_FAILED', message: /no disk/ });
  assert.deepEqual(opening.items, []);
  await assert.rejects(crawlAll({ ...spider, close: fail }, offline()), {
    code: 'CLOSE_FAILED',
    message: /no disk/,
  });

  const reasons = [];
  const broken = () => [
    async function* (items) {
      for await (const _ of items) yield fail();
    },
  ];
  await assert.rejects(
    crawlAll({ ...spider, stages: broken, close: (reason) => reasons.push(reason) }, offline()),
    /no disk/,
  );
  assert.deepEqual(reasons, ['failed']);
});

test('retries from a callback share one counter, and end in a partial item or in onError', async () => {
  const tries = [];
  const { items, stats } = await crawlAll(
    {
      start: [
        request('http://127.0.0.1/soft', { callback: 'soft' }),
        request('http://127.0.0.1/hard', { callback: 'hard', retries: 1 }),
      ],
      callbacks: {
        soft: (response) =>
          tries.push(response.request.retried) && (response.retry('empty') ?? { partial: true }),
        hard: () => Promise.reject(new RetryRequest('blocked')),
      },
      onError: (error) => ({ code: error.code }),
    },
    offline(),
  );
  assert.deepEqual(tries, [0, 1, 2]);
  assert.deepEqual(new Set(items), new Set([{ partial: true }, { code: 'RETRY' }]));
  assert.deepEqual([stats.retriesByReason, stats.failed], [{ empty: 2, blocked: 1 }, 1]);
});

test('middleware changes requests and responses, answers by itself, drops and fails', async (t) => {
  const site = await serve(t, (req) => `${req.headers['x-order']}`);
  const mark = (name) => async (given, next) => {
    const response = await next(
      given.with({ headers: { 'x-order': (given.headers['x-order'] ?? '') + name } }),
    );
    return response.with({ body: response.text + name });
  };
  const special = async (given, next) => {
    if (given.url.endsWith('/own')) return new CrawlResponse(given, { body: 'own' });
    if (given.url.endsWith('/drop')) throw new DropRequest('unwanted');
    return given.url.endsWith('/forgot') ? undefined : next(given);
  };
  const start = ['/', '/own', '/drop', '/forgot'].map((path) => site.url(path));
  const { items, stats } = await crawlAll(
    { start, parse: ({ text }) => ({ text }) },
    { middleware: [special, mark('a'), mark('b')], robots: false },
  );
  assert.deepEqual(items.map((item) => item.text).sort(), ['abba', 'own']);
  assert.deepEqual([stats.dropsByReason, stats.failed], [{ unwanted: 1 }, 1]);
  assert.match(Object.values(stats.errorsByCode)[0].message, /middleware/i);
});

test('callback middleware wraps input, output and errors, the first outermost', async () => {
  const outer = async function* (response, next) {
    try {
      for await (const output of next(response.with({ body: 'changed' }))) yield { ...output, outer: true };
    } catch (error) {
      yield { rescued: error.message };
    }
  };
  const inner = async function* (response, next) {
    for await (const output of next(response)) if (!output.secret) yield output;
  };
  const parse = function* (response) {
    yield* [{ text: response.text }, { secret: true }];
    throw new Error('late');
  };
  const { items, errors } = await crawlAll(
    { start: 'http://127.0.0.1/', parse },
    { ...offline(), callbackMiddleware: [outer, inner] },
  );
  assert.deepEqual([items, errors], [[{ text: 'changed', outer: true }, { rescued: 'late' }], []]);
});
