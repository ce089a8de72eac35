import assert from 'node:assert/strict';
import { test } from 'node:test';
import { parseHtml } from 'silkline';
import { cached } from '../../dist/select/query-cache.js';

const page = parseHtml(`<!doctype html><title>T</title>
<div id=a class="box Big">1<b>2<i>3</i></b>4<img src=x.png alt=""><div id=b><p>5</p></div><p>6</p></div
><dl><dt>k</dt><dd>v</dd><dt>l</dt><dd>w</dd></dl><table><tr><td> </td><td></td></table
><svg viewBox="0 1"><clipPath id=c /></svg><template><a href=t>t</a></template>`);

for (const [selector, expected] of Object.entries({
  '#a::text': ['1', '4'],
  '#a ::text': ['1', '2', '3', '4', '5', '6'],
  'div ::text': ['1', '2', '3', '4', '5', '6'],
  '#a > ::text': ['2', '6'],
  'div::text': ['1', '4'],
  'img::attr(src)': ['x.png'],
  'IMG::attr( "SRC" )': ['x.png'],
  "img::attr('alt')": [''],
  'img::attr(title)': [],
  '#a ::attr(id)': ['a', 'b'],
  'p::text, img::attr(src), i, i': ['<i>3</i>', 'x.png', '5', '6'],
  'table > tbody > tr > td:empty': ['<td></td>'],
  'div:has(> p):not(:has(div p))::attr(id)': ['b'],
  'dt:has(+ dd:contains("w"))::text': ['l'],
  'dt:contains(k) + dd::text': ['v'],
  'dt:contains("k") ~ dd:nth-of-type(2n)::text': ['w'],
  'dl > :nth-last-child(-n + 2)::text': ['l', 'w'],
  'dl > :nth-child(2 of dd)::text': ['w'],
  '.big': [],
  'svg[viewBox] clipPath::attr(id)': ['c'],
  'svg::attr(viewBox)': ['0 1'],
  'clippath::attr(id)': ['c'],
  'a, template a, p:focus': [],
})) {
  test(`css(${selector})`, () => {
    assert.deepEqual(page.css(selector).getAll(), expected);
    assert.equal(page.css(selector).get(), expected[0]);
  });
}

test('queries are relative to a selection', () => {
  const outer = page.css('#a');
  assert.deepEqual(outer.css('p::text').getAll(), ['5', '6']);
  assert.deepEqual(outer.css('> p::text').getAll(), ['6']);
  assert.deepEqual(outer.css(':scope > div > p::text').getAll(), ['5']);
  assert.deepEqual(outer.css('div::attr(id)').getAll(), ['b']);
  assert.deepEqual(outer.css(':scope::text').getAll(), ['1', '4']);
  assert.deepEqual(outer.css('b').css('::text').getAll(), ['2', '3']);
  assert.equal(page.css('img').css('::attr(src)').get(), 'x.png');
  assert.deepEqual(page.css('div').css('p::text').getAll(), ['5', '6']);
  assert.deepEqual(page.css('div').css('> p::text').getAll(), ['5', '6']);
  assert.deepEqual(
    [...page.css('dt')].map((term) => term.css('+ dd::text').getAll()),
    [['v'], ['w']],
  );
  assert.deepEqual(
    [...page.css('dt')].map((term) => term.css('~ dd::text').getAll()),
    [['v', 'w'], ['w']],
  );
  assert.equal(page.css('template').css('a').attr('href'), 't');
  assert.equal(page.css('p::text').css('*').length, 0);
});

test('get() gives the first match in the document, also when a later element holds it', () => {
  assert.equal(parseHtml('<div><div>inner</div>outer</div>').css('div::text').get(), 'inner');
});

test('classes match in any case on a page without a doctype', () => {
  assert.equal(parseHtml('<p class=Big>').css('.big').length, 1);
});

test('a bad selector is quoted, with a caret at the fault, also where nothing is selected', () => {
  for (const [selector, rest, reason] of [
    ['div > a[href', '[href', /terminate/],
    ['a[href="x]', '"x]', /didn't end/],
    ['ul li:frist-child', ':frist-child', /Did you mean "first-child"/],
    ['a::href', '::href', /::text or ::attr/],
    ['a:attr(href)', ':attr(href)', /two colons/],
    ['a::attr()', '::attr()', /name of an attribute/],
    ['a::text b', '::text b', /at the end/],
    ['a > > b', '> b', /successive/],
    ['a >', '>', /after the combinator/],
    ['a,,b', ',b', /Empty/],
    ['a:not(b', '(b', /parenthesis/],
    ['li:nth-child(x)', ':nth-child(x)', /n-th/],
    ['a)', ')', /Unexpected/],
    ['//div[@id]', '//div[@id]', /xpath\(\)/],
    ['', '', /empty/],
  ]) {
    assert.throws(
      () => page.css('none').css(selector),
      ({ code, message }) => {
        const [first, quoted, caret] = message.split('\n');
        assert.deepEqual(
          [code, quoted, quoted.slice(caret.indexOf('^'))],
          ['INVALID_SELECTOR', `  ${selector}`, rest],
        );
        return reason.test(first);
      },
    );
  }
});

test('compiled queries are kept, up to a bound', () => {
  const compile = cached((source) => ({ source }));
  const first = compile('a');
  assert.equal(compile('a'), first);
  for (let i = 0; i < 1000; i++) compile(`#${i}`);
  assert.notEqual(compile('a'), first);
});
