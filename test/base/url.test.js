import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { canonicalUrl, domainOf, hostOf, isWithin } from '../../dist/base/url.js';

const key = (url) => canonicalUrl(new URL(url, 'http://a.test').href);
const urls = fc
  .webUrl({
    withFragments: true,
    withQueryParameters: true,
    authoritySettings: { withUserInfo: true, withPort: true, withIPv6: true, withIPv4: true },
  })
  .filter(URL.canParse);

test('spellings of one resource get one key', () => {
  for (const [a, b] of [
    ['/?b=1&a=2', '/?a=2&b=1'],
    ['/p#x', '/p?'],
    ['/%7euser', '/~user'],
    ['/%c3%a9', '/é'],
    ['/?q=a+b', '/?q=a%20b'],
    ['HTTP://A.test:80/', '/'],
  ]) {
    assert.equal(key(a), key(b));
  }
});

test('different resources keep different keys', () => {
  for (const [a, b] of [
    ['/a%2Fb', '/a/b'],
    ['/?a=1&a=2', '/?a=2&a=1'],
    ['/?a=%26b', '/?a=&b'],
    ['/a+b', '/a%20b'],
    ['/?a=%2B', '/?a=+'],
    ['/a', '/a/'],
    ['/A', '/a'],
    ['/%2541', '/%41'],
  ]) {
    assert.notEqual(key(a), key(b));
  }
});

test('a key is its own key, and keeps the parameters', () => {
  const property = (url) => {
    const canonical = key(url);
    assert.equal(canonicalUrl(canonical), canonical);
    assert.deepEqual([...new URL(canonical).searchParams].sort(), [...new URL(url).searchParams].sort());
  };
  fc.assert(fc.property(urls, property), { seed: 1, numRuns: 300 });
});

test('hostOf agrees with URL', () => {
  fc.assert(
    fc.property(urls, (url) => hostOf(new URL(url).href) === new URL(url).hostname),
    { seed: 2, numRuns: 300 },
  );
});

test('a domain is read as people write it, and includes its subdomains alone', () => {
  const written = [
    'Shop.Test',
    '.shop.test',
    '*.shop.test',
    'shop.test:8080',
    'https://shop.test/a',
    'shop.test.',
  ];
  assert.deepEqual(new Set(written.map(domainOf)), new Set(['shop.test']));
  assert.deepEqual(['bücher.test', '::1', 'a b'].map(domainOf), ['xn--bcher-kva.test', '[::1]', undefined]);
  const hosts = ['shop.test', 'a.b.shop.test', 'shop.test.', 'myshop.test', 'shop.test.evil.test'];
  assert.deepEqual(
    hosts.map((host) => isWithin(host, new Set(['shop.test']))),
    [true, true, true, false, false],
  );
});
