import assert from 'node:assert/strict';
import { Writable } from 'node:stream';
import { test } from 'node:test';
import { CrawlResponse, request } from 'silkline';
import { looksLikeWall } from '../../dist/http/redirects/wall-signs.js';
import { links, redirect, serve, status } from '../support/site.js';
import { crawlAll, fetchAll } from './support/crawl.js';
import { JOB_PLACES } from './support/places.js';

const PRODUCTS = Array.from({ length: 12 }, (_, n) => `/p/${n}`);
const FORM = '<form method=post><input name=user><input type=password name=secret></form>';
const pathsOf = (items) => items.map(({ path }) => path).sort();
const shop = (site, more) => ({
  start: site.url(),
  parse: (response) => response.followAll('a', 'product'),
  callbacks: { product: ({ url }) => ({ path: new URL(url).pathname }) },
  ...more,
});

/** A site whose products take `detour` once `state.open` of them have been served. */
async function walledSite(t, detour, routes) {
  const state = { open: 3 };
  const product = (req, res) => (state.open-- > 0 ? 'product' : detour(req, res));
  const pages = { '/': links(...PRODUCTS), '/login': FORM, '/entry': FORM, '*': product };
  return { ...(await serve(t, { ...pages, ...routes })), state };
}

const withNext = (req, res) => redirect(`/login?next=${encodeURIComponent(req.url)}`)(req, res);

test('every request that ends on a wall fails, however it is reached', async (t) => {
  for (const [detour, routes, seen = []] of [
    [redirect('/login')],
    [redirect('/login', 301), {}, ['/login']],
    [redirect('/entry', 301), {}, ['/entry']],
    [() => '<meta http-equiv=refresh content="0;url=/entry">'],
    [withNext],
    [withNext, { '/robots.txt': 'User-agent: *\nDisallow: /login' }],
    [redirect('/wait'), { '/wait': status(403, '<p>Are you a robot?') }],
  ]) {
    const site = await walledSite(t, detour, routes);
    const start = [...seen, '/'].map(site.url);
    const { items, errors, stats, log } = await crawlAll(shop(site, { start }), { perHost: 1 });
    const failed = errors.map(({ url }) => ({ path: new URL(url).pathname }));
    assert.deepEqual(pathsOf([...items, ...failed]), PRODUCTS.toSorted());
    assert.deepEqual([items.length, stats.errorsByCode.REDIRECT_WALL.count, stats.drops], [3, 9, 0]);
    assert.equal(
      log.filter((line) => line.includes(`Many requests are redirected to ${site.origin}`)).length,
      1,
    );
  }
});

for (const [place, needs, jobOf] of JOB_PLACES) {
  test(`retryFailed gets every page that met a wall, ${place}`, needs, async (t) => {
    const site = await walledSite(t, withNext);
    const job = await jobOf(t);
    const first = await crawlAll(shop(site), { job, maxPages: 3 });
    const second = await crawlAll(shop(site), { job });
    site.state.open = Infinity;
    const third = await crawlAll(shop(site), { job, retryFailed: true });
    assert.equal(second.errors.length, 9);
    assert.deepEqual(pathsOf([...first.items, ...second.items, ...third.items]), PRODUCTS.toSorted());
  });

  test(`auth stays with its first host when a job is resumed, ${place}`, needs, async (t) => {
    const other = await serve(t, { '*': 'other' }, { host: '127.0.0.2' });
    const own = await serve(t, { '/': links(other.url(), '/more'), '/more': 'more' });
    const place = await jobOf(t);
    for (const start of [own.url(), () => own.url()]) {
      const parse = (response) =>
        response.links().map(({ url }) => response.follow(url, { priority: url === other.url() ? 1 : 0 }));
      const spider = { start, parse, allowedDomains: [own.host, other.host] };
      const options = { job: place + typeof start, auth: { username: 'u', password: 'p' }, concurrency: 1 };
      await crawlAll(spider, { ...options, maxPages: 1 });
      await crawlAll(spider, options);
    }
    const sent = ({ log }) => [...new Set(log.map(({ headers }) => 'authorization' in headers))];
    assert.deepEqual([sent(own), sent(other), own.paths().length], [[true], [false], 4]);
  });
}

test('a job without a record of its first host gives auth to the host of start', async (t) => {
  const other = await serve(t, { '*': 'other' }, { host: '127.0.0.2' });
  const own = await serve(t, { '/': links(other.url()) });
  const job = await JOB_PLACES[0][2](t);
  const spider = { start: own.url(), parse: (r) => r.followAll('a'), allowedDomains: [own.host, other.host] };
  await crawlAll(spider, { job, maxPages: 1 });
  await crawlAll(spider, { job, auth: { username: 'u', password: 'p' } });
  assert.deepEqual([other.paths(), other.log.some(({ headers }) => headers.authorization)], [['/'], false]);
});

for (const [place, needs, jobOf] of JOB_PLACES) {
  test(`a wall without signs is found by a probe, and costs no page, ${place}`, needs, async (t) => {
    const job = await jobOf(t);
    const detours = [redirect('/tor'), redirect('/'), (req, res) => redirect(`/tor?u=${req.url}`)(req, res)];
    for (const [at, detour] of detours.entries()) {
      const site = await walledSite(t, detour, { '/tor': '<h1>Einen Moment bitte</h1>' });
      const options = { job: job + at, perHost: at + 1, maxDepth: 3 };
      const first = await crawlAll(shop(site), options);
      assert.deepEqual([first.stats.errorsByCode.REDIRECT_WALL.count, first.stats.complete], [9, false]);
      assert.equal(first.log.filter((line) => line.includes('Many requests are redirected')).length, 1);
      site.state.open = Infinity;
      const second = await crawlAll(shop(site), { ...options, retryFailed: true });
      const products = [...first.items, ...second.items].filter(({ path }) => path !== '/tor');
      assert.deepEqual([pathsOf(products), second.stats.complete], [PRODUCTS.toSorted(), true]);
    }
  });
}

test('a start URL that always redirects is not repeated when its target becomes a wall', async (t) => {
  const site = await walledSite(t, redirect('/home'), {
    '/': redirect('/home'),
    '/home': links(...PRODUCTS),
  });
  const { errors } = await crawlAll(shop(site), { perHost: 4 });
  assert.deepEqual([errors.length, site.paths().filter((path) => path === '/').length], [9, 1]);
});

test('a wall that only two requests meet costs no page', async (t) => {
  let left = 2;
  const site = await walledSite(t, (req, res) => (left-- > 0 ? withNext(req, res) : 'product'));
  const { items, errors } = await crawlAll(shop(site));
  assert.deepEqual([pathsOf(items), errors], [PRODUCTS.toSorted(), []]);
});

test('retryIf sees a page that was seen before, and the retry starts at the first URL', async (t) => {
  const turnedAway = new Set();
  const detour = (req, res) =>
    turnedAway.has(req.url) ? 'product' : redirect('/busy', 301)(turnedAway.add(req.url), res);
  const site = await walledSite(t, detour, { '/busy': 'busy' });
  const { items } = await crawlAll(shop(site), { retryIf: ({ text }) => text === 'busy' });
  assert.deepEqual(pathsOf(items), PRODUCTS.toSorted());
});

test('a download and a side request that end on a wall fail', async (t) => {
  const site = await walledSite(t, withNext);
  site.state.open = 0;
  const sink = () => new Writable({ write: (_chunk, _encoding, done) => done() });
  const codes = [];
  const parse = async (response, run) => {
    for (const [path, init] of [['/f/1', { sink }], ['/f/2', { sink }], ['/stock']])
      codes.push(await response.fetch(path, init).catch(({ code }) => code));
    codes.push((await run.fetch(site.url('/account'))).text);
  };
  await crawlAll({ start: site.url(), parse });
  assert.deepEqual(codes, [...Array(3).fill('REDIRECT_WALL'), FORM]);
});

test('old products that redirect to a category are duplicates', async (t) => {
  const category = `<header><a href=/login>Log in</a>${FORM}</header><h1>Shoes</h1>`;
  const current = Object.fromEntries(PRODUCTS.slice(0, 3).map((path) => [path, 'product']));
  const site = await walledSite(t, redirect('/shoes'), { '/shoes': category, ...current });
  site.state.open = 0;
  const { stats, log } = await crawlAll(shop(site), { log: 'warn' });
  assert.deepEqual([stats.dropsByReason, stats.failed, log], [{ duplicate: 8 }, 0, []]);
});

test('a challenge page with the status 503 is a wall, and no outage', async (t) => {
  const site = await walledSite(t, redirect('/wait'), { '/wait': status(503, '<p>Are you a robot?') });
  const { stats } = await crawlAll(shop(site), { hostPatience: 2000 });
  assert.equal(stats.errorsByCode.REDIRECT_WALL.count, 9);
});

test('redirects that end on one error page all fail', async (t) => {
  const site = await walledSite(t, redirect('/oops'), { '/oops': status(403) });
  assert.deepEqual((await crawlAll(shop(site))).stats.errorsByCode.HTTP_STATUS.count, 9);
});

test('each session that asks for its account gets the form', async (t) => {
  const site = await serve(t, { '/account': withNext, '/login': FORM });
  const start = ['a', 'b', 'c', 'd'].map((session) => request(site.url('/account'), { session }));
  assert.deepEqual((await fetchAll(start)).texts, Array(4).fill(FORM));
});

test('a wall is told from an ordinary page', () => {
  const long = `<p>${'Some honest words. '.repeat(200)}`;
  for (const [path, body, expected] of [
    ['/users/sign_in', long + FORM, true],
    ['/users/sign_in', '<div id=app></div>', true],
    ['/docs/oauth/setup', long, false],
    ['/x', '<p>We use cookies. <button>Yes</button>', true],
    ['/index.php?route=account/login', long + FORM, true],
    ['/x', `<title>Just a moment...</title>${long}`, true],
    ['/x', `<title>Sign in | Shop</title>${long}`, true],
    ['/consent', '<button>Yes</button>', true],
    ['/x?returnUrl=%2Fp%2F1', '<button>Yes</button>', true],
    ['/x', '<p>Your session has expired.', true],
    ['/blog/consent', long, false],
    ['/books/login-security', '<h1>Login security</h1>', false],
    ['/shoes?from=/p/1', '<h1>Shoes</h1>', false],
    ['/shoes', FORM + links('/1', '/2', '/3', '/4'), false],
    ['/p/1/', FORM, false],
    ['/x', '<h1>Ihre Wahl</h1><form method=post><button>Alle akzeptieren</button></form>', true],
    ['/consent', `${long}<form><input type=submit value="I agree"></form>`, true],
    ['/x', `<h1>Members</h1>${FORM}${links('/forgot-password', '/')}`, true],
    ['/x', '<h1>Boot</h1><form method=post><button>Add to cart</button></form>', false],
    ['/shoes', `<h1>Shoes</h1><p>We use cookies.${links('/p/2')}`, false],
    ['/shoes', `<h1>Shoes</h1>${FORM}${links('/p/2')}`, false],
  ]) {
    const init = { url: `http://shop.example${path}`, body, headers: { 'content-type': 'text/html' } };
    const asked = request('http://shop.example/p/1');
    assert.equal(looksLikeWall(asked.url, new CrawlResponse(asked, init)), expected, path);
  }
});
