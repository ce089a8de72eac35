import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect } from 'node:net';
import { Transform } from 'node:stream';
import { test } from 'node:test';
import { createRun, mapItems } from 'silkline';
import { crawlAll, execute, runScript } from '../support/crawling.js';
import { findProgram, needs, until } from '../support/programs.js';
import { serve, status } from '../support/site.js';
import { ADDRESS, get, heldCrawl } from './support.js';

const parse = ({ url }) => ({ url });
const promtool = findProgram('promtool');

test('the server is read-only, answers only under a local name, and stops with the run', async (t) => {
  const { url, finish } = await heldCrawl(t, [], { parse });
  const statusOf = async (path, options) => (await get(url + path, options)).status;
  for (const path of ['', 'metrics', 'events']) {
    for (const host of ['shop.example', 'localhost.shop.example', '127.0.0.1.shop.example:80', 'a@localhost'])
      assert.equal(await statusOf(path, { headers: { host } }), 403, host);
    for (const method of ['POST', 'PUT', 'DELETE']) assert.equal(await statusOf(path, { method }), 405);
  }
  assert.equal(await statusOf('?a', { headers: { host: 'localhost:9000' } }), 200);
  assert.equal(await statusOf('package.json'), 404);
  const { headers } = await get(url);
  assert.match(headers['content-security-policy'], /^default-src 'none'; /);
  assert.doesNotMatch(headers['content-security-policy'], /unsafe|\*/);
  await finish();
  await assert.rejects(get(url), { code: 'ECONNREFUSED' });
});

test('a port in use fails the run before its first request, unless no port was named', async (t) => {
  const site = await serve(t, { '/': 'home' });
  const taken = crawlAll({ start: site.url(), parse }, { status: Number(new URL(site.origin).port) });
  await assert.rejects(taken, { code: 'STATUS_PORT', message: /another program is using it/ });
  assert.deepEqual(site.log, []);
  const first = await heldCrawl(t, [], { parse }, { status: true });
  const second = await heldCrawl(t, [], { parse }, { status: true });
  assert.notEqual(first.url, second.url);
  assert.equal((await get(second.url)).status, 200);
  for (const wrong of [65_536, -1, 1.5, '80'])
    assert.throws(() => createRun({ name: 'a', start: [], parse }, { status: wrong }), {
      code: 'INVALID_OPTION',
    });
});

test('the stage that holds the others up is marked', async (t) => {
  const site = await serve(t, { '*': 'page', '/never': () => {} });
  const urls = Array.from({ length: 60 }, (_, index) => site.url(`/${index}`));
  const stuck = () => new Promise(() => {});
  const cases = [
    ['download', [site.url('/never')], {}],
    ['queue', urls, {}, { delay: 60_000 }],
    ['callbacks', urls.slice(0, 1), { parse: stuck }],
    ['mapItems 2', urls, { stages: (run) => [mapItems(run, (item) => item), mapItems(run, stuck)] }],
    ['Transform', urls, { stages: () => [new Transform({ objectMode: true, transform() {} })] }],
  ];
  const check = async ([name, start, spider, options]) => {
    const { url } = await heldCrawl(
      t,
      start,
      { parse, ...spider },
      { waits: false, robots: false, ...options },
    );
    let marked;
    const isMarked = async () => {
      await new Promise((resolve) => setTimeout(resolve, 100));
      marked = /class="slowest"><b>(.*?)</.exec((await get(url)).body)?.[1];
      return marked === name;
    };
    await until(isMarked).catch(() => {});
    assert.equal(marked, name);
  };
  await Promise.all(cases.map(check));
});

test('/metrics passes promtool, and its labels are bounded', needs(promtool, 'prometheus'), async (t) => {
  const site = await serve(t, { '/': 'home', '/gone': status(404) });
  const { run, url } = await heldCrawl(t, [site.url(), site.url('/gone')], {
    name: 'a "b" \\ c',
    parse: () => ({ 'na"me\n} 1\n': 'x', price: null }),
  });
  const scrape = async (from) => {
    for (let index = from; index < from + 100; index++) {
      run.drop({}, `http://ada:hunter2@shop.example/${index}`);
      run.stats.count(`counter ${index}`, -1);
    }
    return get(`${url}metrics`);
  };
  await scrape(0);
  const { body, headers } = await scrape(100);
  assert.match(headers['content-type'], /^text\/plain; version=0\.0\.4/);
  const checked = await execute(promtool, ['check', 'metrics'], { input: body });
  assert.equal(checked.code, 0, checked.stderr + checked.stdout);
  for (const line of [
    /^silkline_pages_total\{.*\} 1$/m,
    /^silkline_errors_total\{code="HTTP_STATUS".*\} 1$/m,
    /^silkline_field_filled_ratio\{field="price".*\} 0$/m,
    /^silkline_host_open_requests\{host="127.0.0.1".*\} 0$/m,
    /^silkline_item_drops_total\{reason="other".*\} 170$/m,
  ])
    assert.match(body, line);
  assert.equal(body.match(/^silkline_item_drops_total/gm).length, 31);
  assert.equal(body.match(/^silkline_custom/gm).length, 30);
  assert.doesNotMatch(body, /hunter2/);
});

test('the process exits by itself while a page is open and a connection is silent', async (t) => {
  let address;
  const site = await serve(t, {
    '/log': (request) => {
      address = new URL(ADDRESS.exec(decodeURIComponent(request.url))[0]);
      return '';
    },
    '/': async () => {
      await until(() => address);
      const [page, silent] = [0, 1].map(() => connect(address.port, '127.0.0.1').on('error', () => {}));
      t.after(() => void [page.destroy(), silent.destroy()]);
      page.write('GET /events HTTP/1.1\r\nHost: localhost\r\n\r\n');
      await once(page, 'readable');
      return 'home';
    },
  });
  const { code, stdout, stderr } = await runScript(
    `import { get } from 'node:http';
    import { crawl } from 'silkline';
    const write = (line) => get('${site.url('/log?')}' + encodeURIComponent(line), { agent: false }, (r) => r.resume());
    const spider = { name: 'a', start: '${site.url()}', parse: () => ({}) };
    console.log((await crawl(spider, { status: 0, logTo: { write } }).toArray()).length);`,
    { timeout: 50_000 },
  );
  assert.deepEqual([code, stdout], [0, '1\n'], stderr);
});
