import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { request } from 'silkline';
import { file } from '../../spiders/support.js';
import { redirect, serve } from '../../support/site.js';
import { renderAll, withBrowser } from './support.js';

/** A page with a list. `load()` adds the next five of fifteen rows, and tells whether there are more. */
function listPage(markup, code) {
  return `<!doctype html><style>li { height: 200px }</style>${markup}<script>
    let next = 0, busy = false;
    async function load() {
      if (busy || next === 3) return next < 3;
      busy = true;
      const rows = await (await fetch('/rows?page=' + next++)).json();
      list.insertAdjacentHTML('beforeend', rows.map((row) => '<li>' + row).join(''));
      busy = false;
      return next < 3;
    }
    const nearEnd = (box) => box.scrollTop + box.clientHeight > box.scrollHeight - 50;
    ${code}</script>`;
}

const LIST = '<ul id="list"></ul>';
const BUTTON = `${LIST}<button id="more">More</button>`;
const ROWS = Array.from({ length: 15 }, (_, row) => String(row));
const onScroll = (then) => `load(); onscroll = () => nearEnd(document.documentElement) && ${then}`;

const PAGES = {
  '/rows': async (req, res) => {
    const page = Number(req.url.split('=')[1]);
    await sleep(40);
    file(JSON.stringify(ROWS.slice(page * 5, page * 5 + 5)), 'application/json')(req, res);
  },
  '/listener': listPage(LIST, onScroll('load()')),
  '/observer': listPage(
    `${LIST}<p id="mark">.</p><footer style="height: 3000px"></footer>`,
    'new IntersectionObserver(([entry]) => entry.isIntersecting && load()).observe(mark)',
  ),
  '/inner': listPage(
    `<div id="box" style="height: 300px; overflow: auto">${LIST}</div>`,
    'load(); box.onscroll = () => nearEnd(box) && load()',
  ),
  '/removes': listPage(
    LIST,
    onScroll(
      'load().then(() => { while (list.children.length > 5) list.firstChild.remove(); scroll(0, 0) })',
    ),
  ),
  '/gone': listPage(BUTTON, 'more.onclick = async () => await load() || more.remove()'),
  '/disabled': listPage(
    BUTTON,
    'more.onclick = async () => { more.disabled = true; more.disabled = !await load() }',
  ),
  '/stays': listPage(BUTTON, 'more.onclick = load'),
  '/form': `<form action="/results"><input name="q"><select name="by"><option>name<option value="p">Price</select></form>`,
  '/results': (req) =>
    `<p id="query">${req.url}</p><script>setTimeout(() => query.id = 'late', 700)</script>`,
  '/login': `<input id="user"><button onclick="fetch('/session', { method: 'POST', body: user.value })">Go</button>`,
  '/session': async (req, res) =>
    void res.writeHead(200, { 'set-cookie': `user=${await req.toArray()}; HttpOnly` }).end(),
  '/cookies': (req) => req.headers.cookie ?? '',
  '/order': `<script>fetch('/api/slow'); fetch('/api/moved'); fetch('/other'); fetch('/api/missing')</script>`,
  '/api/slow': () => sleep(200, 'slow'),
  '/api/moved': redirect('/other'),
  '/other': 'other',
};

test('actions and captures', withBrowser, async (t) => {
  const site = await serve(t, PAGES);
  const acting = (path, actions, more, init) =>
    request(site.url(path), { render: { actions, timeout: 120_000, ...more }, ...init });
  const scroll = [{ scroll: 'end' }];
  const clickMore = { click: '#more', repeat: true };
  const search = (value) => [
    { select: 'select', value: 'Price' },
    { fill: 'input', value },
    { press: 'Enter' },
    { waitFor: '#late' },
  ];
  const pageScripts = {
    async signIn(page, { data }) {
      await page.fill('#user', data.name);
      await page.click('button');
    },
    broken: () => Promise.reject(new Error('No luck')),
  };
  const got = await renderAll(
    {
      listener: acting('/listener', scroll),
      observer: acting('/observer', scroll),
      inner: acting('/inner', scroll),
      removes: acting('/removes', scroll, { capture: /rows\?page=\d/g }),
      gone: acting('/gone', [clickMore]),
      disabled: acting('/disabled', [clickMore]),
      stays: acting('/stays', [clickMore]),
      once: acting('/stays', [{ click: '#consent', optional: true }, { click: '#more' }, { wait: 1 }]),
      limited: acting('/stays', [{ ...clickMore, max: 2 }]),
      tea: acting('/form', search('tea')),
      jam: acting('/form', search('jam')),
      missing: acting('/form', [{ wait: 1 }, { fill: '#none', value: 'secret' }], { timeout: 9000 }),
      broken: acting('/form', [{ script: 'broken' }]),
      unknown: acting('/form', [{ script: 'signin' }]),
      ann: acting('/login', [{ script: 'signIn' }], {}, { callback: 'signedIn', session: 'own' }),
      order: acting('/order', [], { capture: '/api/' }),
      large: acting('/order?large', [], { capture: 'http' }, { maxBytes: 120 }),
    },
    { browserPages: 9, perHost: 16 },
    { pageScripts, callbacks: { signedIn: async (response) => ({ ann: await response.fetch('/cookies') }) } },
  );
  const rowsOf = (name) => [...got[name].css('li')].map((row) => row.text());
  const { stats, log } = got.crawled;

  await t.test('scrolling reaches the end of a list, however the page notices it', () => {
    for (const name of ['listener', 'observer', 'inner']) assert.deepEqual(rowsOf(name), ROWS, name);
  });

  await t.test('a repeated click ends when the button is gone, is disabled or changes nothing', () => {
    for (const name of ['gone', 'disabled', 'stays']) assert.deepEqual(rowsOf(name), ROWS, name);
  });

  await t.test('an optional action is skipped, and a click waits for its request', () => {
    assert.deepEqual([rowsOf('once').length, stats.counters['optional actions skipped']], [5, 1]);
    assert.match(log.join(''), /Action 1 \(click "#consent"\) was skipped on \S+\/stays/);
  });

  await t.test('reaching max is logged and counted', () => {
    assert.deepEqual([rowsOf('limited').length, stats.counters['action limits reached']], [10, 1]);
    assert.match(log.join(''), /Action 1 \(click "#more"\) stopped after 2 rounds/);
  });

  await t.test('two searches on one URL are two pages', () => {
    assert.equal(got.tea.url, site.url('/results?q=tea&by=p'));
    assert.equal(got.jam.css('#late').text(), '/results?q=jam&by=p');
  });

  await t.test('a failed action names its step and selector, but not what it types', () => {
    const codes = [got.missing.code, got.broken.code, got.unknown.code];
    assert.deepEqual(codes, ['ACTION_FAILED', 'ACTION_FAILED', 'UNKNOWN_PAGE_SCRIPT']);
    assert.match(got.missing.message, /Action 2 \(fill "#none"\) failed on .*No element matches/);
    assert.match(got.broken.message, /Action 1 \(script "broken"\).*No luck/);
    assert.match(got.unknown.message, /"signIn"/);
    assert.doesNotMatch(log.join(''), /secret/);
  });

  await t.test('the cookie of a login in the browser serves plain requests', () => {
    assert.equal(got.ann.text, 'user=ann');
  });

  await t.test('capture keeps the rows that the page has removed', () => {
    assert.deepEqual(rowsOf('removes'), ROWS.slice(10));
    assert.deepEqual(
      got.removes.captured.flatMap((each) => each.json()),
      ROWS,
    );
  });

  await t.test('captures are in the order of the requests, follow redirects and have a limit', () => {
    const { captured } = got.order;
    assert.deepEqual(
      captured.map(({ status }) => status),
      [200, 200, 404],
    );
    assert.deepEqual([captured[0].text, captured[1].text], ['slow', 'other']);
    assert.deepEqual(captured[1].redirects, [site.url('/api/moved')]);
    assert.equal(captured[0].request.overrides, undefined);
    assert.deepEqual([got.large.code, got.tea.captured], ['TOO_LARGE', []]);
  });
});
