import assert from 'node:assert/strict';
import { test } from 'node:test';
import { RetryRequest, request, rules } from 'silkline';
import { crawlAll } from '../support/crawling.js';
import { links, serve } from '../support/site.js';
import { pathOf, sorted, warningsIn } from './support.js';

const SHOP = {
  '/': links('/list/1', '/item/1', '/about'),
  '/list/1': links('/list/2', '/item/2#reviews', '/item/2'),
  '/list/2': links('/', '/item/3'),
  '/item/1': links('/item/hidden'),
  '*': 'A page',
};

test('a rule follows by default only where it has no callback', async (t) => {
  const site = await serve(t, SHOP);
  const found = async (item) => {
    const parse = rules([{ allow: '/list/' }, { allow: /\/item\//, ...item }]);
    return sorted((await crawlAll({ start: site.url(), parse, callbacks: { item: pathOf } })).items);
  };
  const listed = ['/item/1', '/item/2', '/item/3'];
  for (const callback of [pathOf, 'item']) {
    assert.deepEqual(await found({ callback }), listed);
    assert.deepEqual(await found({ callback, follow: true }), [...listed, '/item/hidden']);
  }
  assert.ok(!site.paths().includes('/about'));
});

test('the first rule that matches wins, and the start page has its own callback', async (t) => {
  const site = await serve(t, SHOP);
  const as = (kind) => (response) => ({ path: `${kind} ${pathOf(response).path}` });
  const parse = rules([{ allow: '/item/', callback: as('item') }, { callback: as('other') }], {
    start: as('start'),
  });
  const { items, stats } = await crawlAll({ start: site.url(), parse });
  assert.deepEqual(sorted(items), ['item /item/1', 'other /about', 'other /list/1', 'start /']);
  assert.equal(stats.drops, 0);
});

test("data flows down, with each rule's laid over it", async (t) => {
  const site = await serve(t, SHOP);
  const parse = rules([
    { allow: '/list/', data: { listed: true } },
    { allow: '/item/3', data: { kind: 'item' }, callback: (response) => response.data },
  ]);
  const { items } = await crawlAll({
    start: request(site.url(), { data: { shop: 7, kind: 'home' } }),
    parse,
  });
  assert.deepEqual(items, [{ shop: 7, listed: true, kind: 'item' }]);
});

test('hooks filter and change links and requests, without a warning about the rest', async (t) => {
  const site = await serve(t, { '/': links('/a?sid=1', '/b', '/c', '/d'), '*': 'A page' });
  const processRequest = (page) => {
    if (page.url.endsWith('/d')) return page.with({ callback: 'other' });
    return !page.url.endsWith('/c') && page.with({ data: { mine: 1 }, headers: { 'x-rule': 'yes' } });
  };
  const processLinks = async (found) =>
    found.filter(({ text }) => text !== '/b').map((link) => ({ ...link, url: link.url.split('?')[0] }));
  const callback = (response) => ({ ...pathOf(response), ...response.data });
  const { items, log } = await crawlAll({
    start: site.url(),
    parse: rules([{ processLinks, processRequest, callback }]),
    callbacks: { other: () => ({ path: 'other' }) },
  });
  assert.deepEqual(new Set(items), new Set([{ path: '/a', mine: 1 }, { path: 'other' }]));
  assert.equal(site.log.find(({ path }) => path === '/a').headers['x-rule'], 'yes');
  assert.deepEqual(warningsIn(log), []);
});

test('links to files are left out unless the rule asks for them', async (t) => {
  const site = await serve(t, {
    '/': links('/d/a.PDF?x=1', '/d/b.jpeg', '/d/c.html?f=x.zip'),
    '*': 'A page',
  });
  const found = async (rule) =>
    sorted((await crawlAll({ start: site.url(), parse: rules([{ ...rule, callback: pathOf }]) })).items);
  assert.deepEqual(await found({ allow: '/d/' }), ['/d/c.html?f=x.zip']);
  assert.deepEqual(await found({ allow: /\.jpe?g$/ }), ['/d/b.jpeg']);
  assert.equal((await found({ denyExtensions: [] })).length, 3);
});

test("a callback's exception does not cut off the pages behind it, but a retry does", async (t) => {
  const site = await serve(t, { '/': links('/a'), '/a': 'A' });
  const after = async (error) => {
    const start = () => Promise.reject(error);
    return crawlAll({ start: site.url(), parse: rules([{ callback: pathOf }], { start }) });
  };
  const { items, errors } = await after(new Error('slip'));
  assert.deepEqual([items, errors.map(({ code }) => code)], [[{ path: '/a' }], ['CALLBACK_FAILED']]);
  assert.deepEqual((await after(new RetryRequest('captcha'))).items, []);
});

test("a failure goes to the rule's onError", async (t) => {
  const site = await serve(t, { '/': links('/gone') });
  const parse = rules([{ onError: 'failed' }]);
  const { items } = await crawlAll({
    start: site.url(),
    parse,
    callbacks: { failed: ({ status }) => ({ status }) },
  });
  assert.deepEqual(items, [{ status: 404 }]);
});

test('bad rules are refused when the spider is written', () => {
  assert.throws(() => rules({ allow: 'a' }), /takes a list of rules/);
  assert.throws(() => rules([{}, { folow: true }]), /rule 2 of rules\(\).*"follow"/);
  assert.throws(() => rules([{ deny: '[' }]), /not a valid regular expression/);
});

test('an exception in processRequest costs that link alone', async (t) => {
  const site = await serve(t, { '/': links('/a', '/b', '/c'), '*': 'A page' });
  const processRequest = (sent) => (sent.url.endsWith('/a') ? sent.no.such : sent);
  const parse = rules([{ callback: pathOf, processRequest }]);
  const { items, log, stats } = await crawlAll({ start: site.url(), parse });
  assert.deepEqual([sorted(items), stats.errors], [['/b', '/c'], 1]);
  assert.match(log.join(''), /Skipped the link \S+\/a of .*TypeError/);
});

test('a link that is left out for its extension is counted, and the advice comes once', async (t) => {
  const links = [
    '/wiki/File:Cat.jpg',
    '/wiki/normalize.css#a',
    '/wiki/normalize.css',
    '/wiki/a.pdf',
    '/logo.png',
  ];
  const site = await serve(t, { '/': links.map((href) => `<a href="${href}">x</a>`).join('') });
  const crawled = (...list) => crawlAll({ start: site.url('/'), parse: rules(list) }, { acceptStatus: true });
  const wiki = { allow: '/wiki/', callback: pathOf };
  const { stats, log } = await crawled(wiki, { allow: /\.pdf$/, callback: pathOf }, { callback: pathOf });
  assert.deepEqual(stats.dropsByReason, { 'file-extension': 3 });
  assert.equal(log.filter((line) => / warn .*File:Cat.jpg.*denyExtensions: \[\]/.test(line)).length, 1);
  assert.equal(log.filter((line) => / warn /.test(line)).length, 1);
  assert.equal((await crawled({ ...wiki, denyExtensions: [] })).items.length, 3);
});
