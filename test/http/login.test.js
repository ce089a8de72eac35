import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Writable } from 'node:stream';
import { test } from 'node:test';
import fc from 'fast-check';
import { crawl, defineSpider, files, request, rules } from 'silkline';
import { links, redirect, serve, status } from '../support/site.js';
import { crawlAll } from './support/crawl.js';
import { JOB_PLACES, tempFolder } from './support/places.js';

const PAGES = Array.from({ length: 20 }, (_, n) => `/p/${n}`);
const FORM = '<form method=post action=/login><input type=password name=secret></form>';
const REFUSALS = {
  form: () => FORM,
  401: status(401),
  301: redirect('/login', 301),
  next: (req, res) => redirect(`/login?next=${req.url}`)(req, res),
  meta: () => '<meta http-equiv=refresh content="0;url=/login">',
};
const textsOf = (items) => items.map(({ text }) => text).sort();

/** A site whose sessions last for `state.life` requests. Like many, it gives a stranger a new cookie. */
async function privateSite(t, settings, routes) {
  const state = { life: Infinity, refuse: REFUSALS.next, secret: 'silk', sessions: [], ...settings };
  const guarded = (page) => (req, res) => {
    const session = state.sessions[/sid=(\d+)/.exec(req.headers.cookie)?.[1]];
    if (session && session.left-- > 0) return page(req, res);
    res.setHeader('set-cookie', 'sid=stranger; Path=/');
    return state.refuse(req, res);
  };
  const site = await serve(t, {
    async '/login'(req, res) {
      if (req.method !== 'POST' || String(await req.toArray()) !== `secret=${state.secret}`) return FORM;
      res.setHeader('set-cookie', `sid=${state.sessions.push({ left: state.life }) - 1}; Path=/`);
      return 'welcome';
    },
    '/': guarded(() => links(...PAGES)),
    '*': guarded((req) => req.url),
    ...routes,
  });
  const signIns = [];
  const spider = {
    name: 'test',
    start: site.url(),
    login: {
      async signIn(run, session) {
        signIns.push(session);
        const form = await run.fetch(site.url('/login'));
        await form.fetch(form.submit('form', { secret: 'silk' }));
      },
      isSignedOut: (response) => response.status === 401 || response.text === FORM,
    },
    parse: (response) => response.followAll('a', 'page'),
    callbacks: { page: ({ text }) => ({ text }) },
  };
  return { ...site, state, spider, signIns };
}

test('every page arrives once, however often and however the session expires', async (t) => {
  const site = await privateSite(t);
  const cases = [
    fc.integer({ min: 1, max: 12 }),
    fc.constantFrom(...Object.keys(REFUSALS)),
    fc.constantFrom(1, 8),
  ];
  const property = fc.asyncProperty(...cases, async (life, refusal, perHost) => {
    Object.assign(site.state, { life, refuse: REFUSALS[refusal], sessions: [] });
    const { items, errors } = await crawlAll(site.spider, { perHost, retries: 0 });
    assert.deepEqual([textsOf(items), errors], [PAGES.toSorted(), []]);
    assert.equal(site.state.sessions.length, Math.ceil(21 / life));
  });
  await fc.assert(property, { seed: 1, numRuns: 12 });
});

test('a late answer to the old session starts no sign-in and sets no cookie', async (t) => {
  let late;
  const answerLate = (_req, res) => {
    if (late) return 'slow';
    late = res;
  };
  const site = await privateSite(t, { life: 15 }, { '/slow': answerLate });
  const page = ({ text }) => {
    if (site.signIns.length === 2 && !late.writableEnded)
      late.writeHead(401, { 'set-cookie': 'sid=stranger; Path=/' }).end();
    return { text };
  };
  const { items, run } = await crawlAll({
    ...site.spider,
    start: [request(site.url('/slow'), { callback: 'page' }), site.url()],
    callbacks: { page },
  });
  assert.deepEqual([items.length, site.signIns.length, run.session().cookies()[0].value], [21, 2, '1']);
});

test('each named session signs in for itself', async (t) => {
  const site = await privateSite(t, { life: 11 });
  const start = ['ann', 'bob'].map((session) => request(site.url(), { session }));
  const { items } = await crawlAll({ ...site.spider, start });
  assert.deepEqual([items.length, site.signIns.sort()], [40, ['ann', 'ann', 'bob', 'bob']]);
});

test('side requests and downloads are sent again, and a sink never gets the form', async (t) => {
  for (const refuse of Object.values(REFUSALS)) {
    const site = await privateSite(t, { life: 2, refuse });
    const written = [];
    const sink = () => new Writable({ write: (chunk, _, done) => done(void written.push(String(chunk))) });
    const parse = async (response) => {
      await Promise.all(['/f/1', '/f/2', '/f/3'].map((path) => response.fetch(path, { sink })));
      return Promise.all(['/a', '/b'].map(async (path) => ({ text: (await response.fetch(path)).text })));
    };
    const { items } = await crawlAll({ ...site.spider, parse });
    assert.deepEqual([...written.sort(), ...textsOf(items)], ['/f/1', '/f/2', '/f/3', '/a', '/b']);
  }
});

test('media files are downloaded across expired sessions', async (t) => {
  const site = await privateSite(t, { life: 3 });
  const store = tempFolder(t);
  const parse = () => PAGES.slice(0, 8).map((path) => ({ file_urls: [site.url(path)] }));
  const { items } = await crawlAll({
    ...site.spider,
    parse,
    stages: (run) => [files(run, { store })],
  });
  const stored = items.map((item) => readFileSync(join(store, item.files[0].path), 'utf8'));
  assert.deepEqual(stored.sort(), PAGES.slice(0, 8));
});

test('a login page on another host is noticed, and the cache keeps no refusal', async (t) => {
  const site = await privateSite(t, { life: 8, refuse: redirect('http://127.0.0.2:1/login', 301) });
  const login = { ...site.spider.login, isSignedOut: ({ url }) => url.includes('/login') };
  const spider = { ...site.spider, login, allowedDomains: [site.host] };
  assert.deepEqual(textsOf((await crawlAll(spider, { cache: tempFolder(t) })).items), PAGES.toSorted());
});

for (const [place, needs, jobOf] of JOB_PLACES) {
  test(`a failed login stops the run and keeps the queue, ${place}`, needs, async (t) => {
    const site = await privateSite(t, { life: 6 });
    const options = { job: await jobOf(t), log: 'silent' };
    const stream = crawl(site.spider, options);
    const items = [];
    stream.run.on('response', () => Object.assign(site.state, { secret: 'changed', life: Infinity }));
    await assert.rejects(
      stream.forEach((item) => void items.push(item)),
      { code: 'LOGIN_FAILED', message: /still signed out.*keeps its queue/ },
    );
    assert.deepEqual([items.length, stream.run.stats.failed], [5, 0]);
    site.state.secret = 'silk';
    assert.deepEqual(textsOf([...items, ...(await crawlAll(site.spider, options)).items]), PAGES.toSorted());
  });
}

test('a wrong password fails the run after few tries, behind a public start page too', async (t) => {
  for (const routes of [{}, { '/': links(...PAGES) }, { '/': links('/p/1') }]) {
    const site = await privateSite(t, { secret: 'other' }, routes);
    await assert.rejects(crawlAll(site.spider), { code: 'LOGIN_FAILED' });
    assert.ok(site.signIns.length <= 3, `${site.signIns.length} sign-ins`);
  }
});

test('a signIn that throws fails the run, and an incomplete login is refused', async (t) => {
  const site = await privateSite(t);
  const login = { ...site.spider.login, signIn: () => Promise.reject(new Error('no password')) };
  await assert.rejects(crawlAll({ ...site.spider, login }), { code: 'LOGIN_FAILED', message: /no password/ });
  assert.deepEqual(site.paths(), []);
  assert.throws(() => defineSpider({ ...site.spider, login: { signIn() {} } }), /has no "isSignedOut"/);
});

test('an outage during a sign-in costs no page', async (t) => {
  for (const fail of [status(502), (req) => void req.socket.destroy()]) {
    const site = await privateSite(t, { life: 8 }, { '/check': (req, res) => check(req, res) });
    const check = (req, res) => (site.signIns.length > 1 && site.signIns.length < 6 ? fail(req, res) : 'ok');
    const { signIn, isSignedOut } = site.spider.login;
    const login = {
      isSignedOut,
      signIn: (run, session) =>
        signIn(run, session).then(() => run.fetch(site.url('/check'), { method: 'POST' })),
    };
    const { items, errors } = await crawlAll({ ...site.spider, login });
    assert.deepEqual([textsOf(items), errors], [PAGES.toSorted(), []]);
  }
});

test('a login that has never worked is tried three times against a server error', async (t) => {
  const site = await privateSite(
    t,
    {},
    { '/login': (req, res) => (req.method === 'POST' ? status(500)(req, res) : FORM) },
  );
  await assert.rejects(crawlAll(site.spider), { code: 'LOGIN_FAILED', message: /500/ });
  assert.equal(site.signIns.length, 3);
});

test('pages that the account may not see fail alone', async (t) => {
  const site = await privateSite(t, {}, { '/p/0': status(401), '/p/1': status(401) });
  const { items, errors } = await crawlAll(site.spider, { perHost: 1 });
  assert.deepEqual(
    [items.length, errors.map(({ code }) => code), site.signIns.length],
    [18, ['SIGNED_OUT', 'SIGNED_OUT'], 2],
  );
});

test('links in bulk skip sign-out links while the session has cookies', async (t) => {
  const signOut = [
    '/logout',
    '/users/sign_out',
    '/a/Log-Off.aspx?t=1',
    '/index.php?action=logout',
    '/?logout=1',
    '/index.php?title=Special:UserLogout',
    '/LogoutServlet',
    '/connect/endsession',
  ];
  const ordinary = ['/blog/how-to-log-out', '/catalogout', '/search?q=logout'];
  const site = await serve(t, (req) => (req.url === '/' ? links(...signOut, ...ordinary) : 'page'));
  const fetched = async (parse, cookie) => {
    site.log.length = 0;
    const open = (run) => cookie && run.session().set(cookie, site.url());
    const { stats } = await crawlAll({ start: site.url(), parse, open });
    return [site.paths().slice(1).sort(), stats.dropsByReason['sign-out']];
  };
  const all = (response) => response.followAll('a');
  assert.deepEqual(await fetched(all, 's=1'), [ordinary, 8]);
  assert.deepEqual(await fetched(rules([{}]), 's=1'), [ordinary, 8]);
  assert.deepEqual(await fetched(all), [[...signOut, ...ordinary].sort(), undefined]);
  const explicit = (response) => [...all(response), response.follow('/logout')];
  assert.ok((await fetched(explicit, 's=1'))[0].includes('/logout'));
});
