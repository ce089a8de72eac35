import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { LineSplitter } from '../../dist/export/files/csv-lines.js';
import { csvRecord } from '../../dist/export/formats/csv.js';
import { tempFolder } from '../support/programs.js';
import { attempt, read, write } from './support.js';

const item = { name: 'Café', price: 2 };
const utf16 = (text) => Buffer.from(`\ufeff${text}`, 'utf16le');
const latin = (text) => Buffer.from(text, 'latin1');

function existing(t, name, content) {
  const path = join(tempFolder(t), name);
  writeFileSync(path, content);
  return path;
}

const FORMS = {
  'a plain file': ['name,price\na,1\n', 'name,price\na,1\nCafé,2\n'],
  'another column order': ['price,x,name\n1,y,a\n', 'price,x,name\n1,y,a\n2,,Café\n'],
  'a BOM, semicolons and CRLF': [
    '\ufeff"name";price\r\na;1,5\r\n',
    '\ufeff"name";price\r\na;1,5\r\nCafé;2\r\n',
  ],
  'no final newline': ['name,price\r\na,1', 'name,price\r\na,1\r\nCafé,2\r\n'],
  'a header alone': ['name|price', 'name|price\nCafé|2\n'],
  'CR line ends': ['name,price\ra,1\r', 'name,price\ra,1\rCafé,2\r'],
  'UTF-16 with tabs': [utf16('name\tprice\r\nä\t1\r\n'), utf16('name\tprice\r\nä\t1\r\nCafé\t2\r\n')],
  'big-endian UTF-16 and a new column': [
    utf16('name,x\na,1').swap16(),
    utf16('name,x,price\na,1,\nCafé,,2\n').swap16(),
  ],
  'capitals and spaces in the header': ['Name, PRICE \na,1\n', 'Name, PRICE \na,1\nCafé,2\n'],
  'a sep= line, empty rows and a new column': [
    'sep=;\n\n;\nname;x\n"a\nb";1\n\n',
    'sep=;\n\n;\nname;x;price\n"a\nb";1;\n\nCafé;;2\n',
  ],
  'a comma in a semicolon header': ['name;price;a, b\nx;1;2\n', 'name;price;a, b\nx;1;2\nCafé;2;\n'],
  'an unnamed index column': [',name,price\n0,a,1\n', ',name,price\n0,a,1\n,Café,2\n'],
  'a bare quote in a cell': ['name\n5" disk\n', 'name,price\n5" disk,\nCafé,2\n'],
  'nothing but blanks': ['\ufeff\r\n', 'name,price\nCafé,2\n'],
  'a named code page': [latin('name\nä\n'), latin('name,price\nä,\nCafé,2\n'), { encoding: 'windows-1252' }],
  'UTF-8, whatever the options say': [
    'name,price\nä,1\n',
    'name,price\nä,1\nCafé,2\n',
    { encoding: 'latin1', delimiter: ';', bom: false },
  ],
  'no header, as the options say': ['a,1\n', 'a,1\nCafé,2\n', { header: false, fields: ['name', 'price'] }],
};

for (const [form, [before, after, options]] of Object.entries(FORMS)) {
  test(`appends to a CSV with ${form}`, async (t) => {
    const path = existing(t, 'out.csv', before);
    await write(t, [item], path, options);
    assert.equal(readFileSync(path, 'latin1'), Buffer.from(after).toString('latin1'));
  });
}

const REFUSED = [
  ['a.csv', latin('name\nä\n'), /not utf-8 text.*"encoding"/],
  ['a.csv', Buffer.from('name,price\n', 'utf16le'), /not utf-8 text/],
  ['a.csv', 'name,price\n"a,1\n', /row 2 has a quote/],
  ['a.csv', 'name,price\na,1,2\n', /row 2 has more cells/],
  ['a.csv', 'Prices\nname;price\na;1\n', /title/],
  ['a.csv', 'Prices,\nname,price\na,1\n', /row 2 has more cells/],
  ['a.csv', 'a,1\nb,2\n', /no header/],
  ['a.csv', 'Goods,,Stock\nname,price,count\n', /no header/],
  ['a.csv', gzipSync('name\n'), /not utf-8 text/],
  ['a.csv.gz', 'name\n', /not a complete gzip file/],
  ['a.ndjson.gz', gzipSync('{"a":1}\n').subarray(0, 20), /not a complete gzip file/],
  ['a.ndjson', '[{"a":1}]\n', /an object on each line/],
  ['a.ndjson', '{\n  "a": 1\n}\n', /an object on each line/],
];

test('refuses a file that it cannot continue, and leaves it as it was', async (t) => {
  for (const [name, content, message] of REFUSED) {
    const path = existing(t, name, content);
    const { failure } = await attempt(t, [item], path);
    assert.equal(failure?.code, 'FEED_EXISTS', String(message));
    assert.match(failure.message, message);
    assert.deepEqual(readFileSync(path), Buffer.from(content));
  }
});

test('appends to its own files, gzipped or not, without a second header', async (t) => {
  const folder = tempFolder(t);
  const paths = ['a.csv', 'a.csv.gz', 'a.ndjson', 'a.ndjson.gz'].map((name) => join(folder, name));
  for (const items of [[], [{ a: 'x;y' }, { a: 'z;w' }], [], [{ b: 1 }]])
    await write(t, items, paths, { bom: true });
  for (const path of paths.slice(0, 2)) assert.equal(read(path), '\ufeffa,b\n"x;y",\n"z;w",\n,1\n');
  for (const path of paths.slice(2)) assert.equal(read(path), '{"a":"x;y"}\n{"a":"z;w"}\n{"b":1}\n');
});

test('starts NDJSON on a line of its own, and warns of a torn one', async (t) => {
  const [whole, torn] = [existing(t, 'a.ndjson', '{"a":1}'), existing(t, 'b.ndjson', '{"a":1}\n{"a')];
  const { log } = await write(t, [{ a: 2 }], [whole, torn]);
  assert.equal(read(whole), '{"a":1}\n{"a":2}\n');
  assert.equal(read(torn), '{"a":1}\n{"a\n{"a":2}\n');
  assert.equal(log.filter((line) => line.includes('is incomplete')).length, 1);
});

test('splits records as csv-parse does, wherever the chunks end', () => {
  const cell = fc.string({ unit: fc.constantFrom(...'",\r\n a') });
  const rows = fc.array(fc.array(cell, { minLength: 1 }), { minLength: 1 });
  const property = fc.property(rows, fc.constantFrom('\n', '\r\n', '\r'), fc.nat(7), (records, eol, size) => {
    const text = records.map((cells) => csvRecord(cells, ',') + eol).join('');
    const splitter = new LineSplitter(',');
    const chunks = text.match(new RegExp(`[^]{1,${size + 1}}`, 'g'));
    const lines = [...chunks.flatMap((chunk) => [...splitter.split(chunk)]), ...splitter.rest()];
    assert.equal(lines.map((line) => line.text + line.eol).join(''), text);
    assert.deepEqual(
      lines.map(({ cells }) => cells),
      parse(text, { relax_column_count: true }).map(({ length }) => length),
    );
  });
  fc.assert(property, { seed: 6, numRuns: 300 });
});
