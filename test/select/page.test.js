import assert from 'node:assert/strict';
import { test } from 'node:test';
import { bytes, ORIGIN, page } from './support/pages.js';

test('the kind comes from the header, or else from the first bytes', () => {
  for (const [type, body, kind] of [
    ['TEXT/HTML; charset=x', '{}', 'html'],
    ['application/rss+xml', '', 'xml'],
    ['application/problem+json', '', 'json'],
    ['text/plain', '<html>', 'text'],
    ['application/javascript', '', 'text'],
    ['application/octet-stream', '<html>', 'binary'],
    ['text/plain, text/html', '', 'html'],
    [null, '\ufeff\n<!DOCTYPE html>', 'html'],
    [null, '<?xml version="1.0"?><html xmlns="x">', 'html'],
    ['*/*', '<?xml version="1.0"?><rss>', 'xml'],
    ['nonsense', ' {"a":1}', 'json'],
    [null, '%PDF-1.4', 'binary'],
    [null, 'a,b', 'text'],
  ]) {
    assert.equal(page(body, type).kind, kind, `${type} ${body}`);
  }
});

test('a page that is not markup has an empty document', () => {
  for (const type of ['image/png', 'application/json', 'text/plain']) {
    const other = page('"<a href=x>"', type);
    assert.deepEqual([other.root.css('a').length, other.root.xpath('//a').length, other.links()], [0, 0, []]);
  }
});

const KOI = '<meta charset=koi8-r>';
const equiv = (content) => `<meta content="${content}" http-equiv="Content-Type">`;

for (const [name, type, start, encoding] of [
  ['a BOM beats the header', 'text/html; charset=koi8-r', '\xef\xbb\xbf', 'utf-8'],
  ['a UTF-16 BOM', 'text/html', '\xfe\xff', 'utf-16be'],
  ['the header beats meta', 'text/html;CHARSET="cp1251"', KOI, 'windows-1251'],
  [
    'the first charset parameter',
    'text/html; a="; charset=gbk"; charset=latin1; charset=utf-8',
    '',
    'windows-1252',
  ],
  ['a repeated header', 'text/html; charset=cp1251, text/html', KOI, 'windows-1251'],
  ['an unknown label in the header', 'text/html; charset=none', KOI, 'koi8-r'],
  ['an unknown label in meta', 'text/html', `<meta charset=none>${KOI}`, 'koi8-r'],
  ['http-equiv', 'text/html', equiv("text/html; charset='cp1251'"), 'windows-1251'],
  ['content without http-equiv', 'text/html', `<meta content="charset=cp1251">${KOI}`, 'koi8-r'],
  ['a late meta', 'text/html', `<!--${'x'.repeat(5000)}--><link>${KOI}`, 'koi8-r'],
  [
    'a meta across the first kilobyte',
    'text/html',
    `${' '.repeat(1000)}<meta charset=iso-8859-15>`,
    'iso-8859-15',
  ],
  [
    'a meta that is only text',
    'text/html',
    `<!--${KOI}--><script>'${KOI}'</script><a b="${KOI}">`,
    'windows-1252',
  ],
  ['meta cannot say UTF-16', 'text/html', '<meta charset=utf-16>', 'utf-8'],
  ['an XML declaration on HTML', 'text/html', '<?xml version="1.0" encoding="cp1251"?>', 'windows-1251'],
  ['meta beats that declaration', 'text/html', `<?xml version="1.0" encoding="cp1251"?>${KOI}`, 'koi8-r'],
  ['XML ignores meta', 'text/xml', `<?xml version="1.0" encoding='Shift_JIS'?>${KOI}`, 'shift_jis'],
  ['plain text ignores meta', 'text/plain', KOI, 'windows-1252'],
]) {
  test(`encoding: ${name}`, () =>
    assert.equal(page(bytes(`${start}<h1>\xcf\xf0</h1>`), type).encoding, encoding));
}

test('undeclared text is UTF-8 if it is valid, and windows-1252 if it is Western', () => {
  assert.equal(page('<h1>café €</h1>', 'text/html').root.text(), 'café €');
  assert.equal(page(bytes('<h1>caf\xe9 \x80</h1>'), 'text/html').root.text(), 'café €');
});

test('bad bytes in UTF-8 give the same characters in the tree as in the text', () => {
  const broken = page(bytes('\xef\xbb\xbf<p title="\xe2\x82">a\xe9b\xf0\x9f\x98</p>'));
  assert.equal(broken.root.css('body > *').get(), broken.text);
  assert.equal(broken.text, '<p title="\ufffd">a\ufffdb\ufffd</p>');
});

test('a forced encoding beats every declaration', () => {
  assert.equal(page(bytes('<p>\xcf\xf0'), 'text/html; charset=utf-8', 'CP1251').root.text(), 'Пр');
  assert.throws(() => page('', 'text/html', 'nope'), { code: 'UNKNOWN_ENCODING' });
});

test('the first real <base href> counts', () => {
  for (const [html, path] of [
    ['<base target=x><base href=../a/><base href=/b/>', '/a/x'],
    ['<p>late<BASE\nhref=" /b/ ">', '/b/x'],
    ['<!-- <base href=/b/> --><template><base href=/b/></template><svg><base href="/b/"/>', '/dir/x'],
    ['<base href=""><base href=/b/>', '/dir/x'],
    ['<base href="javascript:1">', '/dir/x'],
    ['<base href="http://[">', '/dir/x'],
    ['<b><p></b><base href=/b/>', '/b/x'],
  ]) {
    assert.equal(page(html).urljoin('x'), ORIGIN + path, html);
  }
});

test('an address resolves as in Chromium, with its query in the encoding of the page', () => {
  for (const [charset, href, path] of [
    ['utf-8', ' \\a\n b?c=%7e&b ', '/a%20b?c=%7e&b'],
    ['utf-8', '/a|b^?c|d', '/a%7Cb%5E?c|d'],
    ['iso-8859-15', '/♥?c=€♥ #é', '/%E2%99%A5?c=%A4%26%239829%3B%20#%C3%A9'],
    ['shift_jis', '??表 ', '/dir/page??%95\\'],
    ['latin1', '#?é', '/dir/page?old#?%C3%A9'],
    ['utf-16', '?é', '/dir/page?%C3%A9'],
  ]) {
    assert.equal(page('', `text/html; charset=${charset}`).urljoin(href), ORIGIN + path);
  }
  assert.equal(page('').urljoin('http://['), undefined);
});

test('json() copes with a BOM, and says why a body is no JSON', () => {
  assert.deepEqual(page('\ufeff{"a":"é"}', 'application/json').json(), { a: 'é' });
  assert.deepEqual(page(Buffer.from('\ufeff[1]', 'utf16le'), 'text/html').json(), [1]);
  assert.throws(() => page('<html>').json(), { code: 'INVALID_JSON', message: /markup/ });
  assert.throws(() => page('').json(), { code: 'INVALID_JSON', message: /empty/ });
});

test('jsonLd() reads every block that can be read', () => {
  const blocks = [
    '{"a":"&amp;"}',
    '[{"b":1},{"c":2}]',
    '{broken',
    '',
    '//<![CDATA[\n{"d":"x\n//y",};\n//]]>',
  ];
  const html = blocks.map((text) => `<script type="Application/LD+JSON">${text}</script>`).join('');
  assert.deepEqual(page(`<script>1</script>${html}`).jsonLd(), [
    { a: '&amp;' },
    { b: 1 },
    { c: 2 },
    { d: 'x\n//y' },
  ]);
  assert.deepEqual(page('{"a":1}', 'application/ld+json').jsonLd(), [{ a: 1 }]);
});

test('a released page builds its tree again, and earlier selections still work', () => {
  const released = page('<base href=/b/><h1>a</h1>');
  const { root } = released;
  released.release();
  assert.equal(released.urljoin('x'), `${ORIGIN}/b/x`);
  assert.notEqual(released.root, root);
  assert.deepEqual([released.root.text(), root.text()], ['a', 'a']);
});
