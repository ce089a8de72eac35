import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { test } from 'node:test';
import { inspect } from 'node:util';
import { parseHtml, parseXml } from 'silkline';
import { hrefsOf } from '../../dist/select/hrefs.js';

const page = parseHtml(`<div title='"a" &amp; b'><h1>Tea  <i>pot</i>s</h1><p>£12.50&nbsp;or<br>£9
&lt;each&gt;</p><script>a<b</script><style>p{}</style></div>`);

test('an element gives its markup, and anything else its value', () => {
  assert.equal(
    page.css('div').get(),
    '<div title="&quot;a&quot; &amp; b"><h1>Tea  <i>pot</i>s</h1><p>£12.50&nbsp;or<br>£9\n&lt;each&gt;</p><script>a<b</script><style>p{}</style></div>',
  );
  assert.deepEqual(page.css('p::text').getAll(), ['£12.50\u00a0or', '£9\n<each>']);
  assert.equal(page.css('div').attr('TITLE'), '"a" & b');
});

test('an empty selection gives nothing, and does not throw', () => {
  const none = page.css('table').xpath('tr').css('td');
  const results = [
    none.get(),
    none.getAll(),
    none.re(/./),
    none.attr('id'),
    none.text(),
    none.length,
    [...none],
  ];
  assert.deepEqual(results, [undefined, [], [], undefined, '', 0, []]);
});

test('text() is what a person reads', () => {
  assert.equal(page.css('div').text(), 'Tea pots £12.50 or £9 <each>');
  assert.equal(page.css('h1, i, script').text(), 'Tea pots a<b');
  assert.equal(page.xpath('count(//p)').text(), '1');
  assert.equal(parseXml('<r><a>1</a><b>2<i>3</i></b></r>').text(), '1 23');
});

test('re() gives every match, or its groups', () => {
  const prices = page.css('p::text');
  assert.deepEqual(prices.re(/£\d+/), ['£12', '£9']);
  assert.deepEqual(prices.re('£([\\d.]+)'), ['12.50', '9']);
  assert.deepEqual(prices.re(/(\d+)(?:\.(\d+))?/g), ['12', '50', '9', '']);
  assert.throws(() => prices.re('('), { code: 'INVALID_ARGUMENT' });
});

test('inspecting shows the first matches in short', () => {
  assert.equal(inspect(page.css('i')), 'Selection(1) [<i>pot</i>]');
  assert.equal(inspect(page.css('h1::text')), 'Selection(2) [\n  "Tea  ",\n  "s"\n]');
  const many = inspect(parseHtml(`<p>\x1b[2J${'x'.repeat(500)}`.repeat(12)).css('p'));
  assert.match(many, /^Selection\(12\) \[\n {2}<p> \[2Jx{62}…,\n.*… 2 more\n\]$/s);
});

test('a selection left in an item is refused, not written as {}', () => {
  assert.throws(() => JSON.stringify({ name: page.css('h1') }), {
    code: 'SELECTION_NOT_DATA',
    message: /get\(\)/,
  });
  assert.throws(() => page.css(), { code: 'INVALID_ARGUMENT' });
});

test('hrefsOf gives the address of each node', () => {
  const links = parseHtml('<a href=a>t</a><a></a><img src=b><iframe src=c></iframe><!--d-->');
  assert.deepEqual(hrefsOf(links.xpath('//body/node()')), ['a', undefined, 'b', 'c', undefined]);
  assert.deepEqual(hrefsOf(links.css('a::attr(href), a::text')), ['a', 't']);
  assert.deepEqual(hrefsOf(links.xpath('concat("/", //a)')), ['/t']);
  assert.deepEqual(
    hrefsOf(parseXml('<r><link> a </link><link href="b"/><enclosure url="c"/></r>').css('r *')),
    ['a', 'b', 'c'],
  );
});

test('values do not keep their page alive', () => {
  const script = `
    import { page } from ${JSON.stringify(new URL('./support/pages.js', import.meta.url).href)};
    const kept = [];
    for (let i = 0; i < 60; i++) {
      const each = page('<a href="/a-long-enough/address#and-a-long-fragment">a-text-that-is-long-' + i + '</a><p>' + 'x'.repeat(900_000));
      const link = each.root.css('a');
      kept.push(link.get(), link.text(), link.attr('href'), link.css('::text').getAll(), link.css('::text').re(/.+/), link.xpath('string()').get(), each.links());
    }
    gc();
    console.log(process.memoryUsage().heapUsed / 1e6, kept.length);`;
  const output = execFileSync(process.execPath, ['--expose-gc', '--input-type=module', '-e', script]);
  assert.ok(Number.parseFloat(output) < 30, `${output} MB are in use, of 54 MB of pages`);
});

test('at() picks one match, and map() visits each', () => {
  const cells = parseHtml('<p><b>a</b><b>b</b><b>c</b>').css('b');
  assert.deepEqual(
    [0, 1, -1, 3, -4].map((index) => cells.at(index).text()),
    ['a', 'b', 'c', '', ''],
  );
  assert.equal(cells.at(3).length, 0);
  assert.equal(cells.at(1).css('::text').get(), 'b');
  assert.deepEqual(
    cells.map((cell, index) => `${index}${cell.text()}`),
    ['0a', '1b', '2c'],
  );
  assert.deepEqual(cells.css('i').map(assert.fail), []);
  assert.throws(() => cells.at('1'), { code: 'INVALID_ARGUMENT' });
  assert.throws(() => cells.map('b'), { code: 'INVALID_ARGUMENT' });
});
