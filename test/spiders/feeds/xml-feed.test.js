import assert from 'node:assert/strict';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { crawl, xmlFeed } from 'silkline';
import { encode } from '../../../dist/base/encoding.js';
import { XmlRecords } from '../../../dist/spiders/feeds/xml-records.js';
import { serve } from '../../support/site.js';
import { file, read } from '../support.js';

const titled = xmlFeed('item', (node) => ({ title: node.css('*|title').text() }));
const ITEMS = '<item><title>Café</title></item>\n<item id="2"><title>A &amp; B</title></item>';
const feed = (items = ITEMS) => `<rss><channel><title>Shop</title>${items}</channel></rss>`;
const prolog = (encoding) => `<?xml version="1.0" encoding="${encoding}"?>`;

async function titlesOf(body, options) {
  const { items, warnings, errors } = await read(titled, body, options);
  return { titles: items.map((item) => item.title), warnings, errors };
}

const SAVED = {
  'a clean feed': prolog('UTF-8') + feed(),
  'a BOM and blank lines': `\ufeff\n\n${prolog('UTF-8')}${feed()}`,
  'UTF-16': encode(`\ufeff${prolog('UTF-16')}${feed()}`, 'utf-16be'),
  'UTF-8 that says UTF-16': prolog('UTF-16') + feed(),
  'a declared legacy encoding, in gzip': gzipSync(encode(prolog('macintosh') + feed(), 'macintosh')),
  'a prefix': feed()
    .replace(/<(\/?)/g, '<$1r:')
    .replace('<r:rss', '<r:rss xmlns:r="urn:r"'),
  'a bare ampersand': feed().replace('&amp;', '&'),
  CDATA: feed().replace('A &amp; B</title>', '<![CDATA[A & B]]></title><p><![CDATA[</item><item>]]></p>'),
  'records in comments': feed(`<!-- <item><title>No</title></item> -->${ITEMS}`),
  'a doctype': `<!DOCTYPE rss [<!ENTITY x "<item>no</item>">]>${feed()}`,
  'a > in an attribute': feed().replace('id="2"', 'id="a/>b"'),
  'longer names': feed(`<items>${ITEMS}</items><item-count>2</item-count>`),
  'an unclosed element among the records': feed(`<br>${ITEMS}`),
  'no root': ITEMS,
};

for (const [how, body] of Object.entries(SAVED)) {
  test(`reads ${how}`, async () => {
    const expected = { titles: ['Café', 'A & B'], warnings: [], errors: [] };
    assert.deepEqual(await titlesOf(body, { type: 'text/html; charset=utf-8' }), expected);
  });
}

test('a record knows the namespaces around it, and nothing of its neighbours', async () => {
  const body =
    '<f xmlns:g="urn:g"><x xmlns:g="urn:other"/><c><item n="1"><g:price>5</g:price></item><item n="2"/></c></f>';
  const onNode = (node) => ({
    n: node.attr('n'),
    prices: node.xpath('//p:price/text()', { namespaces: { p: 'urn:g' } }).getAll(),
  });
  assert.deepEqual((await read(xmlFeed('item', onNode), body)).items, [
    { n: '1', prices: ['5'] },
    { n: '2', prices: [] },
  ]);
});

test('a record inside a record belongs to it', async () => {
  const { titles } = await titlesOf(feed('<item><item><title>A</title></item><title>B</title></item>'));
  assert.deepEqual(titles, ['A B']);
});

test('a feed that is cut off anywhere gives its whole records and a warning', () => {
  const text = feed(ITEMS.replace('Café', '<![CDATA[x]]><!-- y -->'));
  for (let end = '<rss>'.length; end < text.length; end++) {
    const warnings = [];
    const part = text.slice(0, end);
    const records = [
      ...new XmlRecords(part, (fault) => warnings.push(fault)).select((name) => name === 'item'),
    ];
    assert.equal(records.length, part.split('</item>').length - 1, part);
    assert.match(warnings.join(), /is cut off/, part);
  }
});

test('a damaged or unexpected feed gives what can be read and a warning', async () => {
  const cases = [
    [feed().slice(0, -30), ['Café'], /is cut off after 1 whole record/],
    [feed().replace('</item>', ''), ['Café', 'A & B'], /without an end tag/],
    [feed().replaceAll('</item>', ''), ['Café', 'A & B'], /without an end tag/],
    ['<feed><entry/></feed>', [], /no <item> element. Its elements are: feed, entry/],
    ['', [], /is empty/],
  ];
  for (const [body, expected, warning] of cases) {
    const { titles, warnings, errors } = await titlesOf(body);
    assert.deepEqual([titles, errors], [expected, []]);
    assert.match(warnings.join(), warning);
  }
  assert.equal((await titlesOf('<html><body>Log in')).errors[0].code, 'NOT_A_FEED');
});

test('namespaces past the limit are refused', async () => {
  const body = Array.from({ length: 101 }, (_, n) => `<a xmlns:n${n}="urn:n">`).join('');
  assert.equal((await titlesOf(body)).errors[0].code, 'DOCUMENT_TOO_COMPLEX');
});

test('an exception costs its record alone', async () => {
  const parse = xmlFeed('item', function* (node) {
    if (!node.attr('id')) throw new Error('no id');
    yield { id: node.attr('id') };
  });
  const { items, errors } = await read(parse, feed());
  assert.deepEqual(items, [{ id: '2' }]);
  assert.match(errors[0].message, /Skipped <item> 1 of .*no id/);
});

test('records are read only as fast as they are consumed', async (t) => {
  const site = await serve(t, { '/': file(feed('<item/>'.repeat(100_000))) });
  let seen = 0;
  const parse = xmlFeed('item', () => ({ number: ++seen }));
  for await (const _ of crawl({ name: 'feed', start: site.url(), parse }, { log: 'silent' })) break;
  assert.ok(seen > 0 && seen < 5000, `${seen} records were read`);
});

test('bad arguments are refused when the spider is written', () => {
  assert.throws(() => xmlFeed('channel > item', () => {}), /an element name/);
  assert.throws(() => xmlFeed('item'), { code: 'INVALID_ARGUMENT' });
});

test('any soup of markup gives records of the right name', () => {
  const unit = fc.constantFrom(
    ...'<item>|</item>|<item/>|<item a="|<a>|</a>|<!--|-->|<![CDATA[|]]>|<?|>|<|"|x'.split('|'),
  );
  const property = fc.property(fc.string({ unit, maxLength: 20 }), (text) => {
    for (const record of new XmlRecords(text, () => {}).select((name) => name === 'item')) {
      assert.ok(record.nodes.every((node) => node.name === 'item'));
    }
  });
  fc.assert(property, { seed: 3, numRuns: 2000 });
});
