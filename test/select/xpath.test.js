import assert from 'node:assert/strict';
import { test } from 'node:test';
import { parseHtml } from 'silkline';
import { repeat } from './support/pages.js';

const page = parseHtml(`<!doctype html><html lang=en-GB><table
><tr><td><b><a href="/x#rank">r</a></b></td><td><font>f1</font><font>f2</font></td></tr
><tr><th><i>Total Cost</i></th><td><div>9</div></td></tr></table
><ul><li id=a class="x y">1<li id=b class=xy>2</ul><ul><li>3<li>4</ul><!--c--><fb:like xml:id=l></fb:like
><svg><use xlink:href="#u"/></svg>`);

for (const [expression, expected] of Object.entries({
  '//td[descendant::a[contains(@href, "#rank")]]/following-sibling::td/font': [
    '<font>f1</font>',
    '<font>f2</font>',
  ],
  "//tr[th//text()[contains(., 'Cost')]]/td/div/text()": ['9'],
  '/html/body/table/tbody/tr[1]/td[2]/font[2]/text()': ['f2'],
  '(//li)[last()]': ['<li>4</li>'],
  '//li[last()]/text()': ['2', '4'],
  '//LI[@ID="b"]/text() | //li[1]/text() | //li/@id': ['a', '1', 'b', '2', '3'],
  '//li[.=3]/preceding::*[1]/text()': ['2'],
  '//li[.=3]/preceding::li[2]/@id': ['a'],
  '//li[.=2]/following::text()[position() <= 2]': ['3', '4'],
  '//li[1]/@id/following::text()[1]': ['1'],
  'name(//a/ancestor::*[2])': ['td'],
  '//li[has-class("y", "x")]/@id': ['a'],
  '//a[re:test(@href, "#RANK$", "i")]/text()': ['r'],
  'id("b a")/text()': ['1', '2'],
  '//comment()': ['c'],
  'count(/node())': ['1'],
  'count(//fb:like) + count(//no:such)': ['1'],
  '//svg/use/@xlink:href': ['#u'],
  'count(//li[lang("en")])': ['4'],
  'sum(//li) div 4': ['2.5'],
  '//li > 3 and not(//li = 5)': ['true'],
  'concat(1, div, *[2], count (//ul), 1.)': ['121'],
  'concat(1 div 0, -1 div 0, 0 div 0, -0, round(-1.5))': ['Infinity-InfinityNaN0-1'],
  '1000000 * 1000000 * 1000000 * 1200': ['1200000000000000000000'],
  '1 div 80000000': ['0.0000000125'],
  'concat(number("1e3"), number(""), number(" -.5 "))': ['NaNNaN-0.5'],
  'concat(string-length("a😀"), substring("😀ab", 2, 1), substring("12345", -42, 1 div 0))': ['2a12345'],
  'normalize-space(" a \u00a0 b ")': ['a \u00a0 b'],
  'string(//none)': [''],
})) {
  test(`xpath(${expression})`, () => assert.deepEqual(page.xpath(expression).getAll(), expected));
}

test('CSS and XPath chain in any order', () => {
  assert.equal(page.css('td').xpath('font[2]/text()').get(), 'f2');
  assert.deepEqual(page.xpath('//ul[2]').css('li::text').getAll(), ['3', '4']);
  assert.equal(page.css('a::attr(href)').xpath('name(..)').get(), 'a');
  assert.equal(page.css('li').xpath('..').length, 2);
  assert.deepEqual(page.css('ul').xpath('sum(li)').getAll(), ['3', '7']);
});

test('variables are values, never syntax', () => {
  assert.equal(page.xpath('//li[@id=$id]/text()', { id: 'b' }).get(), '2');
  assert.equal(page.xpath('//li[@id=$id]', { id: '" or "1' }).length, 0);
  assert.deepEqual(page.xpath('//li[$div]/text()', { div: 2 }).getAll(), ['2', '4']);
  assert.equal(page.xpath('$list/li[1]/text()', { list: page.css('ul + ul') }).get(), '3');
});

test('a long search gives the same answers when it is remembered', () => {
  const list = parseHtml(repeat(3, (group) => `<h2>${group}</h2>${'<p>x</p>'.repeat(40)}`));
  const expected = [...repeat(3, (group) => String(group).repeat(40))];
  for (const axis of ['preceding-sibling', 'preceding']) {
    assert.deepEqual(
      [...list.css('p')].map((row) => row.xpath(`${axis}::h2[1]`).text()),
      expected,
    );
    const counts = [0, 1, 5].map((n) => list.xpath(`//p[${axis}::h2[. = $n]]`, { n }).length);
    assert.deepEqual(counts, [120, 80, 0]);
  }
  assert.equal(list.xpath('count(//p[following::h2[1] = 2])').get(), '40');
});

test('a bad expression is quoted, with a caret at the fault', () => {
  for (const [expression, rest, reason, options] of [
    ['//a[@href=]/b', ']/b', /Unexpected "]"/],
    ['//a[1', '', /ends too early/],
    ['//a[@x="y]', '"y]', /not closed/],
    ['//a/folowing::b', 'folowing::b', /Unknown axis/],
    ['a::text', 'a::text', /css\(\)/],
    ['div#a', '#a', /Unexpected/],
    ['//a[contians(., "x")]', 'contians(., "x")]', /Did you mean "contains"/],
    ['//a[contains(.)]', 'contains(.)]', /takes 2 arguments/],
    ['1 + count(1)', 'count(1)', /needs nodes/],
    ['//a[re:test(., "(")]', 're:test(., "(")]', /regular expression/],
    ['//a[@id=$id]', '$id]', /no value.*"ID"/, { ID: 1 }],
    ['//a[@id=$id]', '$id]', /must be a string/, { id: {} }],
  ]) {
    assert.throws(
      () => page.xpath(expression, options),
      ({ code, message }) => {
        const [first, quoted, caret] = message.split('\n');
        assert.deepEqual(
          [code, quoted, quoted.slice(caret.indexOf('^'))],
          ['INVALID_SELECTOR', `  ${expression}`, rest],
        );
        return reason.test(first);
      },
    );
  }
  assert.throws(() => page.xpath('//a', { ignoreNamespace: true }), { message: /"ignoreNamespaces"/ });
  assert.throws(() => page.xpath(`1${' + 1'.repeat(50_000)}`), { code: 'INVALID_SELECTOR' });
});
