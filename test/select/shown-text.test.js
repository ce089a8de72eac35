import assert from 'node:assert/strict';
import { test } from 'node:test';
import { chromium } from 'playwright-core';
import { parseHtml } from 'silkline';
import { findProgram, needs } from '../support/programs.js';
import { page } from './support/pages.js';

const SHOWN = [
  ['<svg><title>x</title><desc>x</desc><metadata>x</metadata></svg>5 EUR', '5 EUR'],
  ['<svg>x<g>x<text>a<title>x</title><tspan>b</tspan></text><text>c</text></g><a>x</a></svg>', 'ab c'],
  ['<svg><text><a>a</a></text><text display="none">x</text><rect>x</rect></svg>', 'a'],
  ['<svg><switch><foreignObject><p>a</p></foreignObject><text>x</text></switch></svg>', 'a'],
  ['<svg><switch><text systemLanguage="tlh">x</text><text>a</text></switch></svg>', 'a'],
  ['a<video>x</video><audio>x</audio><canvas>x</canvas><progress>x</progress><meter>x</meter>', 'a'],
  ['a<datalist><option>x</datalist><title>x</title><template>x</template><iframe>x</iframe>', 'a'],
  ['<ruby>a<rp>(</rp><rt>b</rt><rp>)</rp></ruby>', 'ab'],
  ['<math><semantics><mn>1</mn><annotation>x</annotation><mn>2</mn></semantics></math>', '1'],
  ['<math><mn>1</mn><mphantom><mn>2</mn></mphantom></math>', '1'],
  ['a<div hidden>x</div>b<i style="color:red; DISPLAY : none !important;display:inline">x</i>', 'ab'],
  ['<i hidden style="display:inline">a</i><i style="display:none;display:inline">b</i>', 'ab'],
  ['<i style="--display:none">a</i><i style="/* display:none */">b</i><i aria-hidden="true">c</i>', 'abc'],
  ['<i style="visibility:hidden">x<b>x</b><b style="visibility:visible">a</b></i>', 'a'],
  ['<dialog>x</dialog><dialog id="d">x</dialog><dialog open>a</dialog>', 'a'],
];

test('text() leaves out what a browser does not draw', () => {
  for (const [markup, text] of SHOWN) assert.equal(parseHtml(`<div>${markup}</div>`).text(), text, markup);
  assert.equal(parseHtml('<svg><defs><text>x</text></defs><symbol><text>x</text></symbol></svg>').text(), '');
});

test('Chromium shows the same text', needs('chromium'), async (t) => {
  const browser = await chromium.launch({ executablePath: findProgram('chromium') });
  t.after(() => browser.close());
  const tab = await browser.newPage();
  await tab.setContent(`<!doctype html>${SHOWN.map(([markup]) => `<section>${markup}</section>`).join('')}`);
  assert.deepEqual(
    (await tab.locator('section').allInnerTexts()).map((text) => text.replace(/\s+/g, ' ').trim()),
    SHOWN.map(([, text]) => text),
  );
});

test('text() reads a hidden element that is itself selected, and what a reader can unfold', () => {
  const root = parseHtml(`<title>Shop</title><body style="display:none"><p hidden>a<b hidden>x</b></p>
    <svg><title>Cart</title></svg><details><summary>b</summary>c</details><p hidden="until-found">d`);
  assert.deepEqual(
    ['head', 'p', 'svg title', 'html'].map((selector) => root.css(selector).text()),
    ['Shop', 'a d', 'Cart', 'b c d'],
  );
});

test('text() gives a script as written', () => {
  const json = '{"code":"a    b\u00a0c"}\n';
  const root = parseHtml(`<script>${json}</script><p>a  b<script>${json}</script>`);
  assert.equal(root.css('p script').text(), json);
  assert.equal(root.css('p script::text').text(), json);
  assert.equal(root.css('script').text(), `${json} ${json}`);
  assert.equal(root.css('p').text(), 'a b');
});

test('a link is still found by the title of its icon', () => {
  const links = page('<a href="/2"><svg><title>Next</title></svg></a><a href="/3">3</a>').links({
    text: 'Next',
  });
  assert.deepEqual(
    links.map(({ url, text }) => [url.slice(-2), text]),
    [['/2', '']],
  );
});
