import assert from 'node:assert/strict';
import { test } from 'node:test';
import { CrawlResponse, loader, pager, request } from 'silkline';
import { runScript } from '../../support/crawling.js';
import { offline } from '../../support/pipelines.js';
import { assertOneWarning, crawlShop, onHome, start } from './support.js';

function* detail() {}

// Each row has a callback, the paths that it must request, and its one warning.
for (const [parse, paths, warning] of [
  [(r) => r.followAll('li.next'), ['/next']],
  [(r) => r.followAll('span.arrow, a.next'), ['/next']],
  [(r) => r.follow(r.css('li.next')), ['/next']],
  [(r) => r.followAll('h1'), []],
  [(r) => r.followAll('a.html'), []],
  [(r) => ['#top', 'a.html', 'p', './1'].map((href) => r.follow(href)), ['/1', '/a.html', '/p']],
  [(r) => r.followAll('/2'), ['/2'], /takes a CSS selector, but got the URL '\/2'.*response\.follow\(url\)/],
  [(r) => r.followAll(`${start}2?a=b`), ['/2?a=b'], /got the URL/],
  [(r) => r.followAll('page-2.html'), ['/page-2.html'], /got the URL/],
  [(r) => r.followAll('list/2'), ['/list/2'], /got the URL/],
  [(r) => r.follow('a.next'), ['/a.next'], /got a CSS selector.*followAll\('a\.next'\).*calls\.test\.js:\d+/],
  [(r) => r.follow('.more a'), ['/.more%20a'], /got a CSS selector/],
  [(r) => r.follow(r.css('a.next').get()), undefined, /got markup.*attr\('href'\)/],
  [(r) => r.follow(`/p/${r.links()[0]}`), undefined, /got an object in a string/],
  [(r) => r.follow(`/p/${r.css('h1')}`), ['/p/Shop'], /selection was used as a string.*selection\.text\(\)/],
  [(r) => r.followAll('ul a', 'detail', { data: 1 }), ['/1', '/2', '/3'], /\{ callback: 'detail', data \}/],
  [(r) => r.follow('/1', 'detail', { data: 1 }), ['/1'], /follow\(\) got an extra argument/],
  [(r) => r.follow('/1', detail()), ['/1'], /got the result of a callback/],
  [(r) => ({ a: r.css('h2').get('n/a'), b: r.css('h3').get('') }), [], /get\(\) \?\? 'n\/a'/],
  [(r) => ({ a: r.css('h1').attr('id', 'n/a') }), [], /attr\(name\) \?\? 'n\/a'/],
  [(r) => ({ a: r.css('a', r.css('ul')).text() }), [], /match\.css\(selector\)/],
  [(r) => ({ a: r.urljoin(r.url, '/1') }), [], /response\.urljoin\(href\)/],
  [(r) => ({ a: r.css('li').map((li) => li.xpath('//a').text()) }), [], /write xpath\('\.\/\/a'\)/],
  [(r) => ({ a: r.css('li').map((li) => li.xpath('.//a').text()), b: r.xpath('//a').length }), []],
  [(r) => r.follow('/1', { method: 'POST', data: { q: 1 } }), ['/1'], /"data" is not sent.*\{ json: data \}/],
  [(r) => r.follow('/1', { method: 'POST', data: { q: 1 }, body: '' }), ['/1']],
  [() => request(`${start}1`, { method: 'GET', form: { q: 1 } }), ['/1'], /write \{ query: fields \}/],
  [async (r) => void (await r.fetch('/1', { method: 'PUT', data: 1 })), ['/1'], /"data" is not sent/],
  [async (r) => void (await r.fetch('/1', { callback: 'detail' })), ['/1'], /calls no callback/],
  [(r) => r.follow('/1', { notBefore: 5000 }), ['/1'], /Date\.now\(\) \+ milliseconds/],
  [(r) => r.follow('/1', { timeout: 30 }), undefined, /write timeout: 30000/],
  [
    (r) => r.submit('form', { user: 'a', password: 'b' }),
    ['/login'],
    /no field "user".*\{ "username": value \}/,
  ],
  [(r) => r.submit('form', { login: 'a', password: 'b' }), ['/login'], /no field "login".*"username"/],
  [(r) => r.submit('form', { username: 'a', password: 'b', token: 'c' }), ['/login']],
  [(r) => r.follow(r.css('ul a')), ['/1'], /takes one link.*followAll\(links\)/],
  [(r) => r.follow(['/1', '/2']), ['/1'], /takes one link/],
  [(r) => [r.follow(r.css('ul a').at(0)), r.follow(r.css('li.next a, li.next span'))], ['/1', '/next']],
  [(r) => r.follow({ url: '/1', callback: 'detail' }), ['/1'], /reads only the "url"/],
  [(r) => r.follow(`/p/${r.css('h1').attr('id')}`), ['/p/undefined'], /a missing value in a string/],
  [(r) => r.followAll('ul a::text'), ['/one', '/three', '/two'], /Remove "::text"/],
  [(r) => r.followAll(r.css('ul a').getAll()), undefined, /must be a URL, but is markup/],
  [(r) => r.followAll(['a.next']), ['/a.next'], /must be a URL, but is a CSS selector/],
  [pager({ next: (r) => r.css('a.next').get(), callback: detail }), undefined, /but is markup/],
  [(r) => r.followAll(r.nextPage), [], /Add the missing parentheses/],
  [(r) => r.followAll({ css: 'a' }), [], /Write followAll\(selector, \{ callback \}\)/],
  [(r) => r.followAll([{ href: '/1' }]), [], /entries have no "url"/],
  [(r) => r.followAll([1, 2]), [], /It got numbers/],
  [(r) => r.followAll('button'), [], /Add "::attr\(data-url\)"/],
  [(r) => [r.followAll(undefined), r.followAll([]), r.followAll([{ url: 'mailto:a@b.example' }])], []],
  [(r) => r.follow('/1', { json: JSON.stringify({ q: 1 }) }), ['/1'], /is JSON already/],
  [(r) => r.follow('/1', { json: { q: 1 } }), ['/1']],
  [(r) => r.nextPage(), [], /the link from nextPage\(\).*response\.follow\(link\)/],
  [(r) => ({ next: r.nextPage(), first: r.links()[0] }), []],
  [() => ({ url: '/1', callback: 'detail' }), [], /response\.follow\(url, \{ callback \}\)/],
  [(r) => loader({}, r).addCss('a', 'h1'), [], /yield loader\.load\(\)/],
  [(r) => ({ a: r.content('main').text }), [], /content\(\) takes no argument/],
  [(r) => ({ a: r.css('a')[0] }), [], /selection\.at\(index\).*calls\.test\.js:\d+/],
  [(r) => ({ a: r.css('a').href }), [], /selection\.attr\('href'\)/],
  [(r) => ({ a: r.statusCode }), [], /Write response\.status\./],
  [(r) => ({ a: Object.assign(r, { html: 1 }).html.toFixed() }), []],
  [(r) => ({ a: r.css('h1:text').get() }), [], /css\('h1::text'\)/],
  [(r) => ({ a: r.css('input:text').length, b: r.xpath('html').length }), []],
  [(r) => ({ a: r.xpath('li.next').text() }), [], /css\('li\.next'\)/],
  [(r) => ({ a: r.css('dl').table() }), [], /table\(\{ pairs: true \}\)/],
  [(r) => ({ a: r.urljoin(r.css('a').get()) }), [], /urljoin\(\) takes a URL, but got markup/],
]) {
  test(`${String(parse).replace(/\s+/g, ' ')} ${warning ? 'warns once' : 'works'}`, async () => {
    const result = await crawlShop(onHome(parse));
    if (paths) assert.deepEqual(result.paths, paths);
    if (warning) assertOneWarning(result, warning);
    else assert.deepEqual(result.log, []);
  });
}

test('a time that seems to be in seconds gets one warning', async () => {
  const spider = { parse() {} };
  assertOneWarning(
    await crawlShop(spider, { delay: 0.5 }),
    /"delay" is 0\.5 ms\. For 0\.5 s, write delay: 500/,
  );
  assertOneWarning(await crawlShop(spider, { hosts: { '127.0.0.1': { delay: 2 } } }), /write delay: 2000/);
  assert.deepEqual((await crawlShop(spider, { delay: 10 })).warnings, []);
});

test('this.name for a function in "callbacks" gets one warning', async () => {
  const spider = {
    parse(response) {
      return response.followAll('ul a', this.detail);
    },
    callbacks: { detail },
  };
  assertOneWarning(await crawlShop(spider), /this\.detail is undefined.*follow\(url, 'detail'\)/);
});

test('without a run, the warning goes to stderr once', async () => {
  const { stdout, stderr } = await runScript(`import { parseHtml } from 'silkline';
    for (const page of ['<h1>A', '<h1>B']) console.log(String(parseHtml(page).css('h1')));`);
  assert.equal(stdout, 'A\nB\n');
  assert.equal(stderr.match(/selection was used as a string/g).length, 1);
});

for (const [parse, message] of [
  [(r) => ({ a: r.content.text }), /Add the missing parentheses: content\(\)\.text\./],
  [(r) => ({ a: r.product.price }), /Add the missing parentheses: product\(\)\.price\./],
  [(r) => ({ a: `Shop: ${r.css('h1').text}` }), /Add the missing parentheses: text\(\)\./],
  [(r) => r.follow(r.nextPage), /Add the missing parentheses\./],
  [(r) => r.follow('/1', { query: { page: r.data.page + 1 } }), /"page" is NaN/],
  [(r) => r.follow('/1', { body: { a: 1 } }), /write \{ json: value \}/],
  [(r) => r.follow('/1', { cookies: { a: 1 } }), /run\.session\(\)\.set/],
  [(r) => r.follow('/1', { form: { a: r.css('h1') } }), /is a selection; pass its text\(\)/],
  [(r) => r.links({ restrict_css: 'ul' }), /Use "within"/],
  [(r) => r.css('li:eq(1)').text(), /css\(selector\)\.at\(index\)/],
  [(r) => r.css('a@href').get(), /write ::attr\(name\)/],
  [(r) => r.xpath('.next').get(), /use css\(\)/],
  [() => request(start, 'detail'), /request\(url, \{ callback \}\)/],
  [() => request({ url: start }), /request\(url, \{ callback, data \}\)/],
  [() => [start].map(request), /urls\.map\(\(url\) => request\(url\)\)/],
  [() => pager({ callback: detail }), /parse: pager/],
]) {
  test(`${parse} fails with the line to write`, async () => {
    const { errors, paths } = await crawlShop(onHome(parse));
    assert.deepEqual(paths, []);
    assert.equal(errors.length, 1);
    assert.match(errors[0].message, message);
  });
}

test('a form may be a Map or a FormData', () => {
  const data = new FormData();
  data.append('a', '1');
  data.append('a', '2');
  assert.equal(String(request(start, { form: data }).body), 'a=1&a=2');
  assert.equal(String(request(start, { form: new Map([['b', 3]]) }).body), 'b=3');
});

test('the data of a fetched JSON page is not its body', async () => {
  const answer = (sent) =>
    new CrawlResponse(sent, { body: '[]', headers: { 'content-type': 'application/json' } });
  const run = (parse) => crawlShop({ parse }, { middleware: [answer] });
  assertOneWarning(await run(async (r) => ({ a: (await r.fetch('/1')).data })), /response\.json\(\)/);
  assert.deepEqual((await run((r) => ({ page: r.data.page ?? 1, rows: r.json() }))).log, []);
});

test('a link to /undefined that the page itself has gets no warning', async () => {
  const site = offline((url) => (url.pathname === '/' ? '<a href="undefined">Broken</a>' : ''));
  const parse = (response) => response.followAll(response.links().map(({ url }) => url));
  assert.deepEqual((await crawlShop({ parse }, site)).log, []);
});
