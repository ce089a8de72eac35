import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { CrawlResponse, request } from 'silkline';
import { find } from '../../dist/shell/find.js';

function page(body, type = 'text/html') {
  return new CrawlResponse(request('http://127.0.0.1/'), { body, headers: { 'content-type': type } });
}

/** Each proposed line of code, with what it gives when it is run. */
function proposed(response, text) {
  return [...find(response, text).matchAll(/^ {2}(.*?) {2}\/\/ (.*)$/gm)].map(([, code, note]) => ({
    code,
    note,
    value: new Function('response', `return ${code}`)(response),
  }));
}

for (const [what, html, text, code, value = text] of [
  [
    'a class, and not a generated one',
    '<p id="p-12345" class="css-1x2y3z mt-2 price">9.50</p>',
    '9.50',
    "response.css('p.price::text').get()",
  ],
  ['an id', '<div id="total">9</div>', '9', "response.css('#total::text').get()"],
  [
    'a named ancestor',
    '<ul><li><a>A</a><li class="next"><a>More</a></ul>',
    'More',
    "response.css('li.next a::text').get()",
  ],
  [
    'a label',
    '<dl><dt>Size<dd>L<dt>Colour<dd>Teal</dl>',
    'Teal',
    `response.xpath('//dt[normalize-space()="Colour"]/following-sibling::dd[1]/text()').get()`,
  ],
  [
    'text across tags, as a browser shows it',
    '<h1>It’s <b>a</b>\n kettle</h1>',
    "IT'S A KETTLE",
    "response.css('h1').text()",
    'It’s a kettle',
  ],
  [
    'an attribute',
    '<meta property="og:type" content="thing">',
    'thing',
    `response.css('meta[property="og:type"]::attr(content)').get()`,
  ],
  [
    'JSON-LD',
    '<script type="application/ld+json">{"offers":{"@id":"A1"}}</script>',
    'A1',
    "response.jsonLd()[0].offers['@id']",
  ],
  [
    'JSON in a script',
    '<script id="data">{"a":["Caf\\u00e9"]}</script>',
    'Café',
    "JSON.parse(response.css('#data::text').get()).a[0]",
  ],
]) {
  test(`find goes by ${what}`, () => {
    const [first] = proposed(page(html), text);
    assert.deepEqual([first.code, first.value], [code, value]);
  });
}

test('find counts the matches, and adds a selector for the one alone', () => {
  const response = page(
    ['x', 'y', 'z']
      .map((text) => `<div class="quote"><span class="text">${text}</span><span>-</span></div>`)
      .join(''),
  );
  const found = proposed(response, 'y');
  assert.deepEqual(
    found.map(({ note }) => note),
    ['3 matches, this is number 2', '3 matches, this is number 2', '1 match', '1 match'],
  );
  assert.equal(found[2].code, "response.css('div.quote:nth-of-type(2) > span.text::text').get()");
});

test('find says when the text is in a script, a comment, JSON or nowhere', () => {
  assert.match(find(page('<script>show("Teal")</script>'), 'Teal'), /it is in a script/);
  assert.match(find(page('<p><!-- Teal -->'), 'Teal'), /only in a comment/);
  assert.match(find(page('[{"a":"Teal"}]', 'application/json'), 'Teal'), /response.json\(\)\[0\].a/);
  assert.match(find(page('<p>Red'), 'Teal'), /not in the HTML that the server sent/);
  assert.throws(() => find(page('<p>'), ' '), { code: 'INVALID_ARGUMENT' });
});

test('on any page, a proposal with one match gives the text, and there is one', () => {
  const tag = fc.constantFrom('div', 'span', 'section', 'x-y', 'o:p');
  const attributes = fc.constantFrom(
    '',
    ' class="a"',
    ' class="a b"',
    ' id="m"',
    ` class="it's 1x"`,
    ' itemprop="n"',
  );
  const { tree } = fc.letrec((tie) => ({
    tree: fc
      .tuple(
        tag,
        attributes,
        fc.oneof({ maxDepth: 4 }, fc.constant(['@']), fc.array(tie('tree'), { minLength: 1, maxLength: 3 })),
      )
      .map(([name, rest, inner]) => `<${name}${rest}>${inner.join('')}</${name}>`),
  }));
  const property = fc.property(tree, fc.nat(), (html, pick) => {
    let count = 0;
    const response = page(html.replace(/@/g, () => `[${count++}]`));
    const text = `[${pick % count}]`;
    const found = proposed(response, text);
    const alone = found.filter(({ note }) => note === '1 match');
    assert.ok(
      alone.length > 0 &&
        alone.every(({ value }) => value === text) &&
        found.every(({ note }) => !note.endsWith(' 0')),
      JSON.stringify(found),
    );
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
