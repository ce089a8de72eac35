import assert from 'node:assert/strict';
import { test } from 'node:test';
import { CrawlResponse, request } from 'silkline';
import { BrowserLogin, checkSignedIn } from '../../../dist/http/login/browser-login.js';
import { file } from '../../spiders/support.js';
import { redirect, serve, status } from '../../support/site.js';
import { OUT, outOf, renderAll, showing, withBrowser } from './support.js';

const isSignedOut = ({ status, url }) => status === 401 || url.endsWith('/login');

/** A site with one session at a time. Each page shows in another way that the session has expired. */
async function serveAccount(t) {
  const account = { sessions: 0, valid: undefined };
  const isValid = (req) => req.headers.cookie === `id=${account.valid}`;
  const asking = (otherwise) => showing(`if (await (await fetch('/me')).json()) return 'mine'; ${otherwise}`);
  const page = showing("return (await fetch('/data')).text()");
  account.site = await serve(t, {
    '/login': `<input><button onclick="fetch('/session', { method: 'POST' })">Go</button>`,
    '/session': (_req, res) => {
      account.valid = ++account.sessions;
      res.writeHead(200, { 'set-cookie': `id=${account.valid}; HttpOnly` }).end();
    },
    '/me': (req, res) => file(String(isValid(req)), 'application/json')(req, res),
    '/data': (req, res) => (isValid(req) ? 'mine' : status(401)(req, res)),
    '/never': status(401),
    '/redirects': (req, res) => (isValid(req) ? page : redirect('/login')(req, res)),
    '/fetches': page,
    '/leaves': asking("location = '/login'; await new Promise(() => {})"),
    '/routes': asking("history.pushState(0, '', '/login'); return 'a form'"),
    '/prefetches': showing("await fetch('/login'); return 'mine'"),
    '/forbidden': showing("await fetch('/never')"),
  });
  return account;
}

test('a login in the browser is renewed, however a rendered page is signed out', withBrowser, async (t) => {
  const account = await serveAccount(t);
  const { site } = account;
  const paths = ['/redirects', '/fetches', '/leaves', '/routes', '/prefetches'];
  const render = { actions: [{ click: 'button' }], timeout: 120_000 };
  const got = await renderAll(
    { plain: request(site.url('/data')) },
    // One tab must be enough for a page and the sign-in that it causes.
    { browserPages: 1 },
    {
      login: { signIn: (run) => run.fetch(site.url('/login'), { render }), isSignedOut },
      async *parse(response) {
        yield { plain: response.text };
        for (const path of paths) {
          account.valid = undefined;
          const page = await response.fetch(path, OUT);
          yield { [path]: [outOf(page).out, account.sessions, page.request.overrides.revisit] };
        }
      },
    },
  );
  assert.equal(got.plain, 'mine');
  assert.deepEqual(
    paths.map((path) => got[path]),
    [2, 3, 4, 5, 5].map((sessions) => ['mine', sessions, undefined]),
  );
  assert.deepEqual(got.crawled.errors, []);
});

test('pages share one new sign-in, and a forbidden page fails alone', withBrowser, async (t) => {
  const account = await serveAccount(t);
  const { site } = account;
  async function signIn(run) {
    await run.fetch(site.url('/session'));
    if (account.sessions === 1) account.valid = undefined;
  }
  async function* parse(response) {
    const pages = await Promise.all([1, 2].map((n) => response.fetch(`/fetches?${n}`, OUT)));
    yield { outs: pages.map((page) => outOf(page).out), sessions: account.sessions };
    yield response.follow('/forbidden', { ...OUT, data: { name: 'forbidden' } });
  }
  const start = { start: request(site.url('/me')) };
  const got = await renderAll(start, { browserPages: 2 }, { login: { signIn, isSignedOut }, parse });
  assert.deepEqual([got.outs, got.sessions], [['mine', 'mine'], 2]);
  assert.equal(got.forbidden.code, 'SIGNED_OUT');
  assert.match(got.forbidden.message, /forbidden is signed out in the browser .*\/never shows/);
});

test('five pages in a row that stay signed out fail the login', async () => {
  const context = { spider: { login: { isSignedOut } } };
  let signIns = 0;
  const session = { renew: () => signIns++, giveUp: () => ({ code: 'LOGIN_FAILED' }) };
  const login = new BrowserLogin(session, { forget() {} });
  const render = (asked) => checkSignedIn(context, asked, new CrawlResponse(asked, { status: 401 }));
  const codes = [];
  for (const page of [1, 2, 3, 4, 5])
    await login.send(request(`http://127.0.0.1/${page}`), render).catch(({ code }) => codes.push(code));
  assert.deepEqual([codes, signIns], [[...Array(4).fill('SIGNED_OUT'), 'LOGIN_FAILED'], 5]);
});
