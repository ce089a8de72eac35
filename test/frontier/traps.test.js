import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import fc from 'fast-check';
import { createRun, parseOption } from 'silkline';
import { removeParams } from '../../dist/frontier/ignored-params.js';
import { TrapDetector } from '../../dist/frontier/traps/trap-detector.js';
import { crawlAll } from '../support/crawling.js';
import { offline, range } from '../support/pipelines.js';
import { links, redirect, serve } from '../support/site.js';

const ORIGIN = 'http://site.test';
const YEAR = new Date().getUTCFullYear();
const everything = (response) => [{ url: response.url }, ...response.followAll('a')];
const token = (number) => number.toString(16).padStart(32, 'a');

/** Crawls a site on which `hrefsOf` gives each page's links. */
async function crawlSite(start, hrefsOf, options) {
  const page = (url) => links(...hrefsOf(url).map((href) => href.replaceAll('&', '&amp;')));
  const spider = { start: ORIGIN + start, parse: everything };
  const result = await crawlAll(spider, { ...offline(page), log: 'warn', maxPages: 3000, ...options });
  return { ...result, urls: result.items.map(({ url }) => url.slice(ORIGIN.length)) };
}

/** The same with the detector alone, which is quick enough for long walks. */
function walk(start, hrefsOf, limit = 20_000) {
  const warnings = [];
  const detector = new TrapDetector(
    { allowTraps: false, ignoreParams: [] },
    { warnOnce: (_key, message) => warnings.push(message) },
  );
  const depths = new Map([[ORIGIN + start, 0]]);
  const traps = new Set();
  for (const [referrer, depth] of depths) {
    if (depths.size >= limit) break;
    for (const href of hrefsOf(new URL(referrer))) {
      const url = new URL(href, referrer).href;
      const trap = detector.trapOf({ url, lineage: { referrer, depth: depth + 1 } });
      if (trap) traps.add(trap);
      else if (!depths.has(url)) depths.set(url, depth + 1);
    }
  }
  return { pages: depths.size, ended: depths.size < limit, traps: [...traps], warnings };
}

const here = (url) => url.pathname + url.search;
const numbers = (url) => here(url).match(/\d+/g).map(Number);
const isoDay = (year, month, day) => new Date(Date.UTC(year, month - 1, day)).toISOString().slice(0, 10);
const bothWays = (make) => (url) => [1, -1].map((step) => make(numbers(url), step));
const nextMonth = (make) => (url) =>
  [numbers(url)].map(([year, month]) => (month === 12 ? make(year + 1, 1) : make(year, month + 1)));
const upTo = (last, make) => (url) =>
  numbers(url).at(-1) < last ? [make(numbers(url).at(-1) + 1, url)] : [];

describe('unmistakable traps end', () => {
  const sites = [
    ['repeating-path', '/', () => ['news/']],
    ['repeating-path', '/', () => ['a/', 'b/']],
    ['repeating-path', '/', () => ['about/', 'news/', 'shop/', 'help/', 'jobs/']],
    ['repeating-path', '/index.html', () => ['docs/en/index.html']],
    ['repeating-path', '/page', (url) => [`/en${url.pathname}`]],
    ['nested-query', '/', (url) => [`/login?next=${encodeURIComponent(url.href)}`]],
    ['repeating-path', '/page', (url) => [`${url.pathname}/`]],
    ['nested-query', '/', (url) => [`/login?next=${here(url)}`]],
    ['calendar', `/e?y=${YEAR}&m=1`, nextMonth((year, month) => `/e?y=${year}&m=${month}`)],
    [
      'calendar',
      `/on/jan-${YEAR}`,
      (url) => [
        url.pathname.includes('jan') ? `/on/july-${numbers(url)[0]}` : `/on/jan-${numbers(url)[0] + 1}`,
      ],
    ],
    [
      'calendar',
      `/on/${YEAR}-W10`,
      (url) => [numbers(url)].map(([y, w]) => (w === 50 ? `/on/${y + 1}-W10` : `/on/${y}-W${w + 10}`)),
    ],
    [
      'calendar',
      `/?date=1/15/${YEAR}`,
      (url) => [numbers(url)].map(([m, , y]) => `/?date=${(m % 12) + 1}/15/${m === 12 ? y + 1 : y}`),
    ],
    [
      'nested-query',
      '/',
      (url) => ['a', 'b', 'c'].map((to) => `/${to}?back=${encodeURIComponent(here(url))}&x=1`),
    ],
    ['nested-query', '/?a=1', (url) => [`${here(url)}&lang=en`, `${here(url)}&lang=de`]],
    ['nested-query', '/?q=a%20b', (url) => [here(url).replaceAll('%', '%25')]],
    ['nested-query', '/?a=1&b=2', (url) => [here(url).replaceAll('&', '&amp;')]],
    ['calendar', `/cal?year=${YEAR}`, bothWays(([year], step) => `/cal?year=${year + step}`)],
    ['calendar', `/calendar/${YEAR}`, bothWays(([year], step) => `/calendar/${year + step}`)],
    [
      'calendar',
      `/events/${YEAR}/01/`,
      bothWays(
        ([year, month], step) =>
          `/events/${isoDay(year, month + step, 1)
            .slice(0, 7)
            .replace('-', '/')}/`,
      ),
    ],
    [
      'calendar',
      `/?month=12&year=${YEAR}`,
      (url) => [numbers(url)].map(([m, y]) => `/?month=${(m % 12) + 1}&year=${m === 12 ? y + 1 : y}`),
    ],
    [
      'calendar',
      `/on/${YEAR}-01-01`,
      (url) => [numbers(url)].map(([y, m, d]) => `/on/${isoDay(y, m, d + 7)}`),
    ],
  ];
  for (const [trap, start, hrefsOf] of sites) {
    test(`${trap}: ${hrefsOf(new URL(ORIGIN + start)).join(' ')}`, () => {
      const { ended, traps, warnings } = walk(start, hrefsOf, 3000);
      assert.deepEqual({ ended, traps }, { ended: true, traps: [trap] });
      assert.equal(warnings.filter((line) => line.includes(`allowTraps: ['${trap}']`)).length, 1);
    });
  }
});

describe('honest sites lose nothing and get no warning', () => {
  const chain = (...paths) => [
    paths[0],
    (url) => paths.slice(paths.indexOf(here(url)) + 1).slice(0, 1),
    paths.length,
  ];
  const sites = {
    'a listing of 5,000 pages': ['/list?page=1', upTo(5000, (page) => `/list?page=${page}`), 5000],
    'ids that pass through the years': ['/events/1', upTo(3000, (id) => `/events/${id}`), 3000],
    'an id parameter on a calendar': ['/calendar?id=1', upTo(3000, (id) => `/calendar?id=${id}`), 3000],
    'a thread whose id is a year': chain(...range(12).map((page) => `/thread/${YEAR + 20}/${page + 1}`)),
    'an archive by month since 1851': chain(
      ...range(2000).map((month) => `/archive/${isoDay(1851, 2000 - month, 1).slice(0, 7)}`),
    ),
    'bookings two years ahead': chain(...range(730).map((day) => `/book?date=${isoDay(YEAR, 1, day + 1)}`)),
    'projections to 2100': ['/climate?year=2000', upTo(2100, (year) => `/climate?year=${year}`), 101],
    'Buddhist years': ['/calendar?year=2500', upTo(2575, (year) => `/calendar?year=${year}`), 76],
    'a city in its county and state': chain('/ny/', '/ny/ny/', '/ny/ny/ny/', '/ny/ny/ny/hotels/'),
    'placeholders of filters': chain(
      '/cars/all/all/all/',
      '/cars/all/all/all/all/',
      '/cars/all/all/all/all/page/2',
    ),
    'a repetition that does not grow': chain('/x/na/na/na/na/', '/x/na/na/na/na/page/2'),
    'nested packages': chain(
      ...range(6).map(
        (n) =>
          `/${range(n + 1)
            .map((i) => `node_modules/p${i}/`)
            .join('')}`,
      ),
    ),
    'a tree of numbers': ['/0/', (url) => (numbers(url).length < 9 ? ['0/', '1/'] : []), 511],
    'a list in a query': chain(
      ...range(9).map(
        (n) =>
          `/compare?${range(n + 1)
            .map((id) => `id=${id}`)
            .join('&')}`,
      ),
    ),
    'talks that link to each other by a long session_id': [
      `/talk?session_id=${10 ** 15}`,
      (url) => [1, 2].map((step) => `/talk?session_id=${Math.min(numbers(url)[0] + step, 10 ** 15 + 999)}`),
      1000,
    ],
    'a thread with padded page numbers': chain(
      ...range(9).map((page) => `/thread/${YEAR + 20}/0${page + 1}`),
    ),
    'a long cursor': chain(...range(99).map((page) => `/feed?cursor=${token(page).repeat(4 + (page % 3))}`)),
    'a cursor': chain(...range(99).map((page) => `/feed?cursor=${token(page)}`)),
    'talks with a session_id': [
      '/talk?session_id=1',
      (url) =>
        [0, 1].flatMap((step) =>
          ['talk', 'slides'].map((to) => `/${to}?session_id=${Math.min(numbers(url)[0] + step, 50)}`),
        ),
      100,
    ],
  };
  for (const [name, [start, hrefsOf, pages]] of Object.entries(sites)) {
    test(name, () => assert.deepEqual(walk(start, hrefsOf), { pages, ended: true, traps: [], warnings: [] }));
  }
});

describe('doubtful traps get one warning with a URL, and are followed', () => {
  let id = 0;
  const sites = {
    "ignoreParams: ['sid']": [
      '/',
      () => [token(++id)].flatMap((sid) => [`/a?sid=${sid}`, `/b?sid=${sid}`]),
      200,
    ],
    "ignoreParams: ['sessionid']": [
      '/',
      () => range(3).map((page) => `/${page}?sessionid=${token(++id)}`),
      600,
    ],
    "ignoreParams: ['_']": [
      '/',
      () => [++id].flatMap((n) => range(3).map((page) => `/${page}?_=${17e11 + n}`)),
      200,
    ],
    'a new token into the paths': [
      '/',
      () => [++id].flatMap((n) => range(3).map((page) => `/${token(n)}/${page}`)),
      200,
    ],
    'A parameter gets longer': ['/', (url) => [`/?from=${Buffer.from(here(url)).toString('base64url')}`], 22],
    'Calendar links lead': [
      '/calendar?offset=0',
      upTo(Infinity, (offset) => `/calendar?offset=${offset}`),
      600,
    ],
    'Calendar links lead to': [
      `/on/${YEAR}/01`,
      nextMonth((year, month) => `/on/${year}/${String(month).padStart(2, '0')}`),
      1200,
    ],
    'Calendar links lead to dates': [
      '/calendar?year=1950',
      (url) => [`/calendar?year=${numbers(url)[0] - 1}`],
      60,
    ],
    'Paths keep growing': ['/', () => ['1/'], 50],
    'Query strings keep growing': [
      '/p/1',
      (url) => [`/p/${numbers(url)[0] + 1}?from=${encodeURIComponent(here(url))}`],
      30,
    ],
    'Calendar links lead to dates far': ['/?year=3000', upTo(9000, (year) => `/?year=${year}`), 600],
    '10,000 links from the start': ['/1', upTo(Infinity, (page) => `/${page}`), 10_010],
  };
  for (const [advice, [start, hrefsOf, limit]] of Object.entries(sites)) {
    test(advice, () => {
      const { ended, traps, warnings } = walk(start, hrefsOf, limit);
      assert.deepEqual([ended, traps, warnings.length], [false, [], 1]);
      assert.ok(warnings[0].includes(advice) && warnings[0].includes(ORIGIN), warnings[0]);
    });
  }
});

test('a trap is a counted drop, and allowTraps follows it in silence', async () => {
  const { urls, stats, log } = await crawlSite('/', () => ['news/']);
  assert.deepEqual(
    [urls.at(-1), stats.dropsByReason, log.length],
    ['/news/news/news/', { 'repeating-path': 1 }, 1],
  );
  for (const allowTraps of [true, ['repeating-path']]) {
    const allowed = await crawlSite('/', () => ['news/'], { allowTraps, maxPages: 30 });
    assert.deepEqual([allowed.urls.length, allowed.log], [30, []]);
  }
  assert.deepEqual(parseOption('allowTraps', 'calendar'), { allowTraps: ['calendar'] });
  assert.throws(() => createRun({ name: 's', start: ORIGIN, parse() {} }, { allowTraps: ['calender'] }), {
    code: 'INVALID_OPTION',
  });
});

for (const link of [
  (page, id) => `/p${page};jsessionid=${token(id)}?a=1`,
  (page, id) => `/?page=${page}&PHPSESSID=${token(id)}`,
  (page, id) => `/p${page}?CFID=${id}&CFTOKEN=${id}`,
  (page, id) => `/(S(${'abcdef'[id % 6].repeat(24)}))/p${page}`,
]) {
  test(`each page is fetched once, with its session id: ${link(0, 1)}`, async () => {
    let id = 0;
    const { urls, stats, log } = await crawlSite('/start', () =>
      [++id].flatMap((own) => range(3).map((page) => link(page, own))),
    );
    assert.deepEqual(urls, ['/start', ...range(3).map((page) => link(page, 1))]);
    assert.deepEqual([stats.dropsByReason, log.length], [{ 'session-id': 9 }, 1]);
  });
}

test('a redirect that only adds a session id gives the page once', async (t) => {
  let id = 0;
  const site = await serve(t, (req, res) =>
    req.url.includes(';')
      ? links('/', '/a', '/old')
      : redirect(`${req.url.replace('old', 'a')};jsessionid=${token(++id)}`)(req, res),
  );
  const { items } = await crawlAll({ start: site.url(), parse: everything }, { perHost: 1 });
  assert.deepEqual(items.map(({ url }) => new URL(url).pathname.split(';')[0]).sort(), ['/', '/a']);
});

test('ignoreParams takes names, wildcards and regular expressions', async () => {
  const hrefs = [
    '/a?utm_source=x&id=1',
    '/a?id=1',
    '/a?id=1&ref7=y&f%5Bx%5D=2',
    '/a;sid=3?id=1',
    '/a?id=2&sid=1',
    '/a?id=1&side=1',
  ];
  const ignoreParams = ['sid', 'utm_*', 'f[x]', /^ref\d$/g];
  const { urls, stats, log } = await crawlSite('/', (url) => (url.search ? [] : hrefs), { ignoreParams });
  assert.deepEqual(urls, ['/', hrefs[0], hrefs[4], hrefs[5]]);
  assert.deepEqual([stats.dropsByReason, log], [{ duplicate: 3 }, []]);
});

test('any URL can be judged, and a removed parameter leaves the rest as it was', () => {
  const url = fc.webUrl({ withQueryParameters: true }).map((text) => new URL(text).href);
  const detector = new TrapDetector({ allowTraps: false, ignoreParams: [] }, { warnOnce() {} });
  const property = fc.property(url, url, (referrer, link) => {
    assert.equal(detector.trapOf({ url: link, lineage: { referrer, depth: 1 } }), undefined);
    const added = `${link}${link.includes('?') ? '&' : '?'}ignored=1`;
    assert.equal(
      removeParams(added, (name) => name === 'ignored'),
      link,
    );
  });
  fc.assert(property, { seed: 13, numRuns: 200 });
});
