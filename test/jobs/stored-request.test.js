import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { request } from 'silkline';
import { checkStorable, restoreRequest, storeRequest } from '../../dist/jobs/stored-request.js';
import { restoreValue, storeValue } from '../../dist/jobs/stored-value.js';

const throughJson = (value) => JSON.parse(JSON.stringify(value));
const roundTrip = (value) => restoreValue(throughJson(storeValue(value, 'it')));
const spider = { name: 'test', parse() {}, onError() {}, callbacks: { product() {} } };

test('any plain value comes back equal', () => {
  const value = fc.anything({
    key: fc.oneof(fc.constantFrom('$', '__proto__', 'constructor', 'toJSON'), fc.string({ unit: 'binary' })),
    withBigInt: true,
    withMap: true,
    withSet: true,
    withNullPrototype: true,
  });
  fc.assert(
    fc.property(value, (each) => assert.deepEqual(roundTrip(each), each)),
    { seed: 1, numRuns: 500 },
  );
});

test('the stored form of each kind of value is fixed', () => {
  const kinds = [
    [undefined, ['undefined']],
    [-Infinity, ['number', '-Infinity']],
    [-0, ['number', '-0']],
    [2n ** 70n, ['bigint', '1180591620717411303424']],
    [new Date(5), ['date', 5]],
    [/a/gi, ['regexp', 'a', 'gi']],
    [new URL('http://127.0.0.1/'), ['url', 'http://127.0.0.1/']],
    [Buffer.from('hi'), ['buffer', 'aGk=']],
    [new Uint8Array([1]), ['bytes', 'AQ==']],
    [new Set([1]), ['set', [1]]],
    [new Map([[1, 2]]), ['map', [[1, 2]]]],
    [{ $: 1 }, ['object', [['$', 1]]]],
    [Object.create(null), ['bare', []]],
  ];
  for (const [value, stored] of kinds) {
    assert.deepEqual(storeValue(value, 'it'), { $: stored });
    assert.deepEqual(roundTrip(value), value);
  }
  assert.ok(Number.isNaN(roundTrip(new Date(Number.NaN)).getTime()));
});

test('a request comes back with every field', () => {
  const given = request('http://127.0.0.1/a', {
    method: 'PUT',
    headers: { 'X-A': 'b' },
    body: new Uint8Array([0, 255]),
    callback: 'product',
    onError: 'product',
    data: null,
    priority: -1.5,
    dedupe: false,
    session: 'two',
    notBefore: 99,
    group: false,
    timeout: Infinity,
    acceptStatus: [404],
  });
  Object.assign(given, { retried: 2, lineage: { role: 'followed', depth: 3, root: 'a', referrer: 'b' } });
  assert.deepEqual(restoreRequest(throughJson(storeRequest(spider, given))), given);
  assert.deepEqual(throughJson(storeRequest(spider, request('http://127.0.0.1/'))), {
    url: 'http://127.0.0.1/',
  });
});

test("the spider's own functions are stored by their keys", () => {
  const stored = (init) => storeRequest(spider, request('http://127.0.0.1/', init));
  assert.equal(stored({ callback: spider.callbacks.product }).callback, 'product');
  assert.equal(stored({ callback: spider.parse }).callback, 'parse');
  assert.equal(stored({ onError: spider.onError }).onError, undefined);
  checkStorable(spider, spider.callbacks.product, 'onDone');
});

test('what cannot be stored is named by its path, without the password', () => {
  const loop = { list: [] };
  loop.list.push(loop);
  let deep = {};
  for (let depth = 0; depth < 100_000; depth++) deep = { deep };
  const cases = [
    [{ callback() {} }, /the callback of the request for .*, which is a function/],
    [{ onError() {} }, /the onError of/],
    [{ data: { a: [1, { 'b c': () => {} }] } }, /data\.a\[1\]\["b c"\] is a function/],
    [{ data: { fn: spider.parse } }, /data\.fn is a function/],
    [{ data: new Map([['k', new (class Cart {})()]]) }, /data\.k is an instance of Cart/],
    [{ data: Symbol('s') }, /data is a symbol/],
    [{ data: loop }, /data\.list\[0\] contains itself/],
    [{ data: deep }, /nested more than/],
    [{ sink() {} }, /: sink is a function/],
  ];
  for (const [init, message] of cases) {
    const store = () => storeRequest(spider, request('http://me:secret@127.0.0.1/', init));
    assert.throws(store, { code: 'NOT_STORABLE', message });
    assert.throws(store, (error) => !error.message.includes('secret'));
  }
});
