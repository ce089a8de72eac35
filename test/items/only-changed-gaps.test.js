// A part of the site that was not read is never a removal, even if nothing has failed.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { csvFeed, onlyChanged, pager, sitemap, xmlFeed } from 'silkline';
import { crawlAll } from '../support/crawling.js';
import { tempFolder } from '../support/programs.js';
import { serve } from '../support/site.js';
import { changesOf, openShop } from './support/shop.js';

const product = ({ url }) => ({ sku: url.at(-1) });

/** A site whose `files` a test can change. `compare` crawls it from `path`. */
async function openSite(t, path) {
  const files = {};
  const site = await serve(t, (req, res) => void res.end(files[req.url] ?? ''));
  const folder = tempFolder(t);
  const stages = (run) => [onlyChanged(run, { store: join(folder, 'changes'), key: 'sku' })];
  async function compare(parse, options) {
    const spider = { start: site.url(path), parse, callbacks: { product }, stages };
    const { items, log } = await crawlAll(spider, { robots: false, log: 'warn', ...options });
    return [changesOf(items), log.join('')];
  }
  const entry = ([sku, day]) => `<url><loc>${site.url(`/${sku}`)}</loc><lastmod>${day}</lastmod></url>`;
  const urlset = (days) => `<urlset>${Object.entries(days).map(entry).join('')}</urlset>`;
  return { files, compare, urlset, job: join(folder, 'job') };
}

test('the pages that since leaves out are not removed, also in a resumed job, and need no warning', async (t) => {
  const { files, compare, urlset, job } = await openSite(t, '/sitemap.xml');
  const old = { a: 2020, b: 2020, c: 2020, d: 2020 };
  const [all, recent] = [undefined, '2025'].map((since) => sitemap({ callback: 'product', since }));
  files['/sitemap.xml'] = urlset({ ...old, e: 2020 });
  await compare(all);
  files['/sitemap.xml'] = urlset({ ...old, f: 2026 });
  assert.deepEqual(await compare(recent), [['added f'], '']);
  await compare(recent, { job, maxPages: 1 });
  assert.deepEqual(await compare(recent, { job }), [[], '']);
  assert.deepEqual(await compare(all), [['removed e'], '']);
});

test('a sitemap that is cut off, or is a web page, removes nothing', async (t) => {
  const { files, compare, urlset } = await openSite(t, '/sitemap.xml');
  const parse = sitemap({ callback: 'product' });
  const whole = urlset({ a: 2020, b: 2020 });
  files['/sitemap.xml'] = whole;
  await compare(parse);
  for (const body of [whole.slice(0, -60), gzipSync(whole).subarray(0, 30), '<html>Back soon</html>']) {
    files['/sitemap.xml'] = body;
    const [changes, log] = await compare(parse);
    assert.deepEqual(changes, []);
    assert.match(log, /Nothing is reported as removed, because a sitemap could not be read to its end/);
  }
});

test('a feed that is cut off removes nothing', async (t) => {
  for (const [parse, whole, cut] of [
    [xmlFeed('p', (node) => ({ sku: node.css('::text').get() })), '<r><p>a</p><p>bb</p></r>', -9],
    [csvFeed((row) => row), 'sku,name\na,"A"\nbb,"Big"\n', -3],
  ]) {
    const { files, compare } = await openSite(t, '/feed');
    files['/feed'] = whole;
    assert.deepEqual((await compare(parse))[0], ['added a', 'added bb']);
    files['/feed'] = whole.slice(0, cut);
    assert.deepEqual((await compare(parse))[0], []);
  }
});

test('a listing that pager stops early removes nothing', async (t) => {
  const { files, compare } = await openSite(t, '/1');
  const listing = (options) => pager({ items: 'a.item', next: 'a.next', callback: 'product', ...options });
  files['/1'] = '<html><a class=item href=/a>a</a><a class=next href=/2>2</a>';
  files['/2'] = '<html><a class=next href=/3>3</a>';
  files['/3'] = '<html><a class=item href=/b>b</a>';
  assert.deepEqual((await compare(listing()))[0], ['added a', 'added b']);
  for (const limit of ['maxPages', 'maxEmptyPages']) {
    const [changes, log] = await compare(listing({ [limit]: 1 }));
    assert.deepEqual(changes, []);
    assert.match(log, new RegExp(`Nothing is reported as removed, because a listing .* "${limit}"`));
  }
});

test("a server's error that acceptStatus lets through removes nothing", async (t) => {
  const shop = await openShop(t, { a: {}, b: {} });
  const callbacks = { product: (response) => (response.status === 200 ? response.json() : undefined) };
  const crawlShop = () => crawlAll({ ...shop.spider(), callbacks }, { acceptStatus: true });
  await crawlShop();
  shop.products.b = 500;
  const { items, log } = await crawlShop();
  assert.deepEqual(items, []);
  assert.match(log.join(''), /Nothing is reported as removed, because \S+\/b answered 500/);
  shop.products.b = 404;
  assert.deepEqual(changesOf((await crawlShop()).items), ['removed b']);
});

test('a fetch whose failure the spider catches removes nothing, unless the page is gone', async (t) => {
  const shop = await openShop(t, { a: {}, b: {} });
  async function parse(response) {
    const results = await Promise.allSettled(['/a', '/b'].map((path) => response.fetch(path)));
    return results.flatMap(({ value }) => value?.json() ?? []);
  }
  const changesWith = async (b, middleware = []) => {
    shop.products.b = b;
    return changesOf((await crawlAll({ ...shop.spider(), parse }, { middleware })).items);
  };
  const cut = (sent, next) => (sent.url.endsWith('/b') ? Promise.reject(new Error('Cut off')) : next(sent));
  assert.deepEqual(await changesWith({}), ['added a', 'added b']);
  assert.deepEqual(await changesWith(500), []);
  assert.deepEqual(await changesWith({}, [cut]), []);
  assert.deepEqual(await changesWith(404), ['removed b']);
});
