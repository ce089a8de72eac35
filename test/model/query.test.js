import assert from 'node:assert/strict';
import { test } from 'node:test';
import { CrawlResponse, request } from 'silkline';

const pageOf = (body) =>
  new CrawlResponse(request('http://a.test/list?page=1&q=tea'), {
    body,
    headers: { 'content-type': 'text/html' },
  });

test('query is merged into the URL', () => {
  for (const [given, query, wanted] of [
    ['', { q: 'a b&c=é', n: 2, on: false, id: 5n }, '?q=a+b%26c%3D%C3%A9&n=2&on=false&id=5'],
    ['?page=1&q=x#top', { page: 2 }, '?page=2&q=x#top'],
    ['#a?b', { page: 2 }, '?page=2#a?b'],
    ['?t=1&x=%E9%20&flag&t=2', { t: ['a', 'b'] }, '?t=a&t=b&x=%E9%20&flag'],
    ['?a%5B%5D=1', { 'a[]': 2 }, '?a%5B%5D=2'],
    ['?cursor=1&b=2', { cursor: undefined, b: null }, ''],
    ['?a=1', new URLSearchParams('b=1&a=2&b=3'), '?a=2&b=1&b=3'],
    ['?a=1', new Map([['b', 2]]), '?a=1&b=2'],
    ['?a=1', {}, '?a=1'],
  ])
    assert.equal(request(`http://a.test/${given}`, { query }).url, `http://a.test/${wanted}`);
});

test('every way to make a request takes query', () => {
  const page = pageOf(
    '<a href="/a?x=1"></a><a href="/b"></a><form action="/f"><input name=q value=1></form>',
  );
  const query = { page: 2 };
  const made = [
    page.follow(page.url, { query }),
    page.request.with({ query }),
    ...page.followAll('a', { query }),
    page.submit('form', {}, { query }),
  ];
  assert.deepEqual(
    made.map(({ url }) => url.replace('http://a.test', '')),
    ['/list?page=2&q=tea', '/list?page=2&q=tea', '/a?x=1&page=2', '/b?page=2', '/f?q=1&page=2'],
  );
});

test('a query that has no plain text is refused', () => {
  for (const query of ['a=1', { a: { b: 1 } }, { a: new Date() }, { a: [pageOf('').css('a')] }])
    assert.throws(() => request('http://a.test/', { query }), { code: 'INVALID_OPTION' });
});
