import assert from 'node:assert/strict';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { Extraction } from '../../dist/cli/crawling/extraction.js';
import { parseSince } from '../../dist/cli/crawling/since.js';
import { siteSpider } from '../../dist/cli/crawling/site-spider.js';
import { urlMatcher } from '../../dist/cli/crawling/url-patterns.js';
import { crawl } from '../../dist/index.js';
import { links, redirect, serve } from '../support/site.js';
import { silkline } from './support.js';

/** The sorted paths of the pages that a crawl with these flags gives. */
async function crawled(site, path, flags, options) {
  const spider = siteSpider(site.url(path), new Extraction(flags), flags);
  const items = await crawl(spider, { log: 'silent', ...options }).toArray();
  return items.map(({ url }) => url.replace(site.origin, '')).sort();
}

function urlset(request, entries) {
  const urls = Object.entries(entries).map(
    ([path, day]) =>
      `<url><loc>${new URL(path, `http://${request.headers.host}`)}</loc><lastmod>${day}</lastmod></url>`,
  );
  return `<urlset>${urls.join('')}</urlset>`;
}

test('a pattern is a piece of the URL, a wildcard or a regular expression', () => {
  const cases = [
    ['/search?q=', '/search?q=tea', '/searching'],
    ['?sort=', '/a?sort=up', '/resort=1'],
    ['/c++/', '/c++/a', '/c/a'],
    ['*.pdf', '/a/b.pdf', '/a/pdf'],
    ['/docs/*', '/docs/a', '/docs-old'],
    ['/blog/*/comments', '/blog/1/comments', '/comments/blog/1'],
    ['/p/\\d+$', '/p/12#reviews', '/p/12/reviews'],
    ['^/docs/', '/docs/a', '/old/docs/a'],
    ['/a/.*/c', '/a/b/c', '/a/c'],
    ['tag|page', '/page/2', '/post'],
    ['filter[size]', '/?filter%5Bsize%5D=1', '/?filter=1'],
    ['/café/', '/caf%C3%A9/', '/cafe/%'],
  ];
  for (const [pattern, hit, miss] of cases) {
    const matches = urlMatcher('--deny', [pattern]);
    assert.deepEqual(
      [matches(`http://a.test${hit}`), matches(`http://a.test${miss}`)],
      [true, false],
      pattern,
    );
  }
  for (const pattern of ['(', '[a-', ''])
    assert.throws(() => urlMatcher('--deny', [pattern]), { code: 'USAGE', message: /--deny/ });
});

test('a path without brackets matches the URL that it was copied from', () => {
  const paths = fc.stringMatching(/^\/[a-c/?=&.+*-]{0,12}$/);
  const matchesItself = (path) => urlMatcher('--allow', [path])(`https://a.test${path}`);
  fc.assert(fc.property(paths, matchesItself), { seed: 17 });
});

test('--since takes a date or an age, and refuses what is unclear', () => {
  const now = new Date('2026-03-10T12:00Z');
  const times = {
    '2026-01-31': '2026-01-31T00:00Z',
    '2026-02': '2026-02-01T00:00Z',
    '2026-01-31 08:00': '2026-01-31T08:00Z',
    '2026-01-31T08:00:00+02:00': '2026-01-31T06:00Z',
    '31 Jan 2026': '2026-01-31T00:00Z',
    '36h': '2026-03-09T00:00Z',
    '7 days': '2026-03-03T12:00Z',
    yesterday: '2026-03-09T00:00Z',
  };
  for (const [text, time] of Object.entries(times))
    assert.deepEqual(parseSince(text, now), new Date(time), text);
  for (const text of ['03/04/2026', '2026-02-30', '2026-13', 'soon', '7', ''])
    assert.throws(() => parseSince(text, now), { code: 'USAGE' }, text);
});

test('--deny beats --allow, holds for redirects, and spares the start URL', async (t) => {
  const site = await serve(t, {
    '/': links('/p/1', '/p/2?print', '/about', '/p/old', '/news/1'),
    '/p/old': redirect('/p/3?print'),
    '*': '',
  });
  const flags = { allow: ['/p/', '/news/'], deny: ['?print', '^/$'] };
  assert.deepEqual(await crawled(site, '/', flags), ['/', '/news/1', '/p/1']);
  assert.deepEqual(site.paths().sort(), ['/', '/news/1', '/p/1', '/p/old']);
});

test('--under finds the folder, however the start URL is written', async (t) => {
  const menu = links('/v/docs/a', '/v/docs/sub/b', '/v/docs/out', '/v/docs-old/', '/v/', '/');
  const site = await serve(t, {
    '/v/docs/out': redirect('/v/blog'),
    '/moved/': redirect('/v/docs/a'),
    '/v/docs/?deep': redirect('/v/docs/sub/b'),
    '*': menu,
  });
  const inside = ['/v/docs/a', '/v/docs/sub/b'];
  for (const start of ['/v/docs', '/v/docs/', '/v/docs/index.html', '/v/docs/intro'])
    assert.deepEqual(await crawled(site, start, { under: true }), [start, ...inside].sort(), start);
  for (const start of ['/moved/', '/v/docs/?deep'])
    assert.deepEqual(await crawled(site, start, { under: true }), inside, start);
  assert.ok(!site.paths().includes('/v/blog'));
});

test('--sitemap reads the sitemaps of robots.txt, with --since and the other flags', async (t) => {
  const pages = { '/a/new': '2026-02-01', '/a/old': '2025-01-01', '/a/undated': '', '/b': '2026-02-01' };
  const site = await serve(t, {
    '/robots.txt': ({ headers }) => `Sitemap: http://${headers.host}/index`,
    '/index': (_req, res) => {
      res.setHeader('content-type', 'text/xml');
      return '<sitemapindex><sitemap><loc>/pages.gz</loc></sitemap></sitemapindex>';
    },
    '/pages.gz': (req, res) => {
      const body = gzipSync(urlset(req, { ...pages, 'http://127.0.0.2/': '' }));
      res.writeHead(200, { 'content-type': 'application/gzip' }).end(body);
    },
    '*': links('/linked'),
  });
  const all = Object.keys(pages);
  assert.deepEqual(await crawled(site, '/', { sitemap: true }), all);
  assert.deepEqual(await crawled(site, '/index', { sitemap: true, deny: ['/a/'] }), ['/b']);
  assert.deepEqual(await crawled(site, '/', { sitemap: true, follow: ['a'] }), [...all, '/linked']);
  const flags = { sitemap: true, under: true, since: '2026-01-01' };
  assert.deepEqual(await crawled(site, '/a', flags), ['/a/new', '/a/undated']);
});

test('without robots.txt, --sitemap tries /sitemap.xml, and fails if that is missing too', async (t) => {
  const site = await serve(t, { '/sitemap.xml': (req) => urlset(req, { '/a': '2026-01-01' }), '/a': '' });
  assert.deepEqual(await crawled(site, '/', { sitemap: true }), ['/a']);
  for (const routes of [{}, { '*': '<!DOCTYPE html><title>App</title>' }])
    await assert.rejects(crawled(await serve(t, routes), '/', { sitemap: true }), { code: 'NO_SITEMAP' });
  const { code, stdout, stderr } = await silkline(['crawl', site.url(), '--sitemap', '--since', '2026-06']);
  assert.deepEqual([code, stdout], [0, '']);
  assert.match(stderr, /No items: the sitemaps list no page as new as --since 2026-06/);
});

test('flags that would have no effect are refused', () => {
  const cases = [
    ['http://a.test/', { since: '7d' }, /--since works only with --sitemap/],
    [undefined, { sitemap: true }, /--sitemap needs/],
    [undefined, { deny: ['a'] }, /--follow/],
  ];
  for (const [url, flags, message] of cases)
    assert.throws(() => siteSpider(url, new Extraction(flags), flags), { code: 'USAGE', message });
});
