// Pages whose scripts react late or to unusual events, or never get what they need.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { onlyChanged, request } from 'silkline';
import { file } from '../../spiders/support.js';
import { crawlAll } from '../../support/crawling.js';
import { tempFolder } from '../../support/programs.js';
import { serve, status } from '../../support/site.js';
import { renderAll, withBrowser } from './support.js';

/** A page whose `load()` adds the next three of nine rows, and tells whether there are more. */
function listPage(markup, code) {
  return `<!doctype html><style>li { height: 400px }</style>${markup}<script>
    let next = 0, busy = false;
    async function load() {
      if (busy || next === 3) return next < 3;
      busy = true;
      list.innerHTML += await (await fetch('/rows?page=' + next++)).text();
      busy = false;
      return next < 3;
    }
    const nearEnd = (box) => box.scrollTop + box.clientHeight > box.scrollHeight - 50;
    ${code}</script>`;
}

const LIST = '<ul id="list"></ul>';
const BUTTON = `${LIST}<button>More</button>`;
const PULSE = '<style>@keyframes grow { to { scale: 1.2 } } button { animation: grow 1s infinite }</style>';

const PAGES = {
  '/rows': () => sleep(100, '<li>row'.repeat(3)),
  '/wheel': listPage(LIST, 'load(); onwheel = () => nearEnd(document.documentElement) && load()'),
  '/own-bar': listPage(
    `<div id="box" style="height: 300px; overflow: hidden">${LIST}</div>`,
    'load(); box.onscroll = () => nearEnd(box) && load()',
  ),
  '/framed': '<iframe src="/own-bar" height="400"></iframe>',
  '/virtual': `<div id="box" style="height: 300px; overflow: auto"><p style="height: 2400px; margin: 0"></div><script>
    const asked = new Set();
    let busy = false;
    box.onscroll = async () => {
      const page = Math.floor((box.scrollTop + 299) / 600);
      if (busy || asked.has(page)) return;
      busy = asked.add(page);
      await fetch('/rows?page=' + page);
      busy = false;
    };
    box.onscroll()</script>`,
  '/pulsing': listPage(
    PULSE + BUTTON,
    `onclick = async () => await load() || document.querySelector('button').style.setProperty('pointer-events', 'none')`,
  ),
  '/each': listPage(
    LIST + '<button>Show</button>'.repeat(3),
    'onclick = ({ target }) => load(target.disabled = true)',
  ),
  '/typing': listPage(`<input>${LIST}`, 'onkeyup = () => setTimeout(load, 900)'),
  '/late': listPage(LIST, 'setTimeout(load, 900); function dispatchEvent() { throw 1 }'),
  '/styled': listPage(`<select hidden><option>a<option>b</select>${LIST}`, 'onchange = load'),
  '/consent': listPage(
    `<iframe src="/dialog"></iframe><p style="height: 9000px"></p><iframe loading="lazy" src="/rows"></iframe>${LIST}`,
    'onmessage = load',
  ),
  '/dialog': '<button onclick="parent.postMessage(1)">Accept</button>',
  '/lazy': '<p style="height: 9000px"></p><iframe loading="lazy" src="/rows"></iframe>',
  '/frameset': '<frameset cols="*"><frame src="/rows"></frameset>',
  '/early': listPage(LIST, 'setTimeout(load, 300)'),
};

test('pages that react late, or to unusual events', withBrowser, async (t) => {
  const site = await serve(t, PAGES);
  const scroll = { actions: [{ scroll: 'end' }] };
  const clickAll = { actions: [{ click: 'button', repeat: true }] };
  const cases = {
    wheel: ['a list that listens to the wheel is scrolled', scroll, 9],
    framed: ['a list in a frame, with a scroll bar of its own, is scrolled', { ...scroll, frames: true }, 9],
    pulsing: ['a pulsing button is clicked until it ignores the mouse', clickAll, 9],
    each: ['a repeated click goes on to the next match that is enabled', clickAll, 9],
    typing: [
      'fill waits for a search that a key starts later',
      { actions: [{ fill: 'input', value: 'a' }] },
      3,
    ],
    late: ['a page is not ready before its short timers have fired', {}, 3],
    styled: ['a hidden select can be set', { actions: [{ select: 'select', value: 'b' }] }, 3],
    consent: ['a button in a frame is clicked', { actions: [{ click: 'button' }] }, 3],
    lazy: ['frames includes a lazy frame', { frames: true }, 3],
    frameset: ['frames includes those of a frameset', { frames: true }, 3],
  };
  const page = (name, render) => request(site.url(`/${name}`), { render: { timeout: 120_000, ...render } });
  const got = await renderAll(
    {
      ...Object.fromEntries(Object.entries(cases).map(([name, [, render]]) => [name, page(name, render)])),
      virtual: page('virtual', { ...scroll, capture: '/rows' }),
      early: page('early', { waitFor: 'ul', capture: '/rows' }),
    },
    { browserPages: 6, perHost: 16 },
  );

  for (const [name, [title, , rows]] of Object.entries(cases))
    await t.test(title, () => assert.equal(got[name].css('li').length, rows));

  await t.test('scrolling waits for each request of a list that skips rows while it is busy', () => {
    assert.deepEqual(
      got.virtual.captured.map(({ url }) => url.at(-1)),
      ['0', '1', '2', '3'],
    );
  });

  await t.test('capture waits for a request that comes after waitFor has matched', () => {
    assert.equal(got.early.captured.length, 1);
  });
});

test('whatever keeps a page from its content is warned of, and nothing else', withBrowser, async (t) => {
  const api = await serve(t, { '/data': 'data' }, { host: '127.0.0.2' });
  const site = await serve(t, {
    '/robots.txt': file('User-agent: *\nDisallow: /worker.js', 'text/plain'),
    '/cors': `<script>fetch('${api.url('/data')}').catch(() => {})</script>`,
    '/soft': '<script src="/old.js"></script>',
    '/old.js': '<!doctype html><h1>Home</h1>',
    '/worker': `<script>new Worker('/worker.js')</script>`,
    '/throws': '<div id="root"></div><script>start()</script>',
    '/sound': '<p>All of the content is here.</p><script>track()</script>',
    '/cancels': `<script>fetch('/never', { signal: AbortSignal.timeout(300) }).catch(() => {})</script>`,
    '/never': () => new Promise(() => {}),
    '/pop-up': `<script>open('/sound')</script>`,
  });
  const start = ['/cors', '/soft', '/worker', '/throws', '/sound', '/cancels', '/pop-up'].map((path) =>
    site.url(path),
  );
  const options = { render: { timeout: 120_000 }, allowPrivateAddresses: true };
  const { stats, log } = await crawlAll({ start, parse() {} }, options);
  const text = log.join('');
  assert.match(text, /\/data: Its CORS headers do not let the page read it/);
  assert.match(text, /\/old\.js: The server answered with a web page/);
  assert.match(text, /forbids \/worker\.js/);
  assert.match(text, /\/throws is still almost empty .*start is not defined/);
  assert.match(text, /\/pop-up opened \S+\/sound in a pop-up/);
  assert.deepEqual(
    { ...stats.counters },
    {
      'pages rendered': 7,
      'page requests failed': 2,
      'page requests blocked': 1,
      'page scripts failed': 1,
      'pop-ups closed': 1,
    },
  );
});

test('the items of a half-built page are not reported as removed', withBrowser, async (t) => {
  const code = `fetch('/rows').then(async (answer) => root.innerHTML = answer.ok ? await answer.text() : 'Sorry')`;
  const sound = { '/rows': file('<li>a<li>b', 'text/plain'), '/app.js': file(code, 'text/javascript') };
  let broken = {};
  const answer = (req, res) => ({ ...sound, ...broken })[req.url](req, res);
  const site = await serve(t, {
    '/': '<div id="root"></div><script src="/tracker.js"></script><script src="/app.js"></script>',
    '/rows': answer,
    '/app.js': answer,
  });
  const store = join(tempFolder(t), 'changes');
  const spider = {
    start: site.url(),
    parse: (response) => [...response.css('li')].map((row) => ({ name: row.text() })),
    stages: (run) => [onlyChanged(run, { store, key: 'name' })],
  };
  const changesWith = async (routes) => {
    broken = routes;
    const { items } = await crawlAll(spider, { render: { timeout: 120_000 }, retries: 0 });
    return items.map(({ change, name }) => `${change} ${name}`);
  };
  assert.deepEqual(await changesWith({}), ['added a', 'added b']);
  assert.deepEqual(await changesWith({ '/rows': status(500) }), []);
  assert.deepEqual(await changesWith({ '/app.js': status(404) }), []);
  assert.deepEqual(await changesWith({ '/rows': file('<li>a', 'text/plain') }), ['removed b']);
});
