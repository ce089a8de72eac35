import assert from 'node:assert/strict';
import { test } from 'node:test';
import { createRun, defineSpider, request } from 'silkline';
import { crawlShop, onHome, start } from './support.js';

const spider = (keys) => defineSpider({ name: 's', start, ...keys });

for (const [make, ending] of [
  [() => request(start, { errback() {} }), 'Use "onError".'],
  [() => request(start, { cb_kwargs: {} }), 'Use "data", and read it as response.data.'],
  [() => request(start, { meta: {} }), 'Use "data", and read it as response.data.'],
  [() => request(start, { params: {} }), 'Use "query".'],
  [() => request(start, { dontFilter: true }), 'Use "dedupe: false".'],
  [() => request(start, { calback: 'a' }), 'Did you mean "callback"?'],
  [() => request(start, { delay: 500 }), `put it in the spider's "options".`],
  [() => request(start, { category: 'tea' }), 'write { data: { category } }.'],
  [() => spider({ product() {} }), 'callbacks: { product(response) { … } }.'],
  [() => spider({ parseItem() {} }), 'callbacks: { parseItem(response) { … } }.'],
  [() => spider({ prase() {} }), 'Did you mean "parse"?'],
  [() => spider({ delay: 500 }), 'options: { delay: … }.'],
  [() => spider({ callback() {} }), 'Use "parse".'],
  [() => spider({ options: { params: {} } }), 'Use "query" on each request.'],
  [() => spider({ start_urls: [] }), 'Use "start".'],
  [() => spider({ allowed_domains: [] }), 'Did you mean "allowedDomains"?'],
  [() => spider({ download_delay: 2 }), 'Use "delay", in milliseconds. Options belong in "options".'],
  [() => spider({ options: { DEPTH_LIMIT: 2 } }), 'Use "maxDepth".'],
  [() => spider({ options: { allowedDomains: [] } }), 'defineSpider({ allowedDomains }).'],
  [() => spider({ login: { account: 'a' } }), 'The known names are: signIn, isSignedOut.'],
  [() => createRun(spider({}), { maxRequestsPerCrawl: 2 }), 'Use "maxPages".'],
  [() => createRun(spider({}), { colour: 'red' }), 'Unknown option "colour" in the options.'],
]) {
  test(`${String(make).slice(6)} says what to write`, () => {
    assert.throws(make, ({ code, message }) => {
      assert.equal(code, 'UNKNOWN_OPTION');
      assert.equal(message.slice(-ending.length), ending);
      return true;
    });
  });
}

function* delegating(response) {
  yield* response.follow('/1');
}

function destructuring(response) {
  const { name } = response.meta;
  return { name };
}

for (const [parse, advice] of [
  [(r) => r.css('a').getall(), /write getAll\(\)\.$/],
  [(r) => r.css('a').extract_first(), /write get\(\)\.$/],
  [(r) => r.css('a').each(() => {}), /write for \(const match of selection\)/],
  [(r) => r.follow_all('a'), /response\.followAll/],
  [(r) => r.headers.get('etag'), /response\.headers\['name'\]/],
  [(r) => r.meta.category, /read them as response\.data\.$/],
  [destructuring, /read them as response\.data\.$/],
  [(r) => r.css('a').attrib.href, /selection\.attr\('name'\)/],
  [(r) => r.css('a')[0].text(), /selection\.at\(index\)/],
  [(r) => r.css('h2').get().trim(), /give undefined if nothing matches/],
  [(response) => response.data.results.map(String), /response\.json\(\)/],
  [(r) => r.css('a').text.trim(), /missing parentheses: text\(\)\.$/],
  [(r) => r.css('a').text().strip(), /On a string, write trim/],
  [(r) => r.css('a').get().text(), /get\(\) returns a string/],
  [(r) => r.css('a').map((_, link) => link.text()), /passes the match first/],
  [(r) => r.css('a').data('id'), /attr\('data-name'\)/],
  [(r) => r.data(), /response\.data, without parentheses/],
  [(r) => r.markdown(), /response\.content\(\)\.markdown/],
  [(r) => r.content().markdown(), /content\(\)\.markdown, without parentheses/],
  [(r) => r.product().price, /product\(\) gives undefined/],
  [(r) => r.request.replace({}), /request\.with/],
  [(_, run) => run.log.warning('a'), /run\.log\.warn\(message\)/],
  [delegating, /"yield" without the star/],
  [(r) => r.other.thing, /foreign-names\.test\.js:\d+\)$/],
]) {
  test(`the TypeError of ${parse.name || parse} has the right advice, or none`, async () => {
    const { errors } = await crawlShop(onHome(parse));
    assert.equal(errors[0].code, 'CALLBACK_FAILED');
    assert.match(errors[0].message, advice);
  });
}

test('a selector error shows its caret on a line of its own', async () => {
  const { log } = await crawlShop(onHome((response) => response.css('li:frist-child').text()));
  assert.match(log[0], /Did you mean "first-child"\?\n {2}li:frist-child\n {4}\^\n$/);
});

function addVat(item) {
  return { ...item, gross: item.net * 1.2 };
}

for (const stage of [
  addVat,
  async (item) => ({ ...item }),
  (item) => item.net > 0,
  (item) => item.title.trim(),
  (item) => Object.assign(item, { seen: true }),
]) {
  test(`the stage ${stage.name || stage} is refused with a pointer to mapItems`, async () => {
    await assert.rejects(crawlShop({ parse: () => ({ net: 1 }), stages: () => [stage] }), {
      code: 'INVALID_SPIDER',
      message: stage.name
        ? /The stage "addVat".*mapItems\(run, addVat\)/
        : /The stage number 1.*mapItems\(run, fn\)/,
    });
  });
}
