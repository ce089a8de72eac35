import assert from 'node:assert/strict';
import { test } from 'node:test';
import { inspect } from 'node:util';
import { CrawlResponse, request } from 'silkline';

const url = 'http://a.test/dir/page';
const pageOf = (body) => new CrawlResponse(request(url), { body, headers: { 'content-type': 'text/html' } });
const urlsOf = (requests) => requests.map((each) => each.url.replace('http://a.test', ''));

test('json and form set the body, its type and the method', () => {
  const shape = ({ method, headers, body }) => [method, headers['content-type'], String(body)];
  assert.deepEqual(shape(request(url, { json: { a: 1 } })), ['POST', 'application/json', '{"a":1}']);
  assert.deepEqual(shape(request(url, { form: { a: ['x y', 2], b: undefined }, method: 'put' })), [
    'PUT',
    'application/x-www-form-urlencoded',
    'a=x+y&a=2',
  ]);
  assert.deepEqual(shape(request(url, { json: 1, headers: new Headers({ 'Content-Type': 'a/b' }) })), [
    'POST',
    'a/b',
    '1',
  ]);
  assert.throws(() => request(url, { json: 1, body: '' }), /only one of/);
  assert.throws(() => request(url, { form: { a: { b: 1 } } }), /"a" is an object/);
});

test('a copy changes what it is given and keeps the rest', () => {
  const first = request(url, { headers: { a: '1', b: '2' }, data: { n: 1 }, timeout: 5, body: 'x' });
  const copy = first.with({
    url: 'http://b.test',
    headers: { A: undefined },
    retries: 0,
    body: null,
    method: 'GET',
  });
  assert.deepEqual(
    [copy.url, copy.headers, copy.data, copy.overrides, copy.body],
    ['http://b.test/', { b: '2' }, { n: 1 }, { timeout: 5, retries: 0 }, undefined],
  );
  assert.deepEqual(first.headers, { a: '1', b: '2' });
});

test('a request is no thenable, and is known by its brand', async () => {
  const made = request(url);
  assert.equal(await made, made);
  assert.equal(made[Symbol.for('silkline.request')], true);
});

test('scraped text cannot break out of a header', () => {
  assert.throws(() => request(url, { headers: { a: 'x\r\nb: y' } }), { code: 'INVALID_HEADER' });
  assert.throws(() => request(url, { headers: { 'a b': 'x' } }), { code: 'INVALID_HEADER' });
});

test('a slip in a request is named', () => {
  assert.throws(() => request(url, { calback: 'x' }), /Unknown option "calback".*"callback"/);
  assert.throws(() => request(url, { priority: 'high' }), /"priority".*must be a number, but is 'high'/);
  assert.throws(() => request(url, { encoding: 'klingon' }), /"encoding"/);
  assert.throws(() => request('/relative'), /response\.follow/);
  assert.throws(
    () => request('ftp://me:secret@a.test/'),
    (error) => /http or https/.test(error.message) && !/secret/.test(error.message),
  );
});

test('follow takes a URL, a link, an element or an attribute, and honours <base>', () => {
  const page = pageOf(
    '<base href="/base/"><link href=l><a href=a>x</a><area href=r><img src=i><iframe src=f></iframe><p data-next=n>',
  );
  const selectors = ['a', 'link', 'area', 'img', 'iframe', 'p::attr(data-next)'];
  const targets = [
    's',
    new URL('http://a.test/u'),
    page.links()[0],
    ...selectors.map((css) => page.css(css)),
    page.xpath('//a/@href'),
  ];
  assert.deepEqual(urlsOf(targets.map((target) => page.follow(target))), [
    '/base/s',
    '/u',
    '/base/a',
    '/base/a',
    '/base/l',
    '/base/r',
    '/base/i',
    '/base/f',
    '/base/n',
    '/base/a',
  ]);
  const { callback, priority, overrides } = page.follow('s', { callback: 'x', priority: 2, retries: 9 });
  assert.deepEqual([callback, priority, overrides], ['x', 2, { retries: 9 }]);
});

test('follow says why there is nothing to follow', () => {
  const page = pageOf('<p>x</p>');
  for (const [target, said] of [
    [undefined, /undefined/],
    [page.css('a'), /is empty/],
    [page.css('p'), /has no link/],
    ['mailto:a@a.test', /no http/],
  ]) {
    assert.throws(() => page.follow(target), { code: 'INVALID_URL', message: said });
  }
});

test('followAll skips what is no http(s) link and keeps the rest', () => {
  const page = pageOf(
    '<a href=a></a><a href="mailto:x@a.test"></a><a href="javascript:go()"></a><a></a><a href="http://["></a><a href="/b#c d"></a>',
  );
  const expected = ['/dir/a', '/b#c%20d'];
  assert.deepEqual(urlsOf(page.followAll('a')), expected);
  assert.deepEqual(urlsOf(page.followAll(page.css('a'))), expected);
  assert.deepEqual(urlsOf(page.followAll([...page.css('a')])), expected);
  assert.deepEqual(
    urlsOf(page.followAll(['a', undefined, 'tel:1', { url: 'http://a.test/b#c d' }])),
    expected,
  );
});

test('a request prints what was set, without passwords', () => {
  const made = request('http://me:secret@a.test/', {
    callback: 'x',
    retries: 1,
    auth: { username: 'me', password: 'secret' },
  });
  assert.equal(inspect(made), "CrawlRequest <GET http://me:***@a.test/> { callback: 'x', retries: 1 }");
});
