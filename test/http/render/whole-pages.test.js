import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, before, describe, test } from 'node:test';
import { request } from 'silkline';
import { file } from '../../spiders/support.js';
import { crawlAll } from '../../support/crawling.js';
import { tempFolder, until } from '../../support/programs.js';
import { redirect, serve, status } from '../../support/site.js';
import { chromium, OUT, outOf, renderAll, script, showing, withBrowser } from './support.js';

describe('with the address of a running Chromium', withBrowser, () => {
  let profile;
  let child;
  let browser;

  before(async () => {
    profile = mkdtempSync(join(tmpdir(), 'silkline-chromium-'));
    const flags = ['--headless', '--no-sandbox', '--disable-gpu', '--remote-debugging-port=0'];
    const offline = ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1', '--no-proxy-server'];
    child = spawn(chromium, [...flags, ...offline, `--user-data-dir=${profile}`, 'about:blank']);
    let printed = '';
    child.stderr.on('data', (chunk) => {
      printed += chunk;
    });
    await until(() => /ws:\/\/\S+\n/.test(printed), 'Chromium to listen', 120_000);
    [browser] = /ws:\/\/\S+/.exec(printed);
  });

  after(async () => {
    child.kill();
    await once(child, 'close');
    rmSync(profile, { recursive: true, maxRetries: 5 });
  });

  test('auto renders only shells, and downloads each document once', async (t) => {
    const site = await serve(t, {
      '/shell': showing("return 'built'"),
      '/served': '<p id="out">served</p><script>out.textContent = "built"</script>',
      '/partly': showing("return 'built'", `<p>${'Text. '.repeat(200)}`),
    });
    const render = { ...OUT.render, auto: true };
    const got = await renderAll(
      {
        shell: request(site.url('/shell')),
        served: request(site.url('/served'), { render }),
        partly: request(site.url('/partly'), { render }),
      },
      { render: 'auto', robots: false, browser: `http://${new URL(browser).host}` },
    );
    assert.deepEqual(
      [got.shell, got.served, got.partly].map((each) => outOf(each).out),
      ['built', 'served', 'built'],
    );
    assert.deepEqual(site.paths().sort(), ['/partly', '/served', '/shell']);
    assert.deepEqual({ ...got.crawled.stats.counters }, { 'pages rendered': 2, 'pages not rendered': 1 });
  });

  test('a blocked script and a failed data request are counted, and warned of once', async (t) => {
    const site = await serve(t, {
      '/robots.txt': file('User-agent: *\nDisallow: /static/', 'text/plain'),
      '/data': status(500),
      '*': showing("await fetch('/data' + location.search)", '<script src="/static/app.js"></script>'),
    });
    const start = [site.url('/?1'), site.url('/?2')];
    const { stats, log } = await crawlAll({ start, parse: outOf }, { ...OUT, browser, retries: 0 });
    assert.deepEqual(
      [stats.counters['page requests blocked'], stats.counters['page requests failed']],
      [2, 2],
    );
    const warnings = log.filter((line) => line.includes('may be incomplete'));
    assert.equal(warnings.length, 2);
    assert.match(warnings[0], /static\/app\.js: .*"robots: false"/);
    assert.match(warnings[1], /\/data\?\d: The server answered 500/);
  });

  test('a page is not ready while its requests wait for the delay', async (t) => {
    const site = await serve(t, {
      '/': showing("for (const n of [1, 2, 3]) await fetch('/part?' + n); return 'whole'"),
      '/part': 'part',
    });
    const options = { render: { timeout: 4500 }, browser, robots: false, delay: 700, jitter: 0 };
    const { items } = await crawlAll({ start: site.url(), parse: outOf }, options);
    assert.deepEqual(items, [{ out: 'whole' }]);
  });

  test('a page whose waitFor matches at once still gets the data that waits for the delay', async (t) => {
    const site = await serve(t, {
      '/': '<h1>Shop</h1><p id="out"></p><script async src="/app.js"></script>',
      '/app.js': script("fetch('/part').then(async (answer) => out.append(await answer.text()))"),
      '/part': 'whole',
    });
    const render = { waitFor: 'h1', timeout: 120_000 };
    const options = { render, browser, robots: false, delay: 300, jitter: 0 };
    const { items } = await crawlAll({ start: site.url(), parse: outOf }, options);
    assert.deepEqual(items, [{ out: 'whole' }]);
  });

  test('a fragment survives redirects, and each view is a page', async (t) => {
    const site = await serve(t, {
      '/go': (req, res) => redirect(`/old#/item/${req.url.split('?')[1]}`)(req, res),
      '/old': redirect('/app'),
      '/app': showing('return location.hash'),
    });
    const start = [site.url('/go?7'), site.url('/go?8')];
    const { items } = await crawlAll({ start, parse: outOf }, { ...OUT, browser, retryIf: () => false });
    assert.deepEqual(items.map(({ out }) => out).sort(), ['#/item/7', '#/item/8']);
  });

  test('open shadow trees and same-site frames can be selected', async (t) => {
    const other = await serve(t, { '*': '<b>foreign</b>' }, { host: '127.0.0.2' });
    const site = await serve(t, {
      '/': `<x-card><b>slotted</b></x-card><iframe src="/in/frame"></iframe><iframe src="${other.url()}"></iframe><script>
        const root = document.querySelector('x-card').attachShadow({ mode: 'open' });
        root.innerHTML = '<h2><slot></slot></h2><x-price></x-price>';
        root.lastChild.attachShadow({ mode: 'open' }).innerHTML = '<b id="out">&lt;nested></b>';</script>`,
      '/in/frame': '<b><a href="next">framed</a></b>',
    });
    const { whole, plain } = await renderAll(
      {
        whole: request(site.url(), { render: { ...OUT.render, shadowDom: true, frames: true } }),
        plain: request(site.url('/?plain'), OUT),
      },
      { browser, allowPrivateAddresses: true },
    );
    assert.deepEqual(whole.css('b ::text, b::text').getAll(), ['slotted', '<nested>', 'framed']);
    assert.equal(whole.css('x-card h2 b').text(), 'slotted');
    assert.equal(whole.css('[data-frame] a').attr('href'), site.url('/in/next'));
    assert.deepEqual([plain.css('b').length, other.log], [1, []]);
  });

  test('pages share a bundle as its headers allow, and share no storage', async (t) => {
    const bundle = (control) => (_req, res) =>
      void res.writeHead(200, { 'content-type': 'text/javascript', 'cache-control': control }).end('0');
    const site = await serve(t, {
      '/kept.js': bundle('max-age=600'),
      '/fresh.js': bundle('no-store'),
      '*': showing(
        `const left = localStorage.length + sessionStorage.length + name + (await indexedDB.databases()).length;
         localStorage.a = sessionStorage.a = name = 'x';
         await new Promise((done) => { indexedDB.open('a').onsuccess = done });
         return left`,
        '<script src="/kept.js"></script><script src="/fresh.js"></script>',
      ),
    });
    const start = [1, 2, 3, 4, 5].map((number) => site.url(`/${number}`));
    const { items } = await crawlAll({ start, parse: outOf }, { ...OUT, browser, browserPages: 2 });
    const times = (path) => site.paths().filter((each) => each === path).length;
    assert.deepEqual([times('/kept.js'), times('/fresh.js')], [1, 5]);
    assert.deepEqual(items, Array(5).fill({ out: '00' }));
  });

  test('a job keeps the actions and a pattern to capture', async (t) => {
    const site = await serve(t, {
      '/': 'start',
      '/app': `<button onclick="fetch('/API/1')">Go</button>`,
      '/API/1': script('1'),
    });
    const render = { actions: [{ click: 'button' }], capture: /\/api\/\d/i, timeout: 120_000 };
    const spider = {
      start: site.url(),
      parse(response, run) {
        run.stop();
        return response.follow('/app', { render, callback: 'app' });
      },
      callbacks: { app: ({ captured }) => ({ data: captured.map((each) => each.json()) }) },
    };
    const options = { job: join(tempFolder(t), 'job'), browser };
    assert.deepEqual((await crawlAll(spider, options)).items, []);
    assert.deepEqual((await crawlAll(spider, options)).items, [{ data: [1] }]);
  });
});

test('auto starts no browser for served pages, and follows a refresh itself', async (t) => {
  const site = await serve(t, {
    '/': '<meta http-equiv="refresh" content="0; url=/new">',
    '/new': '<p id="out">served</p>',
  });
  const options = { render: 'auto', browser: 'no-such-browser' };
  const { items } = await crawlAll({ start: site.url(), parse: outOf }, options);
  assert.deepEqual(items, [{ out: 'served' }]);
});

test('an address without a browser gets an error that leaves out its token', withBrowser, async (t) => {
  const site = await serve(t, { '/': 'A page' });
  const browser = site.url('/devtools?token=secret').replace('http', 'ws');
  const { page } = await renderAll({ page: request(site.url(), OUT) }, { browser });
  assert.equal(page.code, 'BROWSER_FAILED');
  assert.doesNotMatch(page.message, /secret/);
});
