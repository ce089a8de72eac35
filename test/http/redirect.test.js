import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { request } from 'silkline';
import { links, redirect, serve, status } from '../support/site.js';
import { crawlAll, fetchAll } from './support/crawl.js';

test('the response has the chain, the last URL and the first request', async (t) => {
  const site = await serve(t, {
    '/a': redirect('/b', 301),
    '/b': '<meta http-equiv=refresh content="1; url=c#top">',
    '/c': (_req, res) => void res.writeHead(307, { location: 'd' }).write('a body without an end'),
    '/d': 'end',
  });
  const { response } = await fetchAll(site.url('/a'), { concurrency: 1, perHost: 1 });
  assert.deepEqual(response.redirects, ['/a', '/b', '/c'].map(site.url));
  assert.deepEqual([response.url, response.request.url], [site.url('/d'), site.url('/a')]);
});

test('20 redirects are followed and 21 are not', async (t) => {
  const site = await serve(t, (req, res) =>
    req.url === '/0' ? 'end' : redirect(`/${req.url.slice(1) - 1}`)(req, res),
  );
  assert.deepEqual((await fetchAll(site.url('/20'))).texts, ['end']);
  assert.deepEqual((await fetchAll(site.url('/21'))).codes, ['TOO_MANY_REDIRECTS']);
  const loop = await serve(t, redirect('/', 301));
  assert.deepEqual((await fetchAll(loop.url())).codes, ['TOO_MANY_REDIRECTS']);
});

test('a redirect is the answer when its status is listed or maxRedirects is 0', async (t) => {
  const site = await serve(t, {
    '/': redirect('/b'),
    '/meta': '<meta http-equiv=refresh content=0;/b>',
    '/b': 'b',
  });
  assert.equal((await fetchAll(site.url(), { acceptStatus: [302] })).response.headers.location, '/b');
  assert.equal((await fetchAll(site.url(), { maxRedirects: 0 })).errors[0].status, 302);
  assert.equal((await fetchAll(site.url('/meta'), { metaRefresh: false })).response.url, site.url('/meta'));
  assert.ok(!site.paths().includes('/b'));
  assert.deepEqual((await fetchAll(site.url(), { acceptStatus: true })).texts, ['b']);
});

test('methods change as in Fetch', async (t) => {
  const site = await serve(t, (req, res) =>
    req.url === '/end' ? 'end' : redirect('/end', +req.url.slice(1))(req, res),
  );
  for (const [method, code, expected] of [
    ['POST', 301, 'GET'],
    ['PUT', 302, 'PUT'],
    ['PUT', 303, 'GET'],
    ['HEAD', 303, 'HEAD'],
    ['POST', 308, 'POST'],
  ]) {
    await fetchAll(request(site.url(`/${code}`), { method, json: method === 'HEAD' ? undefined : 1 }));
    const last = site.log.at(-1);
    assert.deepEqual([last.method, 'content-type' in last.headers], [expected, expected.startsWith('P')]);
  }
});

test('allowedDomains and robots.txt hold on every hop', async (t) => {
  const outside = await serve(t, { '*': 'outside' }, { host: '127.0.0.2' });
  const site = await serve(t, {
    '/robots.txt': 'User-agent: *\nDisallow: /private',
    '/out': redirect(outside.url()),
    '/in': redirect('/private'),
    '/meta': `<meta http-equiv=refresh content="0;url=${outside.url()}">`,
  });
  const { response, stats } = await fetchAll(
    ['/out', '/in', '/meta'].map(site.url),
    {},
    { allowedDomains: [site.host] },
  );
  assert.deepEqual([stats.dropsByReason, outside.log], [{ offsite: 1, robots: 1 }, []]);
  assert.equal(response.url, site.url('/meta'));
});

test('links that redirect to one page give one callback and one fetch', async (t) => {
  for (const [code, linked] of [
    [301, []],
    [302, []],
    [301, ['/new']],
  ]) {
    const moved = redirect('/new', code);
    const site = await serve(t, { '/old1': moved, '/old2': moved, '/old3': moved, '/new': 'new' });
    const { texts } = await fetchAll(['/old1', '/old2', '/old3', ...linked].map(site.url));
    assert.deepEqual([texts, site.paths().filter((path) => path === '/new')], [['new'], ['/new']]);
  }
});

test('pages behind one cookie gate all arrive, even when the gate is linked too', async (t) => {
  const waiting = [];
  const passed = new Set();
  const site = await serve(t, (req, res) => {
    if (req.url === '/gate') return waiting.length > 0 ? redirect(waiting.shift())(req, res) : 'gate';
    if (passed.has(req.url)) return req.url;
    passed.add(req.url);
    waiting.push(req.url);
    redirect('/gate')(req, res);
  });
  for (const [paths, perHost] of [
    [['/a', '/b', '/c'], 1],
    [['/d', '/e', '/f'], 8],
    [['/gate', '/g', '/h'], 1],
  ]) {
    const { texts } = await fetchAll(paths.map(site.url), { perHost });
    assert.deepEqual(
      texts.filter((text) => text !== 'gate').sort(),
      paths.filter((path) => path !== '/gate'),
    );
  }
});

test('a page that once redirected away is delivered when a chain ends on it', async (t) => {
  let known = false;
  const site = await serve(t, {
    '/account': (req, res) => (known ? 'account' : redirect('/login')(req, res)),
    '/login': links('/enter'),
    '/enter': (req, res) => {
      known = true;
      redirect('/account')(req, res);
    },
  });
  const parse = (response) => [{ url: response.url }, ...response.followAll('a')];
  const { items } = await crawlAll({ start: site.url('/account'), parse });
  assert.deepEqual(items.at(-1), { url: site.url('/account') });
});

test('a POST, dedupe: false and a side request get a page that has been seen', async (t) => {
  const site = await serve(t, { '/': 'home', '*': redirect('/', 301) });
  const callback = ({ text }) => ({ text });
  const parse = async (response) => [
    response.follow('/login', { form: { a: 1 }, callback }),
    response.follow('/again', { dedupe: false, callback }),
    callback(await response.fetch('/side')),
  ];
  assert.deepEqual((await crawlAll({ start: site.url(), parse })).items, Array(3).fill({ text: 'home' }));
});

test('a retried request passes again through the hops that it claimed', async (t) => {
  let tries = 0;
  const site = await serve(t, {
    '/a': redirect('/b', 301),
    '/b': redirect('/c', 301),
    '/c': (req, res) => (tries++ === 0 ? status(503)(req, res) : `try ${tries}`),
  });
  const parse = (response) => (response.text === 'try 2' ? response.retry() : { text: response.text });
  assert.deepEqual((await crawlAll({ start: site.url('/a'), parse })).items, [{ text: 'try 3' }]);
});

test('in any web of redirects, each page that a start URL leads to has exactly one callback', async (t) => {
  let web;
  const site = await serve(t, (req, res) => {
    const at = Number(req.url.slice(1));
    return web[at] ? redirect(`/${at + web[at].ahead}`, web[at].code)(req, res) : String(at);
  });
  const hop = fc.record({ ahead: fc.integer({ min: 1, max: 3 }), code: fc.constantFrom(301, 302) });
  const starts = fc.shuffledSubarray([0, 1, 2, 3, 4, 5, 6, 7], { minLength: 2 });
  const webs = fc.array(fc.option(hop), { minLength: 6, maxLength: 6 });
  const property = fc.asyncProperty(webs, starts, fc.constantFrom(1, 8), async (given, start, perHost) => {
    web = given;
    const end = (at) => (web[at] ? end(at + web[at].ahead) : String(at));
    const { texts } = await fetchAll(
      start.map((at) => site.url(`/${at}`)),
      { perHost, robots: false },
    );
    assert.deepEqual(texts.sort(), [...new Set(start.map(end))].sort());
  });
  await fc.assert(property, { seed: 1, numRuns: 50 });
});

test('looking for a refresh does not cost a page that is too deep for a tree', async (t) => {
  const page = `<meta http-equiv=refresh content=900>${'<div>'.repeat(10_001)}`;
  const site = await serve(t, { '/': page });
  assert.deepEqual((await fetchAll(site.url())).texts, [page]);
});
