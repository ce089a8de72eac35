import assert from 'node:assert/strict';
import { once } from 'node:events';
import { test } from 'node:test';
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { csv, defineItem, json, ndjson, parseHtml, parseXml, xml } from 'silkline';
import { ndjsonOf } from '../support/crawling.js';
import { exported, exportedText } from './support.js';

const odd = {
  date: new Date(0),
  big: 2n ** 64n,
  set: new Set([1n]),
  map: new Map([['k', [new Date(Number.NaN)]]]),
  bytes: Buffer.from('hi'),
  url: new URL('http://127.0.0.1/a'),
  yes: true,
  none: null,
  missing: undefined,
};
const runs = { seed: 6, numRuns: 150 };
const text = fc.oneof(
  fc.string({ unit: 'binary' }),
  fc.string({ unit: fc.constantFrom(...'",;\r\n a<&]>') }),
);

test('values have one stated form in JSON', async () => {
  const expected = {
    date: '1970-01-01T00:00:00.000Z',
    big: '18446744073709551616',
    set: ['1'],
    map: { k: [null] },
    bytes: 'aGk=',
    url: 'http://127.0.0.1/a',
    yes: true,
    none: null,
  };
  assert.deepEqual(ndjsonOf(await exportedText(ndjson(), [odd])), [expected]);
  assert.deepEqual(JSON.parse(await exportedText(json(), [odd, odd])), [expected, expected]);
  assert.equal(typeof odd.big, 'bigint');
});

test('values have one stated form in CSV and XML', async () => {
  assert.equal(
    (await exportedText(csv(), [odd])).split('\n')[1],
    '1970-01-01T00:00:00.000Z,18446744073709551616,"[""1""]","{""k"":[null]}",aGk=,http://127.0.0.1/a,true,,',
  );
  const item = { tags: ['a', { b: 1n }], 'Price (€)': 'x\0<\ud800\r', größe: null, gone: undefined };
  assert.equal(
    await exportedText(xml({ root: 'shop', element: 'p' }), [item]),
    '<?xml version="1.0" encoding="utf-8"?>\n<shop>\n<p><tags><value>a</value><value><b>1</b></value></tags>' +
      '<field name="Price (€)">x\ufffd&lt;\ufffd&#13;</field><größe></größe></p>\n</shop>\n',
  );
});

test('documents without items are valid', async () => {
  assert.equal(await exportedText(ndjson(), []), '');
  assert.equal(await exportedText(json(), []), '[]\n');
  assert.equal(await exportedText(csv({ fields: ['a', 'b'] }), []), 'a,b\n');
  assert.equal(parseXml(await exportedText(xml(), [])).xpath('/items').length, 1);
});

test('indents JSON as JSON.stringify does', async () => {
  const items = [{ a: [1] }, { b: {} }];
  assert.equal(await exportedText(json({ indent: 2 }), items), `${JSON.stringify(items, null, 2)}\n`);
});

test('chooses, orders, renames and serializes fields', async () => {
  const items = [{ a: 1, b: 2, c: 3, 2020: 4 }, { a: null }];
  const serializers = { a: (value) => `#${value}` };
  assert.equal(
    await exportedText(csv({ fields: ['c', '2020', 'constructor'] }), items),
    'c,2020,constructor\n3,4,\n,,\n',
  );
  assert.equal(
    await exportedText(ndjson({ fields: { b: 'a', a: 'b' }, serializers }), items),
    '{"a":2,"b":"#1"}\n{"b":null}\n',
  );
  assert.equal(await exportedText(ndjson({ serializers }), [{ z: 0, a: 1 }]), '{"z":0,"a":"#1"}\n');
  assert.equal(await exportedText(csv({ fields: ['b', 'a'], header: false }), [items[0]]), '2,1\n');
});

test('a declaration gives the columns and the serializers, unless the options have their own', async () => {
  const Product = defineItem({ name: {}, price: { serializer: (price) => price.toFixed(2) } });
  const items = [Product({ name: 'a' }), Product({ price: 1 })];
  assert.equal(await exportedText(csv(), items), 'name,price\na,\n,1.00\n');
  assert.equal(
    await exportedText(csv({ serializers: { price: (n) => n * 2 } }), items),
    'name,price\na,\n,2\n',
  );
  assert.equal(await exportedText(csv({ fields: { price: 'EUR' } }), items), 'EUR\n""\n1.00\n');
  assert.equal(await exportedText(ndjson({ fields: Product }), [{ x: 1, price: 2 }]), '{"price":"2.00"}\n');
});

test('escapes formulas, in the header too, and leaves numbers', async () => {
  const cell = async (value, options) => parse(await exported(csv(options), [{ value }]))[1][0];
  for (const value of ['=1+1', '+cmd|x', '-2+3', '@SUM(A1)', '\t=1', '\r1', ' =1', '＝1', '-1e']) {
    assert.equal(await cell(value), `'${value}`);
    assert.equal(await cell(value, { escapeFormulas: false }), value);
  }
  for (const value of [-5, -5n, '-5', '+1.5', '-.5', '-1,234.50', '-1e-7', 'a=b']) {
    assert.equal(await cell(value), String(value));
  }
  assert.equal(await exportedText(csv(), [{ '=x': 1 }]), "'=x\n1\n");
});

test('a CSV stream reports each late column once', async () => {
  const items = [{ a: 1 }, { a: 2, b: 1 }, { a: 3, b: 2 }];
  const errors = [];
  assert.equal(await exportedText(csv({ onError: (error) => errors.push(error) }), items), 'a\n1\n2\n3\n');
  assert.deepEqual(
    errors.map(({ code }) => code),
    ['LATE_COLUMN'],
  );
  const [[warning]] = await Promise.all([once(process, 'warning'), exported(csv(), items)]);
  assert.match(warning.message, /"b" first appeared/);
});

test('an item that cannot be written fails the stream, unless onError takes it', async () => {
  await assert.rejects(exported(json(), [{ a: Promise.resolve() }]), /Add the missing await/);
  await assert.rejects(exported(json(), [{ a: parseHtml('<p>').css('p') }]), /get\(\)/);
  const errors = [];
  const stream = json({ onError: ({ code }) => errors.push(code) });
  assert.deepEqual(JSON.parse(await exported(stream, [{ a: Promise.resolve() }, { a: 1 }])), [{ a: 1 }]);
  assert.deepEqual(errors, ['UNEXPORTABLE_ITEM']);
});

test('writes other encodings, and escapes what they lack', async () => {
  const items = [{ é: 'é€😀' }];
  const latin = async (stream) => (await exported(stream, items)).toString('latin1');
  assert.equal(await latin(ndjson({ encoding: 'ascii' })), '{"\\u00e9":"\\u00e9\\u20ac\\ud83d\\ude00"}\n');
  assert.equal(await latin(csv({ encoding: 'cp1252' })), 'é\né\x80&#128512;\n');
  assert.match(await latin(xml({ encoding: 'latin1' })), /"iso-8859-1".*<field name="é">é&#8364;&#128512;</s);
  assert.equal((await exported(csv({ encoding: 'utf-16' }), items)).toString('utf16le'), '\ufeffé\né€😀\n');
  assert.equal(
    await exportedText(csv({ bom: true, delimiter: ';' }), [{ a: 1, b: ';' }]),
    '\ufeffa;b\n1;";"\n',
  );
});

test('refuses bad options', async () => {
  assert.throws(() => csv({ delimiter: '"' }), { code: 'INVALID_OPTION' });
  assert.throws(() => ndjson({ indent: 2 }), { code: 'UNKNOWN_OPTION' });
  assert.throws(() => xml({ root: 'a b' }), { code: 'INVALID_OPTION' });
  await assert.rejects(exported(csv({ encoding: 'klingon' }), []), { code: 'UNKNOWN_ENCODING' });
  await assert.rejects(exported(csv({ encoding: 'latin1', bom: true }), []), /no byte order mark/);
  await assert.rejects(exported(csv({ header: false }), []), /needs "fields"/);
});

test('any text comes back from CSV', () =>
  fc.assert(
    fc.asyncProperty(fc.array(fc.record({ a: text, b: text }), { minLength: 1 }), async (items) => {
      const back = parse(await exported(csv({ escapeFormulas: false }), items), { from: 2 });
      assert.deepEqual(
        back,
        items.map(({ a, b }) => [a, b]),
      );
    }),
    runs,
  ));

test('any name and text give XML that reads back', () =>
  fc.assert(
    fc.asyncProperty(text, text, async (name, value) => {
      const document = parseXml(await exportedText(xml(), [{ [name]: value }]));
      const allowed = (string) => string.replace(/[^\t\n\r -\ufffd\u{10000}-\u{10ffff}]/gu, '\ufffd');
      const element = document.xpath('/items/item/*');
      assert.equal(element.xpath('string(.)').get(), allowed(value));
      assert.equal(element.attr('name') ?? element.xpath('name(.)').get(), allowed(name));
    }),
    runs,
  ));
