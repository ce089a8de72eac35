import assert from 'node:assert/strict';
import { test } from 'node:test';
import { CrawlResponse, request } from 'silkline';
import { isAppShell } from '../../../dist/http/render/app-shell.js';
import { AssetCache } from '../../../dist/http/render/asset-cache.js';
import { PageActivity } from '../../../dist/http/render/page-activity.js';
import { PageWaits } from '../../../dist/http/render/page-waits.js';
import { fingerprintOf, fingerprintOfText } from '../../../dist/model/fingerprint.js';

const URL = 'http://127.0.0.1/app';

test('only actions change the fingerprint of a rendered request', () => {
  const keyOf = (render) => fingerprintOf(request(`${URL}#view`, { render }));
  for (const render of [true, 'auto', { waitFor: 'p', screenshot: true }, { actions: [], capture: /a/ }])
    assert.equal(keyOf(render), fingerprintOfText(`GET ${URL} render#view`));
  const key = keyOf({ actions: [{ value: 'a', fill: 'input', optional: false }] });
  assert.equal(key, fingerprintOfText(`GET ${URL} render#view actions=[[["fill","input"],["value","a"]]]`));
});

test('a bad action is refused with its position', () => {
  const refusals = [
    [{ clik: 'a' }, /action 2 .*"click"/],
    [{ click: 'a', fill: 'b' }, /exactly one of/],
    [{ fill: 'a' }, /needs a "value"/],
    [{ click: 'a', max: 3 }, /needs "repeat: true"/],
    [{ scroll: 'top' }, /must be "end"/],
    [{ wait: Infinity }, /"wait" in action 2/],
    ['scroll', /exactly one of/],
  ];
  for (const [action, message] of refusals) {
    const render = { actions: [{ wait: 1 }, action] };
    assert.throws(() => request(URL, { render }), { code: 'INVALID_OPTION', message });
  }
});

test('a shell has scripts and almost no content of its own', () => {
  const isShell = (body) =>
    isAppShell(new CrawlResponse(request(URL), { headers: { 'content-type': 'text/html' }, body }));
  const bundle = '<script src="/app.js"></script>';
  const menu = `<nav>${'<a href="/">A section of the site</a>'.repeat(40)}</nav>`;
  const text = 'Text. '.repeat(100);
  const shells = [
    `<div id="root"></div>${bundle}`,
    `${menu}<main><img src="spinner.gif"></main>${bundle}`,
    `<h1>Shop</h1><p>Loading…</p>${bundle}`,
    `<h1>Offers</h1><ul id="offers"></ul>${bundle}`,
    `<p>Shop</p><noscript>Please enable JavaScript</noscript>${bundle}`,
    `<div class="cookie-banner">${text}</div><div id="root"></div><div id="footer">${text}</div>${bundle}`,
    `<div id="root"></div><p hidden>${text}</p>${bundle}`,
    `<div id="app">Einen Moment…</div>${bundle}`,
    `<div id="app"><p class="spinner">Odota</p></div>${bundle}`,
    `<h1>Shop</h1><p>See our range.</p><ul id="products"></ul>${bundle}`,
    `<h1>Prices</h1><p>In euros.</p><table><tr><th>Name</tr><tbody></tbody></table>${bundle}`,
  ];
  const served = [
    '<div id="root"></div>',
    `<div id="root"><h1>Kettle</h1><p>12.00</p></div>${bundle}`,
    `<p>${text}</p><div id="app"></div>${bundle}`,
    '<div id="root"></div><script type="application/ld+json">{}</script>',
    `<body><noscript>Please enable JavaScript</noscript><div id="root"><h1>Kettle</h1><p>12.00</p></div>${bundle}`,
    `<article><header><h1>News</h1><p>A short notice.</p></header></article>${bundle}`,
    '<p>A kettle for 12.00</p><footer><script>document.write(2026)</script></footer>',
    `<h1>Loading ramps</h1><p>400.00 each</p>${bundle}`,
    `<ul><li><a href="/1">Kettle</a></ul><div class="clearfix"></div>${bundle}`,
  ];
  assert.deepEqual([...shells, ...served].filter(isShell), shells);
});

test('the asset cache revalidates, keeps partitions apart and stays within its limit', async () => {
  const sent = [];
  const send = async (asked) => {
    const name = asked.url.split('/').at(-1);
    const status = asked.headers['if-none-match'] ? 304 : 200;
    sent.push(`${name} ${status}`);
    const headers = { etag: '"1"', 'cache-control': name === 'checked' ? 'no-cache' : 'max-age=600' };
    return new CrawlResponse(asked, { status, headers, body: Buffer.alloc(status === 200 ? 10_000 : 0) });
  };
  const cache = new AssetCache(25_000);
  const get = (name, partition = '') => cache.fetch(partition, request(`${URL}/${name}`), send);
  await Promise.all([get('a'), get('a')]);
  for (const name of ['b', 'a', 'checked', 'a']) await get(name);
  assert.equal((await get('checked')).body.length, 10_000);
  await get('a', 'other');
  await get('b');
  assert.deepEqual(sent, ['a 200', 'b 200', 'checked 200', 'checked 304', 'a 200', 'b 200']);
});

test('a script without cache headers is shared once it looks like a file that does not change', async () => {
  const downloads = { dated: 0, same: 0, changing: 0 };
  const send = async (asked) => {
    const name = asked.url.split('/').at(-1);
    downloads[name]++;
    const headers = name === 'dated' ? { 'last-modified': new Date().toUTCString() } : {};
    const body = name === 'changing' ? String(downloads[name]) : 'code';
    return new CrawlResponse(asked, { status: 200, headers, body });
  };
  const cache = new AssetCache();
  const fourPages = (name) => [1, 2, 3, 4].map(() => cache.fetch('', request(`${URL}/${name}`), send));
  for (let round = 0; round < 2; round++) await Promise.all(Object.keys(downloads).flatMap(fourPages));
  assert.deepEqual(downloads, { dated: 1, same: 2, changing: 8 });
});

test("a page's clock stands still while a request waits for its host, unless that is a poll", () => {
  const activity = new PageActivity();
  const [first, , third] = [1, 2, 3].map((n) => activity.begin(URL, 'XHR', `GET /?t=170000000000${n}`));
  const left = activity.countdown(1000);

  activity.hold(third, new Promise(() => {}));
  assert.equal(third.wasHeld, false);
  activity.hold(first, new Promise(() => {}));
  assert.equal(left(), left());
});

test('a long poll is waited for only once', async () => {
  const activity = new PageActivity();
  const tab = { page: { waitForLoadState() {} }, call() {}, scriptWork: () => ({ requests: 0 }) };
  const waits = new PageWaits({ timeout: 30, signal: new AbortController().signal }, tab, { activity });
  const poll = () => activity.begin(URL, 'Fetch', 'GET /updates');
  for (const answered of [poll(), poll()]) activity.end(answered);
  const third = poll();
  await waits.untilIdle(0);
  assert.deepEqual(waits.unanswered, [third]);
  activity.end(third);
  poll();
  const data = activity.begin(URL, 'Fetch', 'GET /data');
  await waits.untilIdle(0);
  assert.deepEqual(waits.unanswered, [data]);
});
