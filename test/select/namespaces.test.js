import assert from 'node:assert/strict';
import { test } from 'node:test';
import { parseHtml, parseXml } from 'silkline';
import { ORIGIN, page } from './support/pages.js';

test('[*|name] matches an attribute in any namespace', () => {
  const html = parseHtml(`<!doctype html><a id=1 href="#a"></a><a id=2 xlink:href="#a"></a>
    <svg><use id=3 href="#b" xlink:href="#a"/><use id=4 xlink:href="#A"/></svg>`);
  for (const [selector, ids] of [
    ['[*|href]', '134'],
    ['[*|HREF="#a"]', '13'],
    ['use[*|href$="a" i]', '34'],
    ['[id]:not([*|href])', '2'],
    ['[|href]', '13'],
  ]) {
    assert.equal(html.css(`${selector}::attr(id)`).getAll().join(''), ids, selector);
  }
  assert.equal(
    parseXml('<r xmlns:g="urn:g"><a g:id="1"/><a id="1"/><a g:ID="1"/></r>').css('[*|id="1"]').length,
    2,
  );
});

test('get() on XML declares the namespaces that the element uses, and no others', () => {
  const root = parseXml(`<r xmlns="urn:d" xmlns:g="urn:g" xmlns:h="urn:h&amp;" xmlns:unused="urn:u">
    <item xml:lang="en"><g:price h:unit="kg">1</g:price></item><g:own xmlns:g="urn:own"/></r>`);
  assert.deepEqual(root.css('item, g|own').getAll(), [
    '<item xmlns="urn:d" xmlns:g="urn:g" xmlns:h="urn:h&amp;" xml:lang="en"><g:price h:unit="kg">1</g:price></item>',
    '<g:own xmlns:g="urn:own"/>',
  ]);
});

test('links in XML honour xml:base', () => {
  const xml = page('<r xml:base="/x/"><e xml:base="y/"><a href="1"/></e><a href="2"/></r>', 'text/xml');
  assert.deepEqual(
    [...xml.links().map(({ url }) => url), xml.urljoin('3')],
    ['/x/y/1', '/x/2', '/x/3'].map((path) => new URL(path, ORIGIN).href),
  );
});
