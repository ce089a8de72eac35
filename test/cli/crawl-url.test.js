import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { decodeHTML } from 'entities';
import { isXPath } from '../../dist/cli/crawling/fields.js';
import { needs } from '../support/programs.js';
import { links, redirect, serve, status } from '../support/site.js';
import { demoSite, folderWith, silkline } from './support.js';

const MANUAL = '/usr/share/doc/postgresql-doc-15/html';

describe('silkline crawl <url>', { concurrency: 2 }, () => {
  test(
    'the PostgreSQL manual gives each page once, by URL and by spider file',
    needs(existsSync(MANUAL), 'postgresql-doc-15'),
    async (t) => {
      const names = readdirSync(MANUAL).filter((name) => name.endsWith('.html'));
      const pages = new Map(names.map((name) => [`/${name}`, readFileSync(join(MANUAL, name), 'utf8')]));
      const site = await serve(t, { ...Object.fromEntries(pages), '/': pages.get('/index.html') });
      const titleIn = (html) =>
        decodeHTML(/<title>(.*?)<\/title>/s.exec(html)[1])
          .replace(/[ \n]+/g, ' ')
          .trim();
      const expected = [...pages].map(([path, html]) => `${site.url(path)} ${titleIn(html)}`).sort();
      const cwd = folderWith(t, {
        'manual.ts': `import { defineSpider, type CrawlResponse } from 'silkline';
        export default defineSpider({ name: 'manual', start: '${site.url('/index.html')}', allowedDomains: ['127.0.0.1'],
          *parse(response: CrawlResponse) {
            yield { url: response.url, title: response.css('title::text').get()?.replace(/[ \\n]+/g, ' ').trim() };
            yield* response.followAll('a');
          } });`,
      });
      for (const target of [site.url('/'), 'manual.ts']) {
        const { code, items, stderr } = await silkline(['crawl', target], { cwd });
        assert.equal(code, 0, stderr);
        assert.deepEqual(
          items.map(({ url, title }) => `${url.replace(/\/$/, '/index.html')} ${title}`).sort(),
          expected,
        );
      }
    },
  );

  test('stays on its host and port, gives each HTML page once and leaves a large binary alone', async (t) => {
    const other = await serve(t, { '*': 'elsewhere' });
    let sent = 0;
    const site = await serve(t, {
      '/': `<title> Home\n page </title>${links('/a#top', '/moved', '/away', '/big', '/gone', other.url('/x'), 'mailto:a@b')}<iframe src="/f"></iframe>`,
      '/a': '<svg><title>Icon</title></svg>',
      '/f': '<title>Frame</title>',
      '/moved': redirect('/a'),
      '/away': redirect(other.url('/y')),
      '/big': (_req, res) => {
        res.writeHead(200, { 'content-type': 'application/zip' });
        const more = () =>
          ++sent < 60 ? res.write(Buffer.alloc(1 << 20), (error) => error || more()) : res.end();
        more();
      },
    });
    const { code, items, stderr } = await silkline(['crawl', site.url()]);
    assert.deepEqual(
      items.toSorted((a, b) => a.url.localeCompare(b.url)),
      [
        { url: site.url('/'), status: 200, title: 'Home page' },
        { url: site.url('/a'), status: 200, title: null },
        { url: site.url('/f'), status: 200, title: 'Frame' },
      ],
    );
    assert.deepEqual(other.log, []);
    assert.ok(sent < 30, `${sent} MiB were sent`);
    assert.match(stderr, /Finished after .*: 3 pages, 3 items, 1 error\n/);
    assert.match(stderr, /HTTP_STATUS +1 time, first: .*\/gone answered 404/);
    assert.equal(code, 0);
  });

  test('takes www. for the same site, in a redirect and in links', async (t) => {
    const site = await serve(t, (req, res) => {
      const port = req.socket.localPort;
      if (req.url === '/start') return redirect(`http://www.shop.test:${port}/`)(req, res);
      return links(`http://shop.test:${port}/a`, '/a', `http://blog.shop.test:${port}/b`);
    });
    const cwd = folderWith(t, {
      'silkline.config.mjs': "export default { lookup: () => ['127.0.0.1'], proxy: false };",
    });
    const { items } = await silkline(['crawl', site.url('/start').replace('127.0.0.1', 'shop.test')], {
      cwd,
    });
    assert.deepEqual(
      items.map(({ url }) => url.replace(/:\d+/, '')),
      ['http://www.shop.test/', 'http://www.shop.test/a'],
    );
  });

  test('--each, --field and --follow give clean values, in CSS and XPath', async (t) => {
    const cwd = folderWith(t);
    const fields = ['text=.text::text', 'author=.//small/text()', 'tag=.tag', 'typo=.nope'].flatMap(
      (field) => ['--field', field],
    );
    const args = [
      `${await demoSite(t)}/quotes/`,
      '--each',
      'div.quote',
      ...fields,
      '--follow',
      'li.next',
      '-o',
      'quotes.csv',
    ];
    const { code, stdout, stderr } = await silkline(['crawl', ...args], { cwd });
    const rows = readFileSync(join(cwd, 'quotes.csv'), 'utf8').trimEnd().split(/\r?\n/);
    assert.deepEqual([code, stdout, rows.length], [0, '', 13]);
    assert.deepEqual(rows.slice(0, 2), [
      'text,author,tag,typo',
      'A web is one thread that kept coming back.,The Spider,webs,',
    ]);
    assert.equal(stderr.match(/write --field 'tag\[\]=.tag'/g).length, 1);
    assert.match(stderr, /Nothing matched --field typo/);
  });

  test('--field alone gives one item for each page on which something matches', async (t) => {
    const site = await serve(t, {
      '/': links('/p/1'),
      '/p/1': '<h1>\n Blue <b>kettle</b> </h1><i>a</i><i> b</i><img src="k.png">',
    });
    const fields = ['name=h1', 'tags[]=//i', 'photo:url=img', 'count=//h1/b/text()', 'url'].flatMap(
      (field) => ['--field', field],
    );
    const { items } = await silkline(['crawl', site.url().replace('//', '//me:hush@'), ...fields]);
    assert.deepEqual(items, [
      {
        name: 'Blue kettle',
        tags: ['a', 'b'],
        photo: site.url('/p/k.png'),
        count: 'kettle',
        url: site.url('/p/1'),
      },
    ]);
  });

  test('says when --follow finds no link, and when a field looks outside its --each', async (t) => {
    const site = await serve(t, { '/': '<p><b>1</b></p><p><b>2</b></p>' });
    const flags = ['--each', 'p', '--field', 'n=//b', '--follow', 'a.next'];
    const { stderr } = await silkline(['crawl', site.url(), ...flags]);
    assert.match(stderr, /write --field 'n=\.\/\/b'.*No link matched --follow/s);
  });

  test('a resumed job knows a folder page under its other name, and refuses another URL', async (t) => {
    const home = links('/index.html', '/a');
    const site = await serve(t, { '/': home, '/index.html': home, '/a': 'A page' });
    const cwd = folderWith(t);
    const crawl = (url, ...flags) => silkline(['crawl', url, '--job', 'job', ...flags], { cwd });
    const first = await crawl(site.url(), '-s', 'maxPages=1');
    const other = await crawl(site.url('/a'));
    assert.match(other.stderr, /The job job is a crawl of http:\S+\/\. Resume it/);
    assert.deepEqual([other.code, other.items], [1, []]);
    const rest = await crawl(site.url());
    assert.deepEqual(
      [first, rest].map(({ items }) => items.map(({ url }) => url)),
      [[site.url()], [site.url('/a')]],
    );
  });

  for (const [what, path, flags, exit, reason] of [
    ['robots.txt', '/private', [], 1, /No items: robots.txt forbids 1 URL/],
    ['a status', '/denied', [], 1, /No items: the site answered with status 403/],
    ['another site', '/away', [], 1, /No items: 1 URL was off-site/],
    ['a type', '/data', [], 1, /No items: the response has a content type/],
    ['a selector', '/', ['--each', '.nope'], 0, /No items: 1 page arrived, but nothing matched/],
  ]) {
    test(`a crawl with no items blames ${what}`, async (t) => {
      const site = await serve(t, {
        '/robots.txt': 'User-agent: *\nDisallow: /private',
        '/': 'x',
        '/data': (_req, res) => void res.writeHead(200, { 'content-type': 'text/csv' }).end('a,b'),
        '/denied': status(403),
        '/away': redirect('http://127.0.0.2:1/'),
      });
      const { code, stderr } = await silkline(['crawl', site.url(path), ...flags]);
      assert.match(stderr, reason);
      assert.equal(code, exit);
    });
  }
});

test('XPath is told from CSS', () => {
  const xpath = [
    '//a',
    './/a',
    '.',
    '..',
    '../td',
    '@href',
    'text()',
    'a/@href',
    'td[2]',
    'a[@rel="next"]',
    '(//a)[1]',
    'normalize-space(.)',
    'following-sibling::td',
    'a[contains(., "x")]',
    'li[last()]',
    'td[.="x"]',
    'count(a)',
    'h1/text()',
  ];
  const css = [
    'a',
    '.a',
    '#b',
    'a::text',
    '::attr(href)',
    'a[href^="/p/"]',
    'a[href^=/p/]',
    'a[href*="@"]',
    '.w-1\\/2',
    'li:nth-child(2)',
    'p:contains(and/or)',
    'a:not([href="/"])',
    '> li',
    '[data-id]',
    'td.parent::text',
    'div:has(> a[href="/x"]) b',
    '[data-n=1]',
    '*',
  ];
  assert.deepEqual(
    xpath.filter((each) => !isXPath(each)),
    [],
  );
  assert.deepEqual(css.filter(isXPath), []);
});
