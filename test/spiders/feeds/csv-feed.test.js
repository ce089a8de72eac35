import assert from 'node:assert/strict';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { stringify } from 'csv-stringify/sync';
import fc from 'fast-check';
import { csvFeed, RetryRequest } from 'silkline';
import { csvRows } from '../../../dist/base/csv/rows.js';
import { encode } from '../../../dist/base/encoding.js';
import { crawlAll } from '../../support/crawling.js';
import { serve } from '../../support/site.js';
import { file, pathOf, read } from '../support.js';

const rowsOf = (body, options, settings) =>
  read(
    csvFeed((row) => row, options),
    body,
    settings,
  );

const CLEAN = 'id,name,price\n1,Café,2.50\n2,Tea,3\n';
const ROWS = [
  { id: '1', name: 'Café', price: '2.50' },
  { id: '2', name: 'Tea', price: '3' },
];
const semicolons = CLEAN.replaceAll(',', ';');

const SAVED = {
  'a clean file': CLEAN,
  semicolons,
  tabs: CLEAN.replaceAll(',', '\t'),
  bars: CLEAN.replaceAll(',', '|'),
  'CRLF and no last line end': CLEAN.trim().replaceAll('\n', '\r\n'),
  'CR alone': CLEAN.replaceAll('\n', '\r'),
  'CR CR LF': CLEAN.replaceAll('\n', '\r\r\n'),
  'a BOM': `\ufeff${CLEAN}`,
  'UTF-16LE': encode(`\ufeff${CLEAN}`, 'utf-16le'),
  'UTF-16BE without a BOM': encode(CLEAN, 'utf-16be'),
  gzip: gzipSync(CLEAN),
  'gzip twice': gzipSync(gzipSync(CLEAN)),
  'a sep= line': `sep=:\r\n${CLEAN.replaceAll(',', ':')}`,
  'a title': `Price list\n${CLEAN}`,
  'a padded title and gap': `Price list,,\n,,\n${CLEAN}`,
  'a title with a comma': `Prices, March\n${CLEAN}`,
  'titles with commas above semicolons': `Prices, March\nShop, Main Street\n\n${semicolons}`,
  'facts above the table': `Exported:,2026-03-01\nBy:,Ann\n\n${CLEAN}`,
  'a comment': `# prices, in euros, net\n${CLEAN}`,
  'empty rows everywhere': '\n\nid,name,price\n\n1,Café,2.50\n,,\n  \n2,Tea,3\n\n\n',
  'spaces around cells': 'id, name , price\n1, "Café" , 2.50\n 2,Tea ,3\n',
  'every cell quoted': CLEAN.replace(/[^,\n]+/g, '"$&"'),
  'a delimiter at each line end': CLEAN.replaceAll('\n', ',\n'),
  'a delimiter after the data rows only': 'id,name,price\n1,Café,2.50,\n2,Tea,3,\n',
  'a repeated header': 'id,name,price\n1,Café,2.50\nid,name,price\n2,Tea,3\n',
  'Ctrl-Z at the end': `${CLEAN}\x1a`,
};

for (const [how, body] of Object.entries(SAVED)) {
  test(`reads ${how}`, async () => {
    const { items, warnings, errors } = await rowsOf(body, {}, { type: 'text/html' });
    assert.deepEqual({ items, warnings, errors }, { items: ROWS, warnings: [], errors: [] });
  });
}

const SHAPES = {
  'decimal commas': ['name;price\nA;1,50\nB;2,75\n', { name: 'A', price: '1,50' }],
  'decimal commas and a comma in a name': ['name;price, EUR\nA;1,50\n', { name: 'A', 'price, EUR': '1,50' }],
  'lists inside a column': ['id,tags,note\n1,a;b\n2,c;d,x\n3,e;f\n', { id: '1', tags: 'a;b', note: '' }],
  'commas inside a column': ['id;tags\n1;a,b,c\n2;d,e,f\n', { id: '1', tags: 'a,b,c' }],
  'numbers only': ['1,2\n3,4\n', { 1: '3', 2: '4' }],
  'one column': ['name\nAnn\nBob\n', { name: 'Ann' }],
  'one column of decimal commas': ['price\n1,50\n2,75\n3,10\n', { price: '1,50' }],
  'one column with some commas': ['name\nPear, green\nApple\nPlum\n', { name: 'Pear, green' }],
  'one quoted column': ['name\n"Doe, Jane"\n"Roe; Ann"\n', { name: 'Doe, Jane' }],
  'one column below a title': ['All our numbers\n\nid\n7\n8\n', { id: '7' }],
  'two columns below a title with a comma': ['Prices, March\n\nname,price\nA,1\n', { name: 'A', price: '1' }],
  'years as names': ['Output,,\nland,2024,2025\nA,1,2\n', { land: 'A', 2024: '1', 2025: '2' }],
  'short rows': ['a,b,c\n1\n2\n3\n', { a: '1', b: '', c: '' }],
  'long rows': ['a,b\n1,2,3\n4,5,6\n', { a: '1', b: '2', column3: '3' }],
  'unnamed columns': [
    'sku,name,,\nA1,Lamp,new,red\nA2,Cup,old,blue\n',
    { sku: 'A1', name: 'Lamp', column3: 'new', column4: 'red' },
  ],
  'unnamed columns of words': [
    'name;city;\nAnn;Rome;new\nBob;Oslo;old\n',
    { name: 'Ann', city: 'Rome', column3: 'new' },
  ],
  'unnamed columns that are typed without their commas': [
    'sku,name\nA1,Lamp,new\nA2,Cup,old\n',
    { sku: 'A1', name: 'Lamp', column3: 'new' },
  ],
  'unnamed columns below a title and above a short row': [
    'Stock,,\nsku,name,\nA1,Lamp,\nA2,Cup,old\nA3,Pan,new\nA4,Mug,new\n',
    { sku: 'A1', name: 'Lamp' },
  ],
  'a title of two cells': [
    'Stock,March,\nsku,name,state\nA1,Lamp,new\nA2,Cup,old\n',
    { sku: 'A1', name: 'Lamp', state: 'new' },
  ],
  'one named column of words': [
    'name,,\nLamp,new,red\nCup,old,blue\n',
    { name: 'Lamp', column2: 'new', column3: 'red' },
  ],
  'unnamed columns of words, typed without their commas': [
    'name,colour\nLamp,red,new\nCup,blue,old\n',
    { name: 'Lamp', colour: 'red', column3: 'new' },
  ],
  'unnamed columns, and a first row that lacks its number': [
    'lot,bid,\nLamp,n/a,new\nCup,2,old\nPan,3,used\n',
    { lot: 'Lamp', bid: 'n/a', column3: 'new' },
  ],
  'unnamed columns, and a first row with words for its number': [
    'lot,bid,\nLamp,on request,new\nCup,2,old\nPan,3,new\n',
    { lot: 'Lamp', bid: 'on request', column3: 'new' },
  ],
  'unnamed columns after numbers as names': [
    'fit,36,\nslim,1,a\nwide,3,b\n',
    { fit: 'slim', 36: '1', column3: 'a' },
  ],
  'numbers as names below a title': [
    'Sizes\nfit,36,38\nslim,1,2\nwide,3,4\n',
    { fit: 'slim', 36: '1', 38: '2' },
  ],
  'a title of two cells above words': [
    'Stock,March,\nname,colour,state\nLamp,red,new\nCup,blue,old\n',
    { name: 'Lamp', colour: 'red', state: 'new' },
  ],
  'a gap below the header, and a first row that lacks its number': [
    'lot,hue,bid\n\nLamp,red,\nCup,blue,2\nPan,grey,3\n',
    { lot: 'Lamp', hue: 'red', bid: '' },
  ],
  'more facts than rows': [
    'Shop:,Acme\nBy:,Ann\nOn:,Monday\nlot,hue,bid\nLamp,red,1\n',
    { lot: 'Lamp', hue: 'red', bid: '1' },
  ],
  'a first name that looks like a comment': [
    '# of units,lot\n3,Lamp\n4,Cup\n',
    { '# of units': '3', lot: 'Lamp' },
  ],
  'one name, typed without commas, below a title': [
    'Stock,March\n\nlot\nLamp,4.5,new\nCup,2,old\nPan,3,new\n',
    { lot: 'Lamp', column2: '4.5', column3: 'new' },
  ],
  'two columns of words below a title of two cells': [
    'Staff,March\n\nname,city\nAnn,Rome\nBob,Oslo\n',
    { name: 'Ann', city: 'Rome' },
  ],
  'two columns with codes below a title of two cells': [
    'Stock,March\n\nlot,ref\nLamp,A1\nCup,A2\n',
    { lot: 'Lamp', ref: 'A1' },
  ],
  'an unnamed column that the first rows leave empty': [
    'lot,bid,\nLamp,4.5,\nMug,1,\nCup,2,call\nPan,3,sold\nPot,5,sold\nJar,6,call\n',
    { lot: 'Lamp', bid: '4.5' },
  ],
  'a title of two cells, and a gap below the header': [
    'Stock,March\n\nname,price\n\nLamp,1\nCup,2\n',
    { name: 'Lamp', price: '1' },
  ],
  'one named column of codes': ['ref,\nA1,Oslo\nA2,Bern\n', { ref: 'A1', column2: 'Oslo' }],
  'blank and repeated names': [',a,a,a_2\n1,2,3,4\n', { column1: '1', a: '2', a_3: '3', a_2: '4' }],
  'quoted delimiters, quotes and lines': ['a,b\n"x, ""y""\nz"," 1 "\n', { a: 'x, "y"\nz', b: ' 1 ' }],
  'an inch mark': ['a,b\n24" screen,1\n27" screen,2\n', { a: '24" screen', b: '1' }],
  'a quoted word inside quotes': ['a,b\n"a "big" box, red",1\n', { a: 'a "big" box, red', b: '1' }],
  'a quoted first word': ['a,b\n"Big" box,"x"\n', { a: '"Big" box', b: 'x' }],
};

for (const [how, [body, first]] of Object.entries(SHAPES)) {
  test(`reads ${how}`, async () => assert.deepEqual((await rowsOf(body)).items[0], first));
}

test('__proto__ and constructor are ordinary keys', async () => {
  const { items } = await rowsOf('__proto__,constructor\nx,y\n');
  assert.equal(JSON.stringify(items), '[{"__proto__":"x","constructor":"y"}]');
});

test('the bytes count for more than the declared encoding, and a guess is a warning', async () => {
  const legacy = encode(CLEAN, 'windows-1252');
  const guessed = await rowsOf(legacy, {}, { type: 'text/csv; charset=utf-8' });
  assert.deepEqual(guessed.items, ROWS);
  assert.match(guessed.warnings.join(), /read as windows-1252. Set "encoding"/);
  assert.deepEqual((await rowsOf(CLEAN, {}, { type: 'text/csv; charset=iso-8859-1' })).items, ROWS);

  const russian = encode('имя;цена\nЧай;3\n', 'windows-1251');
  const ways = [
    [{ encoding: 'cp1251' }],
    [{}, { encoding: 'cp1251' }],
    [{}, { type: 'text/csv;charset=cp1251' }],
  ];
  for (const way of ways)
    assert.deepEqual((await rowsOf(russian, ...way)).items, [{ имя: 'Чай', цена: '3' }]);

  const mixed = await rowsOf(Buffer.concat([Buffer.from('a\nёрш\n'), encode('Zoë €\n', 'windows-1252')]));
  assert.deepEqual(mixed.items, [{ a: 'ёрш' }, { a: 'Zoë €' }]);
  assert.match(mixed.warnings.join(), /is UTF-8 except for some bytes/);
});

test('everything can be set by hand', async () => {
  const first = async (body, options) => (await rowsOf(body, options)).items[0];
  assert.deepEqual(await first('a,b;c\n1,2;3\n', { delimiter: ';' }), { 'a,b': '1,2', c: '3' });
  assert.deepEqual(await first('x,y\n\na,b\nc,d\n', { headerRow: 3 }), { a: 'c', b: 'd' });
  assert.deepEqual(await first('1,2\n', { columns: ['a', 'b'] }), { a: '1', b: '2' });
  assert.deepEqual(await first('x,y\n1,2\n', { columns: ['a', 'b'], headerRow: 1 }), { a: '1', b: '2' });
  assert.deepEqual(await first('A,B\n1,2\n', { columns: (name) => name.toLowerCase() }), { a: '1', b: '2' });
  assert.deepEqual(await first("a,b\n'1,5',2\n", { quote: "'" }), { a: '1,5', b: '2' });
  assert.deepEqual(await first('a,b\n"1,2"\n', { quote: false }), { a: '"1', b: '2"' });
});

test('what is ambiguous or no CSV file gets a message that names the cause', async () => {
  const cases = [
    ['a,b;c\nd,e;f\n', 'AMBIGUOUS_CSV', /";" and "," fit equally well. Set "delimiter"/],
    ['name\nDoe, Jane\nRoe, Ann\n', 'AMBIGUOUS_CSV', /one column with commas/],
    ['<!DOCTYPE html><p>Log in, please', 'NOT_A_FEED', /web page/],
    ['[{"a":1,"b":2}]', 'NOT_A_FEED', /JSON/],
    ['PK\x03\x04....', 'NOT_A_FEED', /xlsx/],
  ];
  for (const [body, code, message] of cases) {
    const { items, errors } = await rowsOf(body);
    assert.deepEqual([items, errors[0]?.code], [[], code]);
    assert.match(errors[0].message, message);
  }
});

test('a file that is cut off or empty gives what can be read and a warning', async () => {
  const cases = [
    [`${CLEAN}3,"Green t`, 2, /cut off inside a quoted field of row 4/],
    [`${CLEAN}3,Gre`, 3, /seems to be cut off: row 4/],
    [gzipSync(CLEAN).subarray(0, -6), 2, /cut off inside its gzip layer/],
    ['', 0, /has no rows/],
    ['a,b\n', 0, /no rows below its header/],
  ];
  for (const [body, count, warning] of cases) {
    const { items, warnings, errors } = await rowsOf(body);
    assert.deepEqual([items.length, errors], [count, []]);
    assert.match(warnings.join(), warning);
  }
});

test('a quote that is never closed does not swallow the rows after it', async () => {
  for (const rest of ['2,c\n3,d\n', '2,"c"\n3,d', `2,c\n${'3,d\n'.repeat(50_000)}`]) {
    const { items, warnings } = await rowsOf(`a,b\n1,"open\n${rest}`);
    assert.deepEqual(
      items.slice(0, 3).map((row) => row.b),
      ['"open', 'c', 'd'],
    );
    assert.match(warnings.join(), /stray quote in row 2/);
  }
});

test('gzip is not inflated past maxBytes', async () => {
  const { errors } = await rowsOf(gzipSync(Buffer.alloc(5_000_000, 'a,b\n')), {}, { maxBytes: 100_000 });
  assert.equal(errors[0].code, 'TOO_LARGE');
});

test('a header past the limit of columns is refused', async () => {
  assert.equal((await rowsOf(`${'a,'.repeat(16_384)}a\n1\n`)).errors[0].code, 'DOCUMENT_TOO_COMPLEX');
});

test('an exception costs its row alone, and is reported with the number', async () => {
  const onRow = async (row) => ({ size: BigInt(row.size).toString() });
  const { items, errors } = await read(csvFeed(onRow), 'size\n1\n\nlarge\n3\n');
  assert.deepEqual(items, [{ size: '1' }, { size: '3' }]);
  assert.equal(errors.length, 1);
  assert.match(errors[0].message, /Skipped row 4 of .*SyntaxError/);
});

test('a row can follow links, and can ask for the file again', async (t) => {
  let tries = 0;
  const site = await serve(t, {
    '/list': (req, res) => file(++tries === 1 ? 'url\nbusy\n' : 'url\n/a\n')(req, res),
    '/a': 'A',
  });
  const parse = csvFeed(({ url }, response) => {
    if (url === 'busy') throw new RetryRequest('busy');
    return response.follow(url, 'page');
  });
  const { items } = await crawlAll({ start: site.url('/list'), parse, callbacks: { page: pathOf } });
  assert.deepEqual(items, [{ path: '/a' }]);
});

test('bad arguments are refused when the spider is written', () => {
  assert.throws(() => csvFeed({}), { code: 'INVALID_ARGUMENT' });
  assert.throws(() => csvFeed(() => {}, { seperator: ';' }), /known names are: delimiter,/);
  assert.throws(() => csvFeed(() => {}, { encoding: 'klingon' }), { code: 'UNKNOWN_ENCODING' });
});

const noise = (units, maxLength) => fc.string({ unit: fc.constantFrom(...units), maxLength });

test('any table comes back as it was written, across the batches of the parser', () => {
  const table = fc.array(fc.array(noise('aé ,;"\n\r', 8), { minLength: 2, maxLength: 4 }), { minLength: 1 });
  const property = fc.property(
    table,
    fc.constantFrom(',', ';', '\t'),
    fc.nat(200),
    (rows, delimiter, back) => {
      const all = [['x'.repeat(64 * 1024 - back), 'y'], ...rows];
      const text = stringify(all, { delimiter: delimiter, quoted: true, quoted_empty: true });
      assert.deepEqual([...csvRows(Buffer.from(text), { delimiter, quote: '"' })], all);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 40 });
});

test('any text gives rows of strings, or says that it is ambiguous', async () => {
  const property = fc.asyncProperty(noise('a1 ,;\t"\n\r', 60), async (text) => {
    const { items, errors } = await rowsOf(text);
    assert.deepEqual(
      errors.filter((error) => error.code !== 'AMBIGUOUS_CSV'),
      [],
    );
    assert.ok(items.flatMap(Object.values).every((value) => typeof value === 'string'));
  });
  await fc.assert(property, { seed: 2, numRuns: 150 });
});
