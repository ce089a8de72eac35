import assert from 'node:assert/strict';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { request, sitemap } from 'silkline';
import { crawlAll } from '../support/crawling.js';
import { serve } from '../support/site.js';
import { file, pathOf, sorted, warningsIn } from './support.js';

const PROLOG = '<?xml version="1.0" encoding="UTF-8"?>';
const NS = 'http://www.sitemaps.org/schemas/sitemap/0.9';
const entries = (tag, list) =>
  list
    .map((each) => [each].flat())
    .map(([url, more = '']) => `<${tag}><loc>${url}</loc>${more}</${tag}>`)
    .join('\n');
const urlset = (...list) => `${PROLOG}\n<urlset xmlns="${NS}">${entries('url', list)}</urlset>`;
const index = (...list) =>
  `${PROLOG}\n<sitemapindex xmlns="${NS}">${entries('sitemap', list)}</sitemapindex>`;

/** Crawls the files that `filesAt(origin)` gives, from the first of them. Any other path is a page. */
async function walk(t, filesAt, options = {}, spider = {}) {
  const routes = { '*': '<html>A page' };
  const site = await serve(t, routes);
  const files = Object.entries(filesAt(site.origin));
  for (const [path, body] of files) routes[path] = file(body, 'text/html');
  const parse = sitemap({ callback: pathOf, ...options });
  const result = await crawlAll({ start: site.url(files[0][0]), parse, ...spider });
  assert.deepEqual(result.errors, []);
  return { ...result, site, paths: sorted(result.items), warnings: warningsIn(result.log) };
}

const clean = (at) => urlset(`${at}/a`, `${at}/b?x=1&amp;copy=2`);
const SAVED = {
  'a clean file': clean,
  'a BOM and blank lines': (at) => `\ufeff\n\n  ${clean(at)}`,
  "a server's notice before the prolog": (at) => `Notice: undefined index\n${clean(at)}`,
  'a prefix': (at) =>
    clean(at)
      .replace(/<(\/?)(?=[ul])/g, '<$1sm:')
      .replace('xmlns', 'xmlns:sm'),
  CDATA: (at) => urlset(`\n <![CDATA[ ${at}/a ]]>\n`, `<![CDATA[${at}/b?x=1&copy=2]]>`),
  'a bare ampersand': (at) => clean(at).replace('&amp;', '&'),
  'upper case': (at) => clean(at).replace(/<\/?(url|loc)\w*/g, (tag) => tag.toUpperCase()),
  'relative addresses': () => clean(''),
  images: (at) =>
    clean(at).replace('<url>', `<url><image:image><image:loc>${at}/i.png</image:loc></image:image>`),
  gzip: (at) => gzipSync(clean(at)),
  'UTF-16': (at) => Buffer.from(`\ufeff${clean(at)}`, 'utf16le'),
  'plain text': (at) => `\ufeff# pages\r\n${at}/a \r\n\r\n${at}/b?x=1&copy=2`,
  RSS: (at) =>
    `<rss><channel><link>/</link><item><link>${at}/a</link></item><item><link>/b?x=1&copy=2</link></item></channel></rss>`,
  Atom: () =>
    '<feed><entry><link rel="edit" href="/e"/><link href="/a"/></entry><entry><link href="/b?x=1&amp;copy=2"/></entry></feed>',
};

for (const [how, body] of Object.entries(SAVED)) {
  test(`reads ${how}`, async (t) => {
    const { paths, warnings } = await walk(t, (at) => ({ '/map?part=1': body(at) }));
    assert.deepEqual({ paths, warnings }, { paths: ['/a', '/b?x=1&copy=2'], warnings: [] });
  });
}

const tree = (at) => ({
  '/robots.txt': `User-agent: *\nDisallow: /x\nsitemap:${at}/index.xml # all\nSITEMAP: /more.txt\n`,
  '/index.xml': index(`${at}/shop.xml.gz`, `${at}/blog.xml`),
  '/shop.xml.gz': gzipSync(urlset('/shop/1', '/shop/2')),
  '/blog.xml': urlset('/blog/1'),
  '/more.txt': `${at}/about\n`,
});

test('goes from robots.txt, or from the home page, through indexes to the pages', async (t) => {
  for (const first of [{}, { '/': '<!doctype html>Home' }]) {
    const { paths, warnings } = await walk(t, (at) => ({ ...first, ...tree(at) }));
    assert.deepEqual([paths, warnings], [['/about', '/blog/1', '/shop/1', '/shop/2'], []]);
  }
});

test('tries /sitemap.xml where robots.txt names none', async (t) => {
  const { paths, warnings } = await walk(t, () => ({ '/robots.txt': '', '/sitemap.xml': urlset('/a') }));
  assert.deepEqual(paths, ['/a']);
  assert.match(warnings.join(), /names no sitemap/);
});

test('"sitemaps" chooses among the listed sitemaps', async (t) => {
  const { paths } = await walk(t, tree, { sitemaps: [/index/g, 'shop'] });
  assert.deepEqual(paths, ['/shop/1', '/shop/2']);
});

test('the first rule that matches chooses the callback, and other pages are not fetched', async (t) => {
  const as = (kind) => (response) => ({ path: `${kind} ${pathOf(response).path}` });
  const rules = [
    { allow: /\/shop\//, deny: '2$', callback: 'product' },
    { allow: /\/1$/, callback: as('first') },
  ];
  const { paths, site } = await walk(
    t,
    tree,
    { rules, callback: undefined },
    { callbacks: { product: as('product') } },
  );
  assert.deepEqual(paths, ['first /blog/1', 'product /shop/1']);
  assert.ok(!site.paths().includes('/about'));
});

test('"since" leaves out what is older, in any spelling of the date', async (t) => {
  const dated = (url, date) => [url, `<lastmod>${date}</lastmod>`];
  const files = () => ({
    '/index.xml': index(dated('/old.xml', '2020'), '/new.xml'),
    '/old.xml': urlset('/unread'),
    '/new.xml': urlset(
      dated('/before', '2026-03-09'),
      dated('/before-by-zone', '2026-03-10T13:00+02:00'),
      dated('/before-with-space', '2026-03-10 11:59:00'),
      dated('/before-in-words', 'Mon, 09 Mar 2026 10:00:00 GMT'),
      dated('/same-day', '2026-03-10'),
      dated('/same-month', '2026-03'),
      dated('/later', '2026-03-10T12:00:01Z'),
      dated('/unclear', '01/02/2020'),
      '/undated',
    ),
  });
  const { paths } = await walk(t, files, { since: '2026-03-10T12:00:00Z' });
  assert.deepEqual(paths, ['/later', '/same-day', '/same-month', '/unclear', '/undated']);
});

test('"filter" and "processRequest" see the entry, and the start request passes its data on', async (t) => {
  const site = await serve(t, {
    '/index': index('/map'),
    '/map': urlset(
      ['/a', '<lastmod>2026-01-02</lastmod><priority>0.8</priority><changefreq>Daily</changefreq>'],
      '/b',
    ),
    '/a': 'A',
  });
  const parse = sitemap({
    filter: (entry) => entry.priority > 0.5,
    processRequest: (page, { lastmod, changefreq }) =>
      page.with({ data: { ...page.data, lastmod, changefreq } }),
    callback: (response) => response.data,
  });
  const { items } = await crawlAll({ start: request(site.url('/index'), { data: { shop: 7 } }), parse });
  assert.deepEqual(items, [{ shop: 7, lastmod: new Date('2026-01-02'), changefreq: 'daily' }]);
});

test('alternate languages are fetched on request', async (t) => {
  const other = (language) => `<xhtml:link rel="alternate" hreflang="${language}" href="/${language}"/>`;
  const files = () => ({ '/map': urlset(['/en', ['en', 'de-AT', 'fr'].map(other).join('')]) });
  assert.deepEqual((await walk(t, files)).paths, ['/en']);
  assert.deepEqual((await walk(t, files, { alternates: true })).paths, ['/de-AT', '/en', '/fr']);
  assert.deepEqual((await walk(t, files, { alternates: ['DE'] })).paths, ['/de-AT', '/en']);
});

test('a faulty sitemap gives what can be read and a warning', async (t) => {
  const cases = [
    [{ '/i': index('/i', '/m'), '/m': urlset('/a') }, ['/a'], /index .*\/i lists itself/],
    [{ '/m': urlset() }, [], /is empty/],
    [{ '/m': '' }, [], /is empty/],
    [{ '/m': urlset('/a', '/long-name').slice(0, -25) }, ['/a'], /is cut off after 1 whole record/],
    [{ '/m': urlset('', 'mailto:a@b', 'http://', '/a') }, ['/a'], /3 entries without an http\(s\) address/],
    [{ '/i': index('/gone') }, [], /gone is a web page, not a sitemap/],
  ];
  for (const [files, expected, warning] of cases) {
    const { paths, warnings } = await walk(t, () => files);
    assert.deepEqual(paths, expected);
    assert.match(warnings.join(), warning);
  }
});

test('indexes that list each other, or go on for ever, end', async (t) => {
  const circle = await walk(t, () => ({ '/1': index('/2'), '/2': index('/1', '/m'), '/m': urlset('/a') }));
  assert.deepEqual(circle.paths, ['/a']);
  const site = await serve(t, (req) => index(`${req.url}x`));
  const { log } = await crawlAll({ start: site.url('/x'), parse: sitemap({ callback: pathOf }) });
  assert.equal(site.paths().length, 11);
  assert.match(log.join(), /10 levels deep/);
});

test('bad options are refused when the spider is written', () => {
  assert.throws(() => sitemap(), /needs the option "callback"/);
  assert.throws(() => sitemap({ callback: 'a', since: 'yesterday' }), /a date such as/);
  assert.throws(() => sitemap({ rules: [{ alow: 'a', callback: 'a' }] }), /rule 1 .*"allow"/);
  assert.throws(() => sitemap({ callback: 'a', sitemaps: '(' }), /not a valid regular expression/);
});

test('an exception in filter costs that entry alone', async (t) => {
  const dated = ['/b', '<lastmod>2026-01-31</lastmod>'];
  const site = await serve(t, { '/map': file(urlset('/a', dated)), '*': 'A page' });
  const parse = sitemap({ callback: pathOf, filter: ({ lastmod }) => lastmod.getTime() > 0 });
  const { items, log, stats } = await crawlAll({ start: site.url('/map'), parse });
  assert.deepEqual([sorted(items), stats.errors], [['/b'], 1]);
  assert.match(log.join(''), /Skipped the entry \S+\/a of .*TypeError/);
});
