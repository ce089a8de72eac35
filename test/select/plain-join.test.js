import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { PlainJoin } from '../../dist/select/plain-join.js';
import { resolveUrl } from '../../dist/select/resolve.js';

const BASES = [
  'http://a/',
  'https://u:p@a.test:8/b/c/d.html?q=/1#f/g',
  'http://a.test/b//c/',
  'http://[::1]/b?c',
  'http://a.test/%2e%2e./x',
];
const PIECES = [
  'a',
  'B',
  '9',
  '/',
  '//',
  '.',
  '..',
  '../',
  './',
  '%2e',
  '%2E',
  '%',
  '%41',
  '?',
  '#',
  'x.html',
  'http',
  ':',
];

test('a plain join equals the full one, or leaves the address to it', () => {
  const piece = fc.oneof(
    { weight: 6, arbitrary: fc.constantFrom(...PIECES) },
    { weight: 1, arbitrary: fc.nat(0x17f).map((code) => String.fromCharCode(code)) },
  );
  let joined = 0;
  const property = (written, pieces) => {
    const [base, href] = [new URL(written).href, pieces.join('')];
    const url = PlainJoin.on(base).join(href);
    if (url === undefined) return;
    joined++;
    assert.equal(url, resolveUrl(href, base, 'utf-8')?.href);
  };
  const numRuns = Number(process.env.RUNS ?? 20_000);
  fc.assert(fc.property(fc.constantFrom(...BASES), fc.array(piece, { maxLength: 7 }), property), {
    seed: 5,
    numRuns,
  });
  assert.ok(joined > numRuns / 4);
});

test('only an http(s) base with a path has a plain join', () => {
  assert.deepEqual(
    ['file:///a/b', 'data:,x', 'http://a.test/?', 'http://a.test'].map(PlainJoin.on),
    Array(4).fill(undefined),
  );
});
