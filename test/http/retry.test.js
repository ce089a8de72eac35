import assert from 'node:assert/strict';
import { test } from 'node:test';
import { RetryRequest, request } from 'silkline';
import { freePort } from '../support/programs.js';
import { redirect, serve, status } from '../support/site.js';
import { fetchAll } from './support/crawl.js';

const reset = (req) => void req.socket.destroy();

/** A route that gives these answers in turn, and then the last for ever. */
function inTurn(...routes) {
  return (req, res) => {
    const route = routes.length > 1 ? routes.shift() : routes[0];
    return typeof route === 'string' ? route : route(req, res);
  };
}

test('passing statuses are retried and counted by reason; others are not', async (t) => {
  const passing = [408, 429, 500, 502, 503, 504, 522, 524];
  const all = [...passing, 403, 404, 501];
  const site = await serve(
    t,
    Object.fromEntries(all.map((code) => [`/${code}`, inTurn(status(code), 'ok')])),
  );
  const { texts, stats, errors } = await fetchAll(all.map((code) => site.url(`/${code}`)));
  assert.equal(texts.length, passing.length);
  assert.deepEqual(stats.retriesByReason, Object.fromEntries(passing.map((code) => [code, 1])));
  assert.deepEqual(errors.map((error) => error.status).sort(), [403, 404, 501]);
});

test('lost connections, short bodies and timeouts are retried', async (t) => {
  const short = (_req, res) =>
    void res.writeHead(200, { 'content-length': 9 }).write('a', () => res.destroy());
  const site = await serve(t, { '/': inTurn(reset, short, 'ok'), '/hang': () => {} });
  const { texts, stats } = await fetchAll(site.url(), { robots: false });
  assert.deepEqual([texts, stats.retriesByReason], [['ok'], { CONNECTION_LOST: 1, TRUNCATED: 1 }]);
  const slow = await fetchAll(site.url('/hang'), { robots: false, timeout: 30 });
  assert.deepEqual([slow.codes, slow.stats.retriesByReason], [['TIMEOUT'], { TIMEOUT: 2 }]);
});

test("retries wait twice as long each time, go behind other requests, and end at the request's maximum", async (t) => {
  const site = await serve(t, { '/bad': status(500), '*': 'ok' });
  const { codes } = await fetchAll(request(site.url('/bad'), { retries: 3 }), {
    retryDelay: 40,
    robots: false,
  });
  const gaps = site.log.slice(1).map(({ at }, n) => at - site.log[n].at);
  assert.deepEqual([codes, gaps.map((gap, n) => gap >= 19 * 2 ** n)], [['HTTP_STATUS'], [true, true, true]]);

  site.log.length = 0;
  await fetchAll(['/bad', '/1', '/2', '/3', '/4'].map(site.url), { retryDelay: 0, retries: 1, perHost: 1 });
  // The last request is the probe that shows that the host is up.
  assert.deepEqual(site.paths(), ['/bad', '/1', '/2', '/3', '/4', '/bad', '/4']);
});

test('a keep-alive socket that closes as it is reused costs no retry', async (t) => {
  const used = new WeakSet();
  const site = await serve(t, (req) => (used.has(req.socket) ? reset(req) : used.add(req.socket) && 'ok'));
  const start = [site.url('/1'), site.url('/2'), request(site.url('/3'), { body: 'once' }), site.url('/4')];
  const { texts, stats } = await fetchAll(start, { retries: 0, perHost: 1 });
  assert.deepEqual([texts.length, stats.retries], [4, 0]);
  assert.deepEqual(site.paths(), ['/1', '/2', '/2', '/3', '/4', '/4']);
});

test('a POST is sent again only if the server cannot have acted on it, or if it asks for retries', async (t) => {
  const site = await serve(t, {
    '/500': status(500),
    '/503': status(503),
    '/reset': reset,
    '/asked': status(500),
    '/done': redirect('/receipt', 303),
    '/receipt': status(503),
  });
  const post = (url, init) => request(url, { body: 'order', ...init });
  const start = ['/500', '/503', '/reset', '/done'].map((path) => post(site.url(path)));
  await fetchAll([...start, post(site.url('/asked'), { retries: 1 })]);
  const count = (path) => site.paths().filter((each) => each === path).length;
  assert.deepEqual(['/500', '/503', '/reset', '/done', '/asked'].map(count), [1, 3, 1, 1, 2]);
  const { stats } = await fetchAll(post(`http://127.0.0.1:${await freePort()}/`), { robots: false });
  assert.deepEqual(stats.retriesByReason, { CONNECTION_FAILED: 2 });
});

test('a side request retries in place', async (t) => {
  const site = await serve(t, { '/': 'page', '/side': inTurn(status(502), 'blocked', 'stock') });
  const parse = async (response) => ({ side: (await response.fetch('/side')).text });
  const retryIf = ({ text }) => text === 'blocked';
  const { items, stats } = await fetchAll(site.url(), { concurrency: 1, retryIf }, { parse });
  assert.deepEqual([items, stats.retriesByReason], [[{ side: 'stock' }], { 502: 1, retryIf: 1 }]);
});

test('statuses, retryIf, response.retry and RetryRequest share one counter', async (t) => {
  const site = await serve(t, { '/': inTurn(status(500), 'captcha', 'empty', 'throw', 'empty') });
  const parse = (response) => {
    if (response.text === 'throw') throw new RetryRequest('thrown');
    return response.retry('empty') ?? { partial: response.request.retried };
  };
  const retryIf = async ({ text }) => text === 'captcha' && 'captcha';
  const { items, stats } = await fetchAll(site.url(), { retries: 4, retryIf }, { parse });
  assert.deepEqual(items, [{ partial: 4 }]);
  assert.deepEqual(stats.retriesByReason, { 500: 1, captcha: 1, empty: 1, thrown: 1 });
});

test('once the tries are spent, retryIf and RetryRequest end in onError with the answer', async (t) => {
  const site = await serve(t, { '/': 'captcha' });
  const onError = ({ code, response }) => ({ code, text: response.text });
  const throwing = () => {
    throw new RetryRequest('captcha');
  };
  for (const [options, parse] of [
    [{ retryIf: () => true }, assert.fail],
    [{}, throwing],
  ]) {
    const { items, stats } = await fetchAll(site.url(), options, { parse, onError });
    assert.deepEqual([items, stats.retries], [[{ code: 'RETRY', text: 'captcha' }], 2]);
  }
});
