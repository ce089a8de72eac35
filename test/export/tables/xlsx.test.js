import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { SpoolReader } from '../../../dist/export/tables/spool-reader.js';
import { writeXlsx } from '../../../dist/export/tables/xlsx.js';
import { tempFolder } from '../../support/programs.js';
import { write } from '../support.js';
import { needsOpenpyxl, readXlsx } from './readers.js';

const SEEN = new Date('2026-03-01T14:05:09.123Z');
const DAY = new Date('1999-12-31');
const TEXTS = [
  '=1+1',
  '007',
  '1234567890123456789',
  '#N/A',
  'TRUE',
  ' a\r\n\tb ',
  '<b>&amp;"',
  '_x0041_x000D_',
  '😀',
];
const AS_TEXT = [
  [1234567890123456789n, '1234567890123456789'],
  [Number.NaN, 'NaN'],
  [new Date('1850-01-01'), '1850-01-01T00:00:00.000Z'],
  [{ tags: ['a'], id: 1n }, '{"tags":["a"],"id":"1"}'],
  [Buffer.from('abc'), 'YWJj'],
  ['a\0b\x1b\ufffe\ud800', 'a\ufffdb\ufffd\ufffd\ufffd'],
];

function spoolOf(folder, rows) {
  const path = join(folder, 'rows.spool');
  const lines = [{ spool: 'silkline', version: 1 }, ...rows].map((row) => `${JSON.stringify(row)}\n`);
  writeFileSync(path, lines.join(''));
  return new SpoolReader(path);
}

test('xlsx', needsOpenpyxl, async (t) => {
  const folder = tempFolder(t);
  const paths = {};
  function path(name) {
    paths[name] = join(folder, `${name}.xlsx`);
    return paths[name];
  }
  const lamp = { name: 'A lamp with a green shade', price: 1.5, ean: 4006381333931, id: 7n, sold: true };
  await write(
    t,
    [
      { ...lamp, seen: SEEN, day: DAY },
      { name: null, '=late': 'x'.repeat(500) },
    ],
    path('typed'),
  );
  await write(
    t,
    [...TEXTS, ...AS_TEXT.map(([value]) => value)].map((value) => ({ value })),
    path('text'),
  );
  const long = ['x'.repeat(32_767), '<'.repeat(40_000), '😀'.repeat(20_000)].map((body) => ({ body }));
  const cut = await write(t, long, path('cut'));
  await write(t, [], [path('empty'), { target: path('header'), fields: { a: 'Name', b: 'Price' } }]);
  const numbers = (count) => Array.from({ length: count }, (_, n) => ({ n, text: 'x'.repeat(25_000) }));
  await writeXlsx(spoolOf(folder, numbers(7)), path('sheets'), 4);
  await writeXlsx(spoolOf(folder, numbers(3)), path('full'), 4);
  await write(t, [Object.fromEntries(Array.from({ length: 703 }, (_, n) => [`f${n}`, n]))], path('wide'));
  // Python starts once for all the files.
  const read = await readXlsx(...Object.values(paths));
  const books = Object.fromEntries(Object.keys(paths).map((name, index) => [name, read[index]]));

  await t.test('has a bold, frozen header, a filter and fitting widths', () => {
    const [{ name, rows, bold, frozen, filter, widths }] = books.typed;
    assert.deepEqual(rows[0], ['name', 'price', 'ean', 'id', 'sold', 'seen', 'day', '=late']);
    assert.deepEqual([name, bold, frozen, filter], ['Items', [true, false, false], 'A2', 'A1:H3']);
    assert.deepEqual(widths, [27, 10, 15, 8, 9, 21, 12, 60]);
    assert.deepEqual([books.wide[0].filter, books.wide[0].rows[1][702]], ['A1:AAA2', 702]);
  });

  await t.test('has typed cells', () => {
    const [{ rows, types, formats }] = books.typed;
    assert.deepEqual(rows[1], [lamp.name, 1.5, lamp.ean, 7, true, SEEN, DAY, null]);
    assert.deepEqual(types.slice(0, 2), ['ssssssss', 'snnnbddn']);
    assert.deepEqual([formats[1][2], formats[1][6]], ['0', 'yyyy\\-mm\\-dd']);
    assert.equal(formats[1][4], '"TRUE";"TRUE";"FALSE"');
  });

  await t.test('keeps text as text, and writes as text what no typed cell can hold', () => {
    const [{ rows, types }] = books.text;
    assert.deepEqual(rows.flat(), ['value', ...TEXTS, ...AS_TEXT.map(([, text]) => text)]);
    assert.match(types.join(''), /^s+$/);
  });

  await t.test('aligns a text of several lines at the top, so that its first line shows', () => {
    assert.deepEqual(books.text[0].atTop, [' a\r\n\tb ']);
  });

  await t.test('cuts a long cell between characters, and counts it', () => {
    assert.deepEqual(books.cut[0].rows.flat(), [
      'body',
      long[0].body,
      '<'.repeat(32_767),
      '😀'.repeat(16_383),
    ]);
    assert.equal(cut.stats.counters.cellsCut, 2);
    assert.match(cut.log.join(''), /2 cells were cut .*cut\.xlsx, under "body"/);
  });

  await t.test('opens without items', () => {
    assert.deepEqual([books.empty[0].rows, books.header[0].rows], [[], [['Name', 'Price']]]);
  });

  await t.test('begins a new sheet only when one is full', () => {
    assert.deepEqual(
      books.sheets.map(({ name, rows, filter, frozen }) => [name, rows.map(([n]) => n), filter, frozen]),
      [
        ['Items', ['n', 0, 1, 2], 'A1:B4', 'A2'],
        ['Items 2', ['n', 3, 4, 5], 'A1:B4', 'A2'],
        ['Items 3', ['n', 6], 'A1:B2', 'A2'],
      ],
    );
    assert.equal(books.full.length, 1);
  });
});

test("the fields beyond Excel's last column are kept in it as JSON", async (t) => {
  const wide = Object.fromEntries(Array.from({ length: 16_385 }, (_, n) => [`f${n}`, n]));
  const spool = spoolOf(tempFolder(t), [wide, { f0: 0, more: true }]);
  const rows = [];
  for await (const chunk of spool.chunks()) rows.push(...chunk.rows);
  assert.deepEqual(
    [spool.columns.size, rows[0]['other fields']],
    [16_384, '{"f16383":16383,"f16384":16384}'],
  );
  assert.deepEqual(rows[1], { f0: 0, 'other fields': '{"more":true}' });
});
