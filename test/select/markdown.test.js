import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { micromark } from 'micromark';
import { gfm, gfmHtml } from 'micromark-extension-gfm';
import { CrawlResponse, parseHtml, parseXml, request } from 'silkline';

const respond = (body) =>
  new CrawlResponse(request('http://site.test/docs/page'), {
    headers: { 'content-type': 'text/html' },
    body,
  });
const markdown = (html) => respond(html).css('body').markdown();
/** The parser lets raw HTML and every scheme through, so that the tests see any that we write. */
const render = (text) =>
  micromark(text, {
    allowDangerousHtml: true,
    allowDangerousProtocol: true,
    extensions: [gfm()],
    htmlExtensions: [gfmHtml()],
  });
const roundTrip = (html) => render(markdown(html)).replace(/>\n+(?=<)|>\n$/g, '>');
const escapeHtml = (text) => text.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);

test('headings, emphasis, breaks and rules read as a person would write them', () => {
  assert.equal(
    markdown(
      '<h2>Tea<br>pots</h2><p>A <b>big </b>pot,<br><del>£9</del> snake_case<br><br><i>new</i></p><p>&zwj;</p><hr><h3></h3>',
    ),
    '## Tea pots\n\nA **big** pot,  \n~~£9~~ snake_case\n\n*new*\n\n***',
  );
});

for (const [name, html] of Object.entries({
  'nested lists': '<ul><li>a\n<ol><li>b\n<ul><li>c</li></ul></li><li>d</li></ol></li><li>e</li></ul>',
  'a list that starts at 9': '<ol start="9"><li>a</li><li>b\n<ul><li>c</li></ul></li></ol>',
  'lists in a row': '<ul><li>a</li></ul><ul><li>b</li></ul><ol><li>c</li></ol><ol><li>d</li></ol>',
  'nested quotes':
    '<blockquote><p>a</p><blockquote><p>b</p></blockquote></blockquote><blockquote><p>c</p></blockquote>',
  'code in a list':
    '<ul><li><p>a</p><pre><code class="language-js">if (a)\n\n  b(```);\n</code></pre></li></ul>',
  'code with backticks': '<p><code>`a` *b*</code> and <code>x``y</code></p>',
  'nested emphasis': '<p><strong><em>a</em> b</strong> un<strong>believ</strong>able</p>',
  'a linked image':
    '<p><a href="http://site.test/a(1)"><img src="http://site.test/b.png" alt="[b]" /></a></p>',
  'a table with pipes':
    '<table><thead><tr><th>a|b</th><th>c</th></tr></thead><tbody><tr><td><code>x|y</code></td><td></td></tr></tbody></table>',
})) {
  test(`a parser gives back ${name}`, () => assert.equal(roundTrip(html), html));
}

test('a nested list that follows its item is nested in it, and items without their list are a list', () => {
  assert.equal(markdown('<ul><li>a</li><ul><li>b</li></ul><li>c</li></ul>'), '- a\n  - b\n- c');
  assert.equal(parseHtml('<ol><li>a<li>b</ol>').css('li').markdown(), '1. a\n2. b');
});

test('a code block has its language, and no line numbers or buttons', () => {
  for (const html of [
    '<pre class="lang-py">a\nb</pre>',
    '<pre data-language="py"><div>a</div><div>b</div></pre>',
    '<div class="highlight-py"><div><pre><button>Copy</button><span class="linenos">1</span>a<br>b</pre></div></div>',
  ])
    assert.equal(markdown(html), '```py\na\nb\n```');
  assert.equal(markdown('<pre data-lang="`x">a</pre>'), '```\na\n```');
});

test('links and images are absolute, and follow <base>', () => {
  assert.equal(
    markdown('<a href="../a b">x</a> <img src="data:image/gif;base64,R0" data-src="i.png" alt=I>'),
    '[x](http://site.test/a%20b) ![I](http://site.test/docs/i.png)',
  );
  const based = '<base href="http://cdn.test/v/"><a href=a>x</a>';
  assert.equal(markdown(based), '[x](http://cdn.test/v/a)');
  assert.equal(parseHtml(based).markdown(), '[x](http://cdn.test/v/a)');
  assert.equal(parseHtml('<a href="/a">x</a>').markdown(), '[x](/a)');
});

test('a link that could run code keeps only its text', () => {
  for (const href of [
    'javascript:f()',
    ' JaVa\tScript:f()',
    '\x01javascript:f()',
    'javascript://[',
    'vbscript:f',
    'data:text/html,x',
  ]) {
    const html = `<a href="${href}">x</a><img src="${href}">`;
    assert.deepEqual([markdown(html), parseHtml(html).markdown()], ['x', 'x'], href);
  }
});

test('hidden elements are left out, unless they are what was selected', () => {
  const page = parseHtml(
    '<title>t</title><p>a<script>b</script></p><p hidden>c</p><p style="display: none">d</p>',
  );
  assert.deepEqual([page.markdown(), page.css('[hidden]').markdown()], ['a', 'c']);
});

test('any selection has Markdown', () => {
  const page = parseHtml('<div title="*t*"><p>a</p></div>');
  assert.equal(page.css('div, p').markdown(), 'a');
  assert.equal(page.css('div::attr(title)').markdown(), '\\*t\\*');
  assert.equal(page.xpath('count(//p)').markdown(), '1');
  assert.equal(page.css('nav').markdown(), '');
  assert.equal(parseXml('<item><title>a</title><price>1</price></item>').markdown(), 'a\n\n1');
});

test('a table repeats a rowspan, joins its header rows and keeps its caption', () => {
  assert.equal(
    markdown(
      '<table><caption>C</caption><tr><th rowspan=2>N<th colspan=2>P<tr><th>a<th>b<tr><td rowspan=2>x<td>1<td>2<tr><td colspan=2><p>3<p>4</table>',
    ),
    'C\n\n| N | P a | P b |\n| --- | --- | --- |\n| x | 1 | 2 |\n| x | 3 4 |  |',
  );
});

test('a table that lays out a page gives its blocks', () => {
  assert.equal(
    markdown('<table><tr><td><h1>T</h1><td><table><tr><td>a<td>b<tr><td>c<td>d</table></table>'),
    '# T\n\n|  |  |\n| --- | --- |\n| a | b |\n| c | d |',
  );
});

test('the output grows linearly with nesting, spans and links around blocks', () => {
  const long = 'x'.repeat(2000);
  for (const html of [
    '<blockquote>a'.repeat(5000),
    '<ul><li>a'.repeat(2500),
    '<table><tr><td>a'.repeat(1000),
    `<a href="/${long}">${'<p>a'.repeat(2000)}`,
    `<table><tr><td rowspan=1000000>${long}${'<tr><td>a'.repeat(2000)}`,
    `<table><tr>${'<td rowspan=0>a'.repeat(2000)}${'<tr>'.repeat(2000)}`,
  ]) {
    const text = markdown(html);
    assert.ok(text.length < html.length * 8, html.slice(0, 30));
    assert.equal(text.match(/a/g).length, html.match(/>a/g).length);
  }
});

const PIECES = [
  ...'ab1 *_`~|\\[]()<>!#-+=:.&^"é€😀\n',
  ...[
    '  ',
    '1. ',
    '2) ',
    '- ',
    '---',
    '```',
    '<img src=x>',
    '&amp;',
    '&#42;',
    '[x]',
    '](y)',
    ']: ',
    'http://a.test/',
    'www.a.test',
    'a@b.test',
  ],
];
const texts = fc
  .array(fc.constantFrom(...PIECES), { maxLength: 5 })
  .map((pieces) => escapeHtml(pieces.join('')));
const wrap = (names, content) =>
  fc
    .tuple(fc.constantFrom(...names), fc.array(content, { maxLength: 4 }))
    .map(([name, parts]) => `<${name}>${parts.join('')}</${name.split(' ')[0]}>`);
const { block: blocks } = fc.letrec((tie) => ({
  inline: fc.oneof(
    { maxDepth: 3 },
    texts,
    texts,
    fc.constant('<br>'),
    texts.map((text) => `<img src="/i${text}" alt="${text}">`),
    wrap(['b', 'i', 'del', 'code', 'span', 'a href="/l"'], tie('inline')),
    wrap(['b', 'i'], tie('inline')),
  ),
  block: fc.oneof(
    { maxDepth: 3 },
    wrap(['p', 'p', 'h2', 'pre'], tie('inline')),
    wrap(['blockquote', 'div'], tie('block')),
    wrap(['ul', 'ol', 'ol start=3'], wrap(['li'], fc.oneof(tie('inline'), tie('block')))),
    wrap(['table'], wrap(['tr'], wrap(['td'], tie('inline')))),
  ),
}));

test('text stays text: rendering the Markdown gives the same characters, and no element of their making', () => {
  const ALLOWED =
    'html, head, body, p, h2, pre, code, blockquote, ul, ol, li, table, thead, tbody, tr, th, td, br, strong, em, del, a, img';
  const characters = (selection) => selection.text().replace(/\s/g, '');
  const property = fc.property(fc.array(blocks, { maxLength: 3 }), (parts) => {
    const source = respond(parts.join('')).css('body');
    const rendered = parseHtml(render(source.markdown()));
    assert.equal(characters(rendered), characters(source));
    assert.equal(rendered.css(`:not(${ALLOWED})`).length, 0);
    assert.equal(rendered.css('img').length, source.xpath('.//img[not(ancestor::pre)]').length);
    for (const name of ['h2', 'li', 'blockquote', 'table', 'pre'])
      assert.ok(rendered.css(name).length <= source.css(name).length, name);
  });
  fc.assert(property, { seed: 15, numRuns: 600 });
});
