import assert from 'node:assert/strict';
import { test } from 'node:test';
import { RecentMap } from '../../dist/base/recent-map.js';
import { isPrivateAddress, publicAmong } from '../../dist/http/connections/addresses.js';
import { Resolver } from '../../dist/http/connections/resolver.js';
import { links, redirect, serve } from '../support/site.js';
import { fetchAll } from './support/crawl.js';

const parse = (response) => [{ text: response.text }, ...response.followAll('a')];

test('private addresses are known in all their forms', () => {
  const inside = `0.0.0.0 10.1.2.3 100.64.0.1 127.9.9.9 169.254.1.1 172.31.255.255 192.168.0.1 255.255.255.255
    :: ::1 ::ffff:127.0.0.1 ::ffff:a00:1 64:ff9b::a00:1 2002:c0a8:1:: fd00::1 fe80::1%eth0 ff02::1`;
  const outside = '172.32.0.1 100.128.0.1 203.0.113.7 ::ffff:203.0.113.7 64:ff9b::cb00:7107 2001:db8::1';
  for (const address of inside.split(/\s+/)) assert.equal(isPrivateAddress(address), true, address);
  for (const address of outside.split(' ')) assert.equal(isPrivateAddress(address), false, address);
  assert.deepEqual(publicAmong('mixed.test', ['10.0.0.1', '203.0.113.7']), ['203.0.113.7']);
});

test('links, redirects and side requests to a private host are refused, judged after DNS', async (t) => {
  const inner = await serve(t, { '*': 'inner' }, { host: '127.0.0.2' });
  const as = (host) => inner.url().replace(inner.host, host);
  const site = await serve(t, {
    '/': links(inner.url(), as('harmless.test'), `${as('0x7f.2')}hex`, as('[::ffff:127.0.0.2]'), '/away'),
    '/away': redirect(inner.url('/redirected')),
  });
  const spider = {
    parse: async (response) => [
      ...parse(response),
      await response.fetch(inner.url()).catch(({ code }) => ({ code })),
    ],
  };
  for (const robots of [true, false]) {
    const { codes, items, errors, stats } = await fetchAll(
      site.url(),
      { robots, lookup: () => [inner.host] },
      spider,
    );
    assert.deepEqual([...codes, items.at(-1).code], Array(6).fill('PRIVATE_ADDRESS'));
    assert.ok(
      errors.some(({ message }) =>
        /harmless\.test resolves to 127\.0\.0\.2.*allowPrivateAddresses/.test(message),
      ),
    );
    assert.equal(stats.retries, 0);
  }
  assert.deepEqual([inner.log, inner.sockets.size], [[], 0]);
});

test('naming the host, or the option, lets it through', async (t) => {
  const inner = await serve(t, { '/linked': 'inner', '/': 'start' }, { host: '127.0.0.2' });
  const site = await serve(t, { '/': links(inner.url('/linked')) });
  for (const [start, options, spider] of [
    [[site.url(), inner.url()], {}, {}],
    [site.url(), {}, { allowedDomains: [site.host, inner.host] }],
    [site.url(), { allowPrivateAddresses: true }, {}],
  ]) {
    const { items } = await fetchAll(start, options, { parse, ...spider });
    assert.ok(items.some(({ text }) => text === 'inner'));
  }
});

test('a name is looked up once, each of its addresses is tried, and a failure is named', async (t) => {
  const site = await serve(t, { '*': 'page' });
  const asked = [];
  const lookup = (host) => (asked.push(host) && host === 'two.test' ? ['127.0.0.3', site.host] : []);
  const at = (host, path) => site.url(path).replace(site.host, host);
  const { texts } = await fetchAll([at('two.test', '/a'), at('two.test', '/b'), at('two.test', '/c')], {
    lookup,
  });
  // In the same run, a failure could cause another lookup of two.test, to learn whether DNS is down.
  const { codes } = await fetchAll(at('none.test', '/'), { lookup });
  assert.deepEqual([texts.length, codes], [3, ['DNS_FAILED']]);
  assert.deepEqual(asked.sort(), ['none.test', 'none.test', 'none.test', 'two.test']);
  assert.deepEqual((await fetchAll(at('localhost', '/'))).texts, ['page']);
});

test('what is remembered of hosts is bounded', async () => {
  let asked = 0;
  const resolver = new Resolver(() => [`127.0.0.${++asked % 250}`]);
  for (let n = 0; n <= 10_001; n++) await resolver.resolve(`h${n}.test`);
  await Promise.all(['h0.test', 'h10000.test'].map((host) => resolver.resolve(host)));
  assert.equal(asked, 10_003);
  const recent = new RecentMap(2);
  for (const key of 'abacadaeafa') recent.get(key) ?? recent.set(key, key);
  assert.deepEqual([recent.get('a'), recent.get('b')], ['a', undefined]);
});
