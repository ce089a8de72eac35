import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { defaultOptions, request } from 'silkline';
import { claimIn, FingerprintSet } from '../../dist/frontier/fingerprint-set.js';
import { MemoryFrontier } from '../../dist/frontier/memory-frontier.js';
import { fingerprintOf, fingerprintOfText } from '../../dist/model/fingerprint.js';

function frontierOf(order, canStart = () => true) {
  return new MemoryFrontier(
    { options: { ...defaultOptions, order }, limits: { canStart } },
    { wake() {}, duplicate() {} },
  );
}

test('one host: by priority, then oldest or newest first, and each request keeps its own fields', () => {
  const step = fc.option(
    fc.record({
      priority: fc.integer({ min: -2, max: 2 }),
      callback: fc.constantFrom('a', 'b'),
      data: fc.constantFrom(undefined, null, { n: 1 }),
      timeout: fc.constantFrom(undefined, 5),
    }),
    { freq: 3 },
  );
  const property = (steps, order) => {
    const frontier = frontierOf(order);
    const model = [];
    for (const [index, init] of steps.entries()) {
      if (init) {
        model.push(request(`http://a.test/${index}`, init));
        frontier.add(model.at(-1), undefined);
        continue;
      }
      const top = Math.max(...model.map(({ priority }) => priority));
      const next = model[order === 'depth' ? 'findLastIndex' : 'findIndex'](
        ({ priority }) => priority === top,
      );
      assert.deepEqual(frontier.lease(), model.splice(next, 1)[0]);
      assert.equal(frontier.size, model.length);
    }
  };
  fc.assert(
    fc.property(
      fc.array(step, { maxLength: 80, size: 'max' }),
      fc.constantFrom('breadth', 'depth'),
      property,
    ),
    { seed: 3 },
  );
});

test('hosts take turns, a priority beats the turn, and a host that cannot start is passed over until it wakes', () => {
  const wakers = [];
  const frontier = frontierOf('breadth', (host, wake) => host !== 'b' || wakers.push(wake) > 1);
  for (const [name, priority] of [
    ['a/1', 0],
    ['a/2', 0],
    ['b/1', 9],
    ['c/1', 0],
    ['c/2', 0],
    ['d/1', 1],
  ]) {
    frontier.add(request(`http://${name}`, { priority }), undefined);
  }
  const take = (count) => Array.from({ length: count }, () => frontier.lease()?.url.slice(7));
  assert.deepEqual(take(6), ['d/1', 'a/1', 'c/1', 'a/2', 'c/2', undefined]);
  wakers[0]();
  assert.deepEqual([take(1), frontier.drained], [['b/1'], true]);
});

test('the fingerprint set keeps every entry as it grows, and no other', () => {
  const set = new FingerprintSet();
  const keys = Array.from({ length: 40_000 }, (_, n) => fingerprintOfText(String(n)));
  assert.ok(keys.slice(0, 20_000).every((key) => set.add(key)));
  assert.ok(keys.every((key, n) => set.has(key) === n < 20_000));
  assert.equal(set.add(keys[5]), false);
});

test('only its owner passes a claim again', () => {
  const set = new FingerprintSet();
  const [hop, first, second] = ['hop', 'first', 'second'].map(fingerprintOfText);
  assert.deepEqual(
    [first, second, first].map((owner) => claimIn(set, hop, owner)),
    [true, false, true],
  );
});

test('fingerprints are those that stored jobs hold', () => {
  const hex = (...given) => Buffer.from(fingerprintOf(request(...given)), 'latin1').toString('hex');
  assert.equal(hex('http://a.test/p?b=2&a=%7e#x'), '1bd23858563fbe81527e2ee9fd36c360b52942a1');
  assert.equal(
    hex('http://a.test/', { body: 'x', session: 'anna' }),
    '737195d13b4863ddbbe8eb8e5556509466fc0d93',
  );
});
