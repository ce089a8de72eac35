import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { read } from '../spiders/support.js';
import { page } from './support/pages.js';

const ID = '1234567890123456789';
const json = (text, options) => page(text, 'application/json').json(options);
const script = (block) => `<script type="application/ld+json">${block}</script>`;

test('json() keeps the digits of a long integer', () => {
  const text = `{"a":${ID},"b":[ -${ID}\n],"c":"[${ID}]","d":9007199254740992,"e":0.${ID},"f":${ID}e2}`;
  const rounded = JSON.parse(text);
  assert.deepEqual(json(text), { ...rounded, a: ID, b: [`-${ID}`] });
  assert.deepEqual(json(text, { bigIntegers: 'bigint' }), { ...rounded, a: BigInt(ID), b: [-BigInt(ID)] });
  assert.deepEqual(json(text, { bigIntegers: 'number' }), rounded);
  assert.equal(json(ID), ID);
  assert.throws(() => json(text, { bigIntegers: true }), { code: 'INVALID_OPTION' });
  for (const bad of [`{"a":1,${ID}:1}`, `[0${ID}]`, `[${ID},]`, `["a,${ID}]`])
    assert.throws(() => json(bad), { code: 'INVALID_JSON' }, bad);
});

test('json() changes no string and loses no digit, wherever they stand', () => {
  const strings = fc.array(fc.constantFrom('"', '\\', ',', ':', ' ', ID)).map((parts) => parts.join(''));
  const values = fc.array(
    fc.oneof(strings, fc.bigInt({ min: -(10n ** 24n), max: 10n ** 24n }), fc.maxSafeInteger()),
  );
  const property = fc.property(values, (list) => {
    const text = `[${list.map((each) => (typeof each === 'string' ? JSON.stringify(each) : each))}]`;
    assert.deepEqual(json(text).map(String), list.map(String));
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('jsonLd() reads blocks as templates write them', () => {
  for (const [block, ...values] of [
    ['<!-- the product\'s "data -->\n{"n":1}<!-- {"old":1} -->', { n: 1 }],
    ['<!--\n{"n":"a --> b"}\n-->', { n: 'a --> b' }],
    ['<!-- note --><!--\n{"n":1}\n//-->', { n: 1 }],
    ['//<![CDATA[\n{"n":"http://a/*b*/", /* "c */ // d\n};\n//]]>', { n: 'http://a/*b*/' }],
    ['{&quot;n&quot;:&#34;a &amp; b&#x22;}', { n: 'a & b' }],
    ['{&amp;quot;n&amp;quot;:1}', { n: 1 }],
    ['{"n":"&quot;a&quot;",}', { n: '&quot;a&quot;' }],
    [String.raw`{\"n\":\"a \\\"b\\\"\"}`, { n: 'a "b"' }],
    [String.raw`{"n":"it\'s \x26 C:\dir\\"}`, { n: "it's & C:\\dir\\" }],
    [JSON.stringify('{"n":1}'), { n: 1 }],
    [`{"n":1}\n{"n":${ID}}`, { n: 1 }, { n: ID }],
    [' <!-- none --> '],
  ]) {
    assert.deepEqual(page(script(block)).jsonLd(), values, block);
  }
});

test('a JSON-LD block that cannot be read is counted once', async () => {
  const parse = (response) => ({ found: response.jsonLd(), again: response.structuredData() });
  const body = ['{"n":', '', '{"n":1}', '{{ data }}'].map(script).join('');
  const { items, stats, warnings } = await read(parse, body, { type: 'text/html' });
  assert.deepEqual([items[0].found, stats.counters.unreadableJsonLd, warnings.length], [[{ n: 1 }], 2, 1]);
});
