import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { UrlScope } from '../../dist/cli/crawling/url-scope.js';
import { checkLinks } from '../../dist/cli/links/link-checker.js';
import { checkedEverything, uncheckedNotes } from '../../dist/cli/links/link-summary.js';
import { tempFolder } from '../support/programs.js';
import { links, redirect, serve, status } from '../support/site.js';
import { silkline } from './support.js';

function typed(type, body = '') {
  return (_req, res) => void res.writeHead(200, { 'content-type': type }).end(body);
}

function gate() {
  const parts = {};
  parts.opened = new Promise((open) => Object.assign(parts, { open }));
  return parts;
}

/** Checks a site in this process. `found` has a sorted line for each row. */
async function check(site, { path = '/', external = false, ...flags } = {}, options = {}) {
  const scope = { start: site.url(path), scope: new UrlScope(flags), external };
  const stream = checkLinks(scope, { log: 'silent', retries: 0, ...options });
  const rows = await stream.toArray();
  const lines = rows.map((row) => `${row.from} -> ${row.url} ${row.status} ${row.error}`);
  const found = lines.map((line) => line.replaceAll(site.origin, '')).sort();
  return { rows, found, run: stream.run, notes: uncheckedNotes(stream.run).join('\n') };
}

test('a dead link is listed once for each page, whether it is found before or after its answer', async (t) => {
  const footer = links('/dead', '/dead#a', '/slow-dead');
  const lastPage = gate();
  const site = await serve(t, {
    '/': links('/a', '/to-a') + footer,
    '/to-a': redirect('/a'),
    '/a': links('/b') + footer,
    '/b': links('/c') + footer,
    '/c': () => lastPage.open() ?? '',
    '/slow-dead': (_req, res) => lastPage.opened.then(() => void res.writeHead(410).end()),
  });
  const expected = ['/', '/a', '/b'].flatMap((page) => [
    `${page} -> /dead 404 HTTP_STATUS`,
    `${page} -> /slow-dead 410 HTTP_STATUS`,
  ]);
  assert.deepEqual((await check(site)).found, expected);
  assert.equal(site.paths().filter((path) => path === '/dead').length, 1);
});

test('redirects are judged by their end', async (t) => {
  const site = await serve(t, {
    '/': links('/dead', '/one', '/two', '/loop', '/gate', '/p1', '/p2', '/p3', '/p4', '/cut'),
    '/one': redirect('/dead', 301),
    '/two': redirect('/one'),
    '/loop': redirect('/loop'),
    '/gate': (req, res) =>
      req.headers.cookie ? 'in' : void res.writeHead(302, { location: '/gate', 'set-cookie': 'a=1' }).end(),
    '/login': '<input type=password>',
    '/cut': (req) => void req.socket.destroy(),
    '/dead': status(404),
    '*': redirect('/login'),
  });
  assert.deepEqual((await check(site)).found, [
    '/ -> /cut null CONNECTION_LOST',
    '/ -> /dead 404 HTTP_STATUS',
    '/ -> /loop null TOO_MANY_REDIRECTS',
    '/ -> /one 404 HTTP_STATUS',
    '/ -> /two 404 HTTP_STATUS',
  ]);
});

test('anchors are found as a browser finds them', async (t) => {
  const good = [
    'id',
    'old',
    'café',
    'caf%C3%A9',
    '50%',
    '',
    'top',
    'TOP',
    ':~:text=a',
    'id:~:text=a',
    '/cart',
    '!x',
  ];
  const site = await serve(t, {
    '/':
      links(...[...good, 'ID', 'field', 'no:~:text=a'].map((name) => `/page#${name}`)) +
      links('#here', '#gone', '/moved#id', '/moved#no', '/own#no', '/file.pdf#no') +
      '<p id=here>',
    '/page': '<p id=id><a name=old></a><p id=café><p id="50%"><input name=field>',
    '/moved': redirect('/page'),
    '/own': redirect('/page#id'),
    '/file.pdf': typed('application/pdf'),
  });
  const missing = ['/#gone', '/moved#no', '/page#ID', '/page#field', '/page#no:~:text=a'];
  assert.deepEqual(
    (await check(site)).found,
    missing.map((url) => `/ -> ${url} 200 MISSING_ANCHOR`),
  );
});

test('images, scripts and styles are checked against the base, and other schemes are skipped', async (t) => {
  const site = await serve(t, {
    '/': `<base href="/b/"><link rel=stylesheet href=/s.css><link rel=preconnect href=/no><script src=js></script>
      <img src=img alt="A cat" srcset="w,1 1x,two 2x, three, four"><img src=""><link rev=made href=a@b><svg><a xlink:href=svg>x</a></svg><video poster=poster></video>
      <p style="background: URL('inline')"><style>p { fill: url(#a); background: url(data:,x) }</style>
      <a href=page><img alt=Logo></a>${links('mailto:a@b', 'tel:1', 'javascript:void(0)', 'http://a b/')}`,
    '/s.css': typed(
      'text/css',
      '@import "more.css"; /* url(no) */ p { content: "url(no)"; src: url( a\\.woff ) }',
    ),
  });
  const { rows } = await check(site);
  const files = ['four', 'img', 'inline', 'js', 'page', 'poster', 'svg', 'three', 'two', 'w,1'].map(
    (name) => `/b/${name}`,
  );
  const byUrl = new Map(rows.map((row) => [row.url.replace(site.origin, ''), row]));
  assert.deepEqual([...byUrl.keys()].sort(), ['/a.woff', ...files, '/more.css', 'http://a b/']);
  assert.equal(byUrl.get('/b/img').text, 'A cat');
  assert.equal(byUrl.get('/b/page').text, 'Logo');
  assert.equal(byUrl.get('/a.woff').from, site.url('/s.css'));
  assert.equal(byUrl.get('http://a b/').error, 'INVALID_URL');
});

test('an endless file is cut off, no HEAD is sent, and what cannot be checked is not broken', async (t) => {
  const site = await serve(t, {
    '/robots.txt': 'User-agent: *\nDisallow: /private',
    '/': links('/video', '/private', '/busy', '/members', '/skip'),
    '/video': (_req, res) => void res.writeHead(200, { 'content-type': 'video/mp4' }).write('x'),
    '/busy': status(429),
    '/members': status(403),
  });
  const { found, notes, run } = await check(site, { deny: ['skip'] }, { acceptStatus: [403] });
  assert.deepEqual(found, []);
  assert.deepEqual(site.paths().sort(), ['/', '/busy', '/members', '/video']);
  assert.ok(site.log.every(({ method }) => method === 'GET'));
  for (const note of [/1 URL forbidden by robots.*private/, /refuse the crawler.*busy/, /--deny.*skip/])
    assert.match(notes, note);
  assert.equal(checkedEverything(run), false);
});

test('other sites are asked only with --external, one request at a time, and are not crawled', async (t) => {
  let [open, most] = [0, 0];
  const page = async () => {
    most = Math.max(most, ++open);
    await sleep(10);
    open--;
    return links('/deeper');
  };
  const other = await serve(t, { '/a': page, '/b': page }, { host: '127.0.0.2' });
  const site = await serve(t, {
    '/': links(other.url('/a#no'), other.url('/b'), '/out'),
    '/out': redirect(other.url('/dead')),
  });
  assert.match((await check(site)).notes, /3 URLs on other sites/);
  assert.match((await check(site, { external: true })).notes, /3 URLs at private addresses/);
  assert.equal(other.log.length, 0);
  const options = { allowPrivateAddresses: true, jitter: 0, headers: { 'X-Key': 'secret' } };
  assert.deepEqual((await check(site, { external: true }, options)).found, [
    '/ -> /out 404 HTTP_STATUS',
    `/ -> ${other.url('/a#no')} 200 MISSING_ANCHOR`,
  ]);
  assert.deepEqual(other.paths().sort(), ['/a', '/b', '/dead']);
  assert.equal(most, 1);
  assert.ok(other.log.every(({ headers }) => !headers['x-key']));
  assert.equal(site.log.at(-1).headers['x-key'], 'secret');
});

test('the link into a trap is checked, and the summary says that its page was not read', async (t) => {
  const endless = await serve(t, () => links('x/'));
  const { found, notes } = await check(endless);
  assert.deepEqual(found, []);
  assert.match(notes, /the links of 1 page in what looks like a crawler trap/);
  const last = endless.paths().at(-1);
  const ending = await serve(t, { [last]: status(404), '*': links('x/') });
  assert.deepEqual((await check(ending)).found, [`${last.slice(0, -2)} -> ${last} 404 HTTP_STATUS`]);
});

test('--under and maxDepth choose the pages that are read, and all their links are checked', async (t) => {
  const site = await serve(t, {
    '/docs': redirect('/docs/'),
    '/docs/': links('a', '/blog#no', '/dead'),
    '/docs/a': links('dead'),
    '/blog': links('/blog/dead'),
  });
  const first = ['/docs/ -> /blog#no 200 MISSING_ANCHOR', '/docs/ -> /dead 404 HTTP_STATUS'];
  assert.deepEqual((await check(site, { path: '/docs' }, { maxDepth: 0 })).found, first);
  assert.deepEqual((await check(site, { path: '/docs', under: true })).found, [
    ...first,
    '/docs/a -> /docs/dead 404 HTTP_STATUS',
  ]);
});

test('maxDepth counts the shortest path, and a page that is read again gives no second row', async (t) => {
  const longPath = gate();
  const site = await serve(t, {
    '/': links('/slow', '/a'),
    '/a': links('/b'),
    '/b': links('/shared'),
    '/slow': () => longPath.opened.then(() => links('/shared')),
    '/shared': links('/dead', '/last'),
    '/last': () => longPath.open() ?? links('/dead'),
  });
  assert.deepEqual((await check(site, {}, { maxDepth: 3 })).found, [
    '/last -> /dead 404 HTTP_STATUS',
    '/shared -> /dead 404 HTTP_STATUS',
  ]);
});

test('the command resumes a job, writes each row once, and exits with 3', async (t) => {
  const pages = ['/1', '/2', '/3', '/4'];
  const site = await serve(t, { '/': links(...pages), '/dead': status(404), '*': links('/dead', '/1#no') });
  const cwd = tempFolder(t);
  const command = ['links', site.url(), '--job', 'job', '-o', 'broken.csv'];
  const stopped = await silkline([...command, '-s', 'maxPages=3'], { cwd });
  assert.match(stopped.stderr, /Not checked: the rest of the site/);
  const { code, stderr } = await silkline(command, { cwd });
  assert.equal(code, 3);
  assert.match(stderr, /Finished after .*: 8 broken links, 6 URLs checked on 5 pages/);
  const [header, ...rows] = readFileSync(join(cwd, 'broken.csv'), 'utf8').trim().split(/\r?\n/);
  assert.equal(header, 'url,status,error,from,text');
  assert.deepEqual([rows.length, new Set(rows).size], [8, 8]);
  const other = await silkline(['links', site.url('/1'), '--job', 'job'], { cwd });
  assert.equal(other.code, 1);
  assert.match(other.stderr, /Resume it with that URL/);
});

test('the command exits with 0 for a sound site, 1 for a dead start URL, and 2 for a Redis job', async (t) => {
  const site = await serve(t, { '/': links('/') });
  const commands = [[site.url()], [site.url('/dead')], [site.url(), '--job', 'redis://127.0.0.1:1']];
  const results = await Promise.all(commands.map((args) => silkline(['links', ...args])));
  assert.deepEqual(
    results.map(({ code, stdout }) => [code, stdout]),
    [0, 1, 2].map((code) => [code, '']),
  );
  assert.match(results[2].stderr, /cannot use a Redis job/);
});
