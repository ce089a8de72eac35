import assert from 'node:assert/strict';
import { test } from 'node:test';
import { inspect } from 'node:util';
import { crawl, createRun, request } from 'silkline';
import { tempFolder } from '../support/programs.js';
import { redirect, serve } from '../support/site.js';
import { crawlAll, fetchAll } from './support/crawl.js';

const basic = (text) => `Basic ${Buffer.from(text).toString('base64')}`;
const echo = (req) => req.headers.cookie ?? 'none';
const sessionOf = (name) => createRun({ name: 'test', start: [], parse() {} }).session(name);

function login(req, res) {
  res.setHeader('set-cookie', [`user=${req.url.split('?')[1]}; Max-Age=600; HttpOnly`, 'theme=dark']);
  return 'in';
}

test('named sessions keep their cookies apart, and links inherit them', async (t) => {
  const site = await serve(t, { '/login': login, '/me': echo });
  const start = ['ann', 'bob'].map((session) => request(site.url(`/login?${session}`), { session }));
  const parse = (response) => response.follow('/me', ({ text }) => ({ text }));
  const { items, run } = await crawlAll({ start, parse });
  assert.deepEqual(items.map(({ text }) => text).sort(), ['user=ann; theme=dark', 'user=bob; theme=dark']);
  assert.deepEqual(run.session().cookies(), []);
  const [{ expires, ...cookie }] = run.session('ann').cookies(site.url());
  assert.deepEqual(cookie, {
    name: 'user',
    value: 'ann',
    domain: site.host,
    path: '/',
    secure: false,
    httpOnly: true,
  });
  assert.ok(expires > Date.now() / 1000 && expires <= Date.now() / 1000 + 600);
});

test('a session can be filled and cleared, joined by a hand-set cookie, or left out', async (t) => {
  const site = await serve(t, { '/login': login, '*': echo });
  const open = (run) => {
    run.session().set('a=1', site.url());
    run.session().set({ name: 'b', value: '2' }, site.url());
  };
  async function parse(response, run) {
    const sent = async (init) => (await response.fetch('/me', init)).text;
    await response.fetch('/login?ann', { cookies: false });
    const texts = [
      await sent(),
      await sent({ headers: { cookie: 'b=own' } }),
      await sent({ cookies: false }),
    ];
    run.session().clear();
    return { texts: [...texts, await sent()] };
  }
  const { items } = await crawlAll({ start: site.url(), open, parse });
  assert.deepEqual(items[0].texts, ['a=1; b=2', 'b=own; a=1', 'none', 'none']);
});

test('cookies keep to their domain, and can be copied between sessions', () => {
  const [session, copy] = [sessionOf(), sessionOf()];
  session.set('wide=1; Domain=shop.example', 'https://www.shop.example/');
  session.set('narrow=1; Secure', 'https://shop.example/');
  session.set({ name: 'exported', value: '1', domain: '.shop.example', expires: -1, sameSite: 'Lax' });
  for (const cookie of session.cookies()) copy.set(cookie);
  const names = (url) =>
    copy
      .cookies(url)
      .map(({ name }) => name)
      .sort();
  assert.deepEqual(names('https://shop.example/'), ['exported', 'narrow', 'wide']);
  assert.deepEqual(names('http://img.shop.example/'), ['exported', 'wide']);
  assert.deepEqual(names('https://other.example/'), []);
});

test('a cookie that cannot be set is refused, and a domain holds at most 180', () => {
  const session = sessionOf();
  const url = 'https://shop.co.uk/';
  for (const given of [
    ['a=1'],
    ['a=1; Domain=co.uk', url],
    ['a=1\r\nX: y', url],
    [{ name: 'a', value: '1' }],
    [{ name: 'a', value: '1; b=2' }, url],
    [{ name: 'a', value: 1 }, url],
  ]) {
    assert.throws(() => session.set(...given), { code: 'INVALID_COOKIE' }, JSON.stringify(given));
  }
  for (let n = 0; n < 200; n++) session.set(`c${n}=1`, url);
  assert.deepEqual([session.cookies().length, session.cookies().at(-1).name], [180, 'c199']);
});

test('a job keeps its sessions, which win over cookies that were set before it opened', async (t) => {
  const site = await serve(t, { '/login': login, '/me': echo });
  const job = tempFolder(t);
  const spider = {
    name: 'test',
    start: request(site.url('/login?ann'), { session: 'ann' }),
    parse(response, run) {
      run.stop();
      return response.follow('/me', 'me');
    },
    callbacks: { me: ({ text }) => ({ sent: text.split('; ').sort() }) },
  };
  const visit = (...early) => {
    const items = crawl(spider, { job, log: 'silent' });
    for (const line of early) items.run.session('ann').set(line, site.url());
    return items.toArray();
  };
  assert.deepEqual(await visit('first=1'), []);
  assert.deepEqual(await visit('user=stale', 'second=1'), [
    { sent: ['first=1', 'second=1', 'theme=dark', 'user=ann'] },
  ]);
});

test('credentials follow a redirect within their origin and never out of it', async (t) => {
  const others = [await serve(t, { '*': 'other' }), await serve(t, { '*': 'other' }, { host: '127.0.0.2' })];
  const auth = { username: 'ann', password: 'sécret' };
  const headers = { authorization: basic('ann:sécret'), cookie: 'hand=1' };
  for (const other of others) {
    const site = await serve(t, { '/': redirect('/same'), '/same': redirect(other.url()) });
    for (const [start, options] of [
      [request(site.url(), { headers }), {}],
      [site.url(), { headers }],
      [request(site.url(), { auth }), {}],
      [site.url(), { auth }],
      [site.url(), { auth: { ...auth, host: site.host } }],
      [site.url().replace('//', '//ann:s%C3%A9cret@'), {}],
    ]) {
      const { texts } = await fetchAll(start, options, { allowedDomains: [site.host, other.host] });
      assert.deepEqual([texts, site.log.at(-1).headers.authorization], [['other'], headers.authorization]);
    }
    assert.deepEqual(
      other.log.filter(({ headers }) => headers.authorization || headers.cookie),
      [],
    );
  }
});

test("auth and the run's credentials do not follow a link to another host", async (t) => {
  const other = await serve(t, { '*': 'other' }, { host: '127.0.0.2' });
  const site = await serve(t, { '/': `<a href="${other.url()}">` });
  const spider = { start: site.url(), parse: (response) => response.followAll('a') };
  for (const options of [
    { auth: { username: 'a', password: 'b' } },
    { headers: { Authorization: 'Bearer x' } },
  ]) {
    await crawlAll(spider, { ...options, allowPrivateAddresses: true });
    assert.ok(site.log.at(-1).headers.authorization);
  }
  assert.deepEqual(
    other.log.map(({ headers }) => headers.authorization),
    Array(4).fill(undefined),
  );
});

test('a password in a URL shows in no log line, error or cause', async (t) => {
  const site = await serve(t, { '/loop': redirect('/loop'), '/bad': redirect('ftp://x'), '/large': 'large' });
  const start = ['/loop', '/bad', '/large', '/missing'].map((path) =>
    site.url(path).replace('//', '//ann:hunter2@'),
  );
  const { errors, log, stats } = await fetchAll(start, { log: 'debug', warnBytes: 1 });
  assert.equal(errors.length, 3);
  assert.doesNotMatch(inspect([errors, log, stats], { depth: 9 }), /hunter/);
});

test('a cookie comes back on a path with escapes, and to a host that ends in a dot', async (t) => {
  for (const [line, from, to, host = '127.0.0.1'] of [
    ['a=1; Path=/My%20Shop', '/login', '/My%20Shop/cart'],
    ['a=1; Path=/caf%C3%A9/', '/login', '/caf%C3%A9/cart'],
    ['a=1', '/a%20b/login', '/a%20b/%E9'],
    ['a=1', '/login', '/cart', 'shop.test.'],
  ]) {
    const site = await serve(t, {
      [from]: (_req, res) => void res.writeHead(302, { 'set-cookie': line, location: to }).end(),
      [to]: (req) => req.headers.cookie ?? 'none',
    });
    const start = site.url(from).replace(site.host, host);
    assert.deepEqual((await fetchAll(start, { lookup: () => [site.host] })).texts, ['a=1'], start);
  }
});
