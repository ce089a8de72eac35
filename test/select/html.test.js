import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Document, Element, Text } from 'domhandler';
import fc from 'fast-check';
import { parseHtml } from 'silkline';
import { buildFast } from '../../dist/select/html/fast.js';
import { buildStandard } from '../../dist/select/html/standard.js';
import { htmlTree } from '../../dist/select/trees.js';
import { shrink, soup } from './support/soup.js';
import { describeOurs, describeRecords, describeReference } from './support/trees.js';

/** Says whether the fast builder took the page, and throws if either builder differs from parse5. */
function check(html) {
  const expected = describeReference(html);
  const standard = buildStandard(html);
  assert.equal(describeOurs(standard), expected);
  const fast = [buildFast(html), html.isWellFormed() ? buildFast(Buffer.from(html)) : ''];
  for (const document of fast.filter((built) => typeof built !== 'string')) {
    assert.equal(describeOurs(document), expected);
    assert.equal(describeRecords(document), describeRecords(standard));
  }
  return typeof fast[0] !== 'string';
}

function fails(html) {
  try {
    check(html);
    return false;
  } catch {
    return true;
  }
}

const ORDINARY = {
  'an empty page': '',
  'implied html, head and body': '<title>a &amp; b</title><p>c',
  'implied tbody and tr':
    '<table> <col><caption>c<td>1<td>2<tr><th>3<tfoot><tr><td><table><td>4</table></table>',
  'optional end tags':
    '<ul><li>a<li><p>b<p>c</ul><dl><dt>d<dd>e</dl><select><option>f<optgroup><option>g</select>',
  'stray end tags': '<div>a</span></p></br></td></b>b</div></div>',
  'raw text':
    '<script>if (a<b) "</p>"</script><style>&amp;</style><textarea>\n<b>&lt;</textarea><pre>\n\nx</pre>',
  'inline SVG': '<svg viewbox="0 0 1 1"><title>t</title><clippath/><a xlink:href="x"><path/></a></svg><p>',
  'an XML prolog':
    '<?xml version="1.0"?>\r\n<!DOCTYPE html PUBLIC "-//W3C//DTD XHTML 1.0 Strict//EN" "x"><br/><a/>b',
  'unclosed formatting': '<p><b>a<i>b<p>c</b>d<a href=1>e<a href=2>f',
  'a table in a paragraph without a doctype': '<p><table></table>',
  'a form around rows': '<table><form><input type=hidden><tr><td><input></td></tr></form></table>',
  'a script after the head, and comments after the body':
    '<head></head> <script></script>x</body><!--a--></html><!--b--> ',
  'a template and noscript':
    '<noscript><img src=a></noscript><template><p>a<base href=b></template><base href=c>',
  'text beyond ASCII': '<é-é><xÉ é="ü&amp;ö">ß&nbsp;😀<!--ñ--></xÉ><script>"é"</script>',
  'a script tag in a closed comment in a script':
    '<script><!-- write("<script></scr" + "ipt>") // --></script>é',
  'odd attributes': '<a __proto__=1 2=b 1=a A=x a=y b c="&copy=1&copy;">',
};

for (const [name, html] of Object.entries(ORDINARY)) {
  test(`the fast builder takes ${name}`, () => assert.ok(check(html), buildFast(html)));
}

test('pages that need rare repairs, or on which the tokenizer is not the standard, go to parse5', () => {
  for (const html of [
    '<b><p>a</b>b',
    '<table>a<tr><p>b',
    '<frameset><frame src=a>',
    '<script><!--<script></script>--></script>a',
    '<p></p title=">">',
    '<svg><![CDATA[a]]><p>',
    '<script>\x1c/script>a',
    'a\0b',
    '<script',
    '<a /',
    '<!doctype html',
    '<pre></>\na',
  ]) {
    assert.equal(check(html), false, html);
    assert.equal(describeOurs(htmlTree(Buffer.from(html))), describeReference(html));
  }
});

test('an SVG element that is named like a control belongs to no form', () => {
  assert.equal(buildStandard('<form><svg><textarea>').formOwners, undefined);
});

// A longer run: RUNS=1000000 SEED=1 node test/select/html.test.js
test('on tag soup the fast builder equals parse5 or gives up', (t) => {
  const numRuns = Number(process.env.RUNS ?? 8000);
  let fast = 0;
  const property = fc.property(soup, (pieces) => {
    try {
      if (check(pieces.join(''))) fast++;
    } catch {
      throw new Error(`Differs on ${JSON.stringify(shrink(pieces, fails))}`);
    }
  });
  fc.assert(property, { seed: Number(process.env.SEED ?? 3), numRuns, includeErrorInReport: true });
  t.diagnostic(`${fast} of ${numRuns} took the fast path`);
  assert.ok(fast > numRuns / 3);
});

test('on any mix of comments and tags in a script the fast builder equals parse5 or gives up', () => {
  const piece = fc.constantFrom('<!--', '-->', '<script>', '<SCRIPT ', '</script>', '<!-', '-', '>', 'é');
  const property = fc.property(fc.array(piece, { maxLength: 8 }), (pieces) => {
    check(`<script>${pieces.join('')}</script>a`);
  });
  fc.assert(property, { seed: Number(process.env.SEED ?? 3), numRuns: Number(process.env.RUNS ?? 2000) });
});

test("the nodes are domhandler's", () => {
  const document = htmlTree('<p id=a>b');
  const [paragraph] = document.firstChild.lastChild.children;
  assert.ok(
    document instanceof Document && paragraph instanceof Element && paragraph.firstChild instanceof Text,
  );
  assert.deepEqual(
    [paragraph.tagName, paragraph.attribs, paragraph.firstChild.nodeValue],
    ['p', { id: 'a' }, 'b'],
  );
});

test('parseHtml takes a string, and drops its BOM', () => {
  assert.equal(parseHtml('\ufeff<title>a</title>').css('head > title').text(), 'a');
  assert.throws(() => parseHtml(Buffer.from('<p>')), { code: 'INVALID_ARGUMENT', message: /Decode them/ });
});
