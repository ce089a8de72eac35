import assert from 'node:assert/strict';
import { test } from 'node:test';
import { inspect } from 'node:util';
import { parseHtml, parseXml } from 'silkline';
import { page, repeat } from './support/pages.js';

// No time is asserted: with quadratic or exponential work these would not end within the runner's limit.

test('documents past the limits are refused', () => {
  const attributes = `<a ${repeat(50_000, (i) => `a${i}="" `)}/>`;
  for (const parse of [parseHtml, parseXml]) {
    assert.throws(() => parse('<div>'.repeat(100_000)), {
      code: 'DOCUMENT_TOO_COMPLEX',
      message: /10000 levels deep/,
    });
    assert.throws(() => parse(attributes), { code: 'DOCUMENT_TOO_COMPLEX', message: /10000 attributes/ });
  }
  const reopened = `<p>${repeat(2000, (i) => `<b a=${i} b c d e f g h>`)}${'<p>x'.repeat(10_000)}`;
  assert.throws(() => parseHtml(reopened), { code: 'DOCUMENT_TOO_COMPLEX', message: /unclosed formatting/ });
});

for (const type of ['text/html', 'text/xml']) {
  test(`everything works on ${type} at the greatest depth`, () => {
    const deep = page(`${'<div>'.repeat(9990)}<a href="x">y</a>${'</div>'.repeat(9990)}`, type);
    const { root } = deep;
    assert.ok(root.get().length > 100_000 && inspect(root).length < 100);
    assert.equal(root.text(), 'y');
    assert.equal(root.css('div:has(div a) ::text').length, 1);
    assert.equal(root.css('p div div div a, div:has(div p div), a:not(div div div *)').length, 0);
    assert.equal(root.xpath('//div//div/ancestor::div').length, 9989);
    assert.equal(root.css('div:contains(y), div:icontains(Z)').length, 9990);
    assert.equal(deep.links().length, 1);
    assert.ok(deep.toDom().documentElement);
  });
}

test('queries along a long list end', () => {
  const list = parseHtml(`<ul><h2>h</h2>${'<li><a href=x></a>'.repeat(60_000)}`);
  assert.equal(list.xpath('//li/a/@href').length, 60_000);
  assert.equal(list.xpath('//li/following-sibling::li[1]').length, 59_999);
  assert.equal(list.xpath('//li/preceding-sibling::h2[1] | //li/preceding::h2[1]').length, 1);
  assert.equal(list.xpath('//li[a/@href = //a/@href]/following-sibling::li').length, 59_999);
  assert.equal(list.css('h2 ~ li:nth-child(2n):has(+ li)').length, 30_000);
  assert.equal(list.css('li').css('+ li').length, 59_999);
});

test('the text of large elements is right, whether the inner or the outer are asked first', () => {
  const html = `${repeat(600, (i) => `<div>(${i}`)}${'</div>)'.repeat(600)}`;
  const expected = (from) => `${repeat(600 - from, (i) => `(${from + i}`)}${')'.repeat(599 - from)}`;
  for (const order of [
    [0, 1, 300, 599],
    [599, 400, 300, 299, 0, 100],
  ]) {
    const divs = [...parseHtml(html).css('div')];
    for (const at of order) assert.equal(divs[at].xpath('string(.)').get(), expected(at));
  }
});
