import assert from 'node:assert/strict';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { parseXml } from 'silkline';
import xpath from 'xpath';
import { parseXmlRecord } from '../../dist/select/parse.js';
import { buildLenient } from '../../dist/select/xml/lenient.js';
import { buildStrict } from '../../dist/select/xml/strict.js';
import { page } from './support/pages.js';
import { describeOurs } from './support/trees.js';

const FEED = `<?xml version="1.0"?>\r\n<?style a="b"?><feed xmlns="urn:atom" xmlns:m="urn:media"><entry m:id="1" Id="a\tb&#10;">
<title>A &amp; <![CDATA[<b>]]>\u2028&#x85;\ufffd</title><m:title>M</m:title><pubDate xmlns="">D</pubDate><link/><!--c--></entry></feed>`;
const feed = parseXml(FEED);
const TITLE = 'A & <b>\u2028\x85\ufffd';

test('XPath follows namespaces, by given or declared prefixes', () => {
  assert.equal(feed.xpath('//title').length, 0);
  assert.deepEqual(feed.xpath('//a:title/text()', { namespaces: { a: 'urn:atom' } }).getAll(), [TITLE]);
  assert.equal(feed.xpath('//m:title/text()').get(), 'M');
  assert.equal(feed.xpath('//@other:id', { namespaces: { other: 'urn:media' } }).get(), '1');
  assert.deepEqual(feed.xpath('/*/namespace::*').getAll().sort(), [
    'http://www.w3.org/XML/1998/namespace',
    'urn:atom',
    'urn:media',
  ]);
  assert.equal(feed.xpath('count(/*/@*)').get(), '0');
  assert.throws(() => feed.xpath('//x:title'), { code: 'INVALID_SELECTOR', message: /prefix "x"/ });
});

test('a query can ignore namespaces', () => {
  assert.deepEqual(feed.xpath('//entry[@id]/title/text()', { ignoreNamespaces: true }).getAll(), [
    TITLE,
    'M',
  ]);
  assert.deepEqual(feed.css('entry > title::text').getAll(), [TITLE]);
  assert.deepEqual(feed.css('*|title::text').getAll(), [TITLE, 'M']);
  for (const selector of ['m|title', 'm\\:title', '[m|id] m|*']) assert.equal(feed.css(selector).text(), 'M');
});

test('names are case-sensitive', () => {
  assert.deepEqual(
    [feed.css('pubDate').length, feed.css('pubdate').length, feed.xpath('//pubdate').length],
    [1, 0, 0],
  );
  assert.deepEqual([feed.css('entry').attr('Id'), feed.css('entry').attr('id')], ['a b\n', undefined]);
  assert.equal(feed.css('link').get(), '<link xmlns="urn:atom"/>');
});

test('both XML parsers give one tree for a well-formed document, and markup reads back the same', () => {
  const strict = describeOurs(buildStrict(FEED, false));
  assert.equal(describeOurs(buildLenient(FEED)), strict);
  assert.equal(describeOurs(buildStrict(feed.get(), false)), strict);
});

test('a malformed feed is read as far as it goes', () => {
  const broken = parseXml(
    'junk\n<?xml version="1.0"?><rss><item><t>A & B&nbsp;&eacute;</b></t><dc:x>1</item><item id=2><t>cut',
  );
  assert.deepEqual(broken.xpath('/rss/item/t/text()').getAll(), ['A & B\u00a0é', 'cut']);
  assert.equal(broken.xpath('//dc:x').text(), '1');
  assert.equal(parseXml('').css('*').length, 0);
});

test('entities are never fetched or expanded', () => {
  const file = pathToFileURL(import.meta.filename);
  const xml = `<!DOCTYPE a [<!ENTITY x "<b>]></b>"><!ENTITY y "&x;&x;"><!ENTITY z SYSTEM "${file}">]><a>&y;&z;</a>`;
  assert.equal(parseXml(xml).get(), '<a>&amp;y;&amp;z;</a>');
});

test('a record inherits the namespaces around it', () => {
  const record = parseXmlRecord('<item><g:price>3</g:price></item>', { '': 'urn:d', g: 'urn:g' });
  assert.equal(record.xpath('p:price/text()', { namespaces: { p: 'urn:g' } }).get(), '3');
  assert.equal(record.xpath('namespace-uri()').get(), 'urn:d');
});

test('XHTML is parsed as XML, and queried as HTML', () => {
  const type = 'application/xhtml+xml';
  const head = '<html xmlns="http://www.w3.org/1999/xhtml"><head><base href="/b/"/><script src="a"/></head>';
  const strict = page(`${head}<body><h1>a&nbsp;b</h1></body></html>`, type);
  assert.deepEqual([strict.root.xpath('//h1').text(), new URL(strict.baseUrl).pathname], ['a b', '/b/']);
  assert.equal(page('<h1>a<br>b', type).root.css('body > h1').text(), 'a b');
});

test('toDom() gives a DOM that other libraries can use', () => {
  const xml = page(FEED, 'application/atom+xml').toDom();
  assert.equal(xml.getElementsByTagNameNS('urn:media', 'title')[0].textContent, 'M');
  assert.equal(xpath.useNamespaces({ m: 'urn:media' })('string(//@m:id)', xml), '1');
  const html = page('<table id=t @click=x><td>1</table><fb:like>2</fb:like>').toDom();
  assert.equal(html.getElementById('t').firstChild.nodeName.toLowerCase(), 'tbody');
  assert.equal(html.getElementById('t').getAttribute('@click'), 'x');
  assert.equal(html.documentElement.textContent, '12');
  assert.equal(page('<a/><b>x</b>', 'text/xml').toDom().documentElement.textContent, 'x');
});
