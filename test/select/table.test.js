import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { parseHtml, parseXml } from 'silkline';

const table = (html, options) => parseHtml(`<table>${html}</table>`).css('table').table(options);

test('each row is an object keyed by the header', () => {
  const rows = [
    { Name: 'Tea pot', Price: '9' },
    { Name: 'Cup', Price: '' },
  ];
  const body = '<tr><td>Tea<br>pot<td> 9 <tr><td><td><tr><td>Cup';
  for (const head of [
    '<tr><th>Name<th>Price',
    '<thead><tr><td>Name<td>Price</thead>',
    '<thead hidden><tr><td>Name<td>Price</thead>',
    '<tr><td><p><b>Name</b><td><strong>Price</strong>',
    '<tr><td colspan=2>Our prices<tr><td><td><tr><th>Name<th>Price',
  ])
    assert.deepEqual(table(head + body), rows, head);
  const xhtml = '<table><tr><th>Name</th></tr><tr><td>Cup</td></tr></table>';
  assert.deepEqual(parseXml(xhtml).table(), [{ Name: 'Cup' }]);
});

test('a table without a header loses no row, and headerRows names one', () => {
  const html = '<tr><th>a<td>b<tr><th>1<td>2';
  assert.deepEqual(table(html), [
    { 'Column 1': 'a', 'Column 2': 'b' },
    { 'Column 1': '1', 'Column 2': '2' },
  ]);
  assert.deepEqual(table(html, { headerRows: 1 }), [{ a: '1', b: '2' }]);
  assert.deepEqual(table('<tr><th>a', { headerRows: 0 }), [{ 'Column 1': 'a' }]);
});

test('spans fill their slots, and header rows are joined', () => {
  assert.deepEqual(
    table(`<tr><th rowspan=2>City<th colspan=2>People<tr><th>2000<th>2020
      <tr><td>A<td rowspan=2>1<td>2<tr><td>B<td>3<tr><td>C<td colspan=2>none`),
    [
      { City: 'A', 'People 2000': '1', 'People 2020': '2' },
      { City: 'B', 'People 2000': '1', 'People 2020': '3' },
      { City: 'C', 'People 2000': 'none', 'People 2020': 'none' },
    ],
  );
});

test('repeated and empty headers get keys of their own', () => {
  const [row] = table('<tr><td><th>a<th>a<th>a 2<th>__proto__<tr><td>1<td>2<td>3<td>4<td>5<td>6');
  assert.deepEqual(Object.keys(row), ['Column 1', 'a', 'a 3', 'a 2', '__proto__', 'Column 6']);
  assert.deepEqual(Object.values(row), ['1', '2', '3', '4', '5', '6']);
});

test('a header that comes again is no row, and the foot comes last', () => {
  const html = '<thead><tr><th>n</thead><tfoot><tr><td>3</tfoot><tr><td>1<tr><th>n<tr><td>2';
  assert.deepEqual(table(html), [{ n: '1' }, { n: '2' }, { n: '3' }]);
});

test('a nested table is text of its cell, and can be selected itself', () => {
  const page = parseHtml('<table><tr><th>a<th>b<tr><td>1<td><table><tr><th>c<tr><td>2</table></table>');
  assert.deepEqual(page.css('table').table(), [{ a: '1', b: 'c 2' }]);
  assert.deepEqual(page.css('table table').table(), [{ c: '2' }]);
});

test('hidden sort keys, rows and cells are left out', () => {
  const html = `<tr><th>Day<th hidden>Key<th>Size<tr hidden><td>x<td>x<td>x
    <tr><td><span style="display:none">0501</span>1 May<td hidden>k<td><span class=sortkey>007</span>7`;
  assert.deepEqual(table(html), [{ Day: '1 May', Size: '7' }]);
});

test('all the tables inside a selection are read, and none gives nothing', () => {
  const page = parseHtml('<div><table><tr><th>a<tr><td>1</table><table><tr><th>a<tr><td>2</table></div><p>');
  assert.deepEqual(page.css('div').table(), [{ a: '1' }, { a: '2' }]);
  assert.deepEqual([page.css('p').table(), page.css('nav').table({ pairs: true })], [[], {}]);
});

test('pairs reads labels and values as one object', () => {
  const html = `<thead><tr><th>Feature<th>Value</thead><tr><th colspan=4>Body
    <tr><td>Weight:<td>1 kg<td>Colour:<td>Red<tr><th rowspan=2>Ports<td>USB<tr><td>HDMI
    <tr><th>Size<td>1<td>2<td>3<tr><th>Weight<td>2 lb`;
  assert.deepEqual(table(html, { pairs: true }), {
    Weight: '1 kg',
    Colour: 'Red',
    Ports: 'USB, HDMI',
    Size: '1, 2, 3',
    'Weight 2': '2 lb',
  });
  const list = parseHtml('<dl><dt>A<dt>B<dd>1<dd>2</dd><div><dt>C:<dd>3</div><dt>D</dl>');
  assert.deepEqual(list.css('dl').table({ pairs: true }), { A: '1, 2', B: '1, 2', C: '3', D: '' });
});

test('a span of a million ends with its section and adds no columns', () => {
  const html = '<tr><th>a<th>b<tr><td rowspan=1000000>1<td colspan=1000000>2<tr><td>3<tbody><tr><td>4<td>5';
  assert.deepEqual(table(html), [
    { a: '1', b: '2' },
    { a: '1', b: '3' },
    { a: '4', b: '5' },
  ]);
});

test('a table whose values would be quadratic in its markup is refused', () => {
  for (const cell of ['<td rowspan=0>a', '<td>a'])
    assert.throws(() => table(`<tr>${cell.repeat(2000)}${'<tr><td>b'.repeat(2000)}`), {
      code: 'DOCUMENT_TOO_COMPLEX',
    });
});

test('wrong options are refused by name', () => {
  for (const [options, message] of [
    [true, /an object of options/],
    [{ pair: true }, /pairs and headerRows, and got 'pair'/],
    [{ pairs: 'yes' }, /true or false/],
    [{ headerRows: -1 }, /whole number/],
  ])
    assert.throws(() => table('', options), { code: 'INVALID_ARGUMENT', message });
});

test('any spans give the grid that filling slot by slot gives', () => {
  const span = fc.integer({ min: 1, max: 3 });
  const shapes = fc.array(fc.array(fc.tuple(span, span), { minLength: 1, maxLength: 4 }), { maxLength: 5 });
  const property = fc.property(shapes, (rows) => {
    const slots = rows.map(() => []);
    const starts = new Set();
    const html = rows.map((cells, y) => {
      let x = 0;
      const markup = cells.map(([across, down], index) => {
        while (slots[y][x] !== undefined) x++;
        starts.add(x);
        for (const row of slots.slice(y, y + down)) {
          // Overlapping cells are an error in HTML, and have no right answer.
          fc.pre(row.slice(x, x + across).every((slot) => slot === undefined));
          for (let column = x; column < x + across; column++) row[column] = `${y}.${index}`;
        }
        return `<td colspan=${across} rowspan=${down}>${y}.${index}`;
      });
      return `<tr>${markup.join('')}`;
    });
    const columns = [...starts].sort((a, b) => a - b);
    assert.deepEqual(
      table(html.join(''), { headerRows: 0 }).map(Object.values),
      slots.map((row) => columns.map((column) => row[column] ?? '')),
    );
  });
  fc.assert(property, { seed: 15, numRuns: 200 });
});

test('a sort key that a class hides is left out, unless a wide screen shows it', () => {
  const cell = '<span class="d-none">20250304</span>4 March<span class="hidden md:inline"> 2025</span>';
  assert.deepEqual(table(`<tr><th>Day<th>N<tr><td>${cell}<td>1`), [{ Day: '4 March 2025', N: '1' }]);
});

test('the header row of a table of pairs is no pair', () => {
  assert.deepEqual(table('<tr><th>Feature<th>Value<tr><td>Weight<td>2', { pairs: true }), { Weight: '2' });
  assert.deepEqual(table('<tr><th>A<th>1<tr><th>B<th>2', { pairs: true }), { A: '1', B: '2' });
});
