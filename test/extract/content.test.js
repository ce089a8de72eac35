import assert from 'node:assert/strict';
import { test } from 'node:test';
import { CrawlResponse, request } from 'silkline';

function respond(body, path = '/page', type = 'text/html') {
  return new CrawlResponse(request(`http://site.test${path}`), { headers: { 'content-type': type }, body });
}
const contentOf = (...given) => respond(...given).content();
const textOf = (...given) => contentOf(...given).text;
const several = (count, make) => Array.from({ length: count }, (_, index) => make(index + 1));

const sentence = (topic) =>
  `This sentence is about ${topic}, and it is long enough to be read as ordinary prose.`;
const paragraphs = (topic, count) => several(count, (n) => `<p>${sentence(`${topic} ${n}`)}</p>`).join('');
const prose = (topic, count) => several(count, (n) => sentence(`${topic} ${n}`)).join('\n\n');
const links = several(6, (n) => `<li><a href="/s${n}">Section ${n}</a>`).join('');
const teasers = several(
  4,
  (n) => `<div><h3><a href="/t${n}">Teaser ${n}</a></h3><p>${sentence(`teaser ${n}`)}</div>`,
).join('');
const ARTICLE = '<meta property="og:type" content="article">';
const site = (
  body,
  head = '',
) => `<!doctype html><html lang="en-GB"><title>Brewing tea | Tea Times</title>${head}
  <header><a href="/">Tea Times</a><p>All about tea</p></header><nav><ul>${links}</ul></nav>${body}
  <div class="cookie-notice">${paragraphs('cookies', 2)}</div><footer>${paragraphs('rights', 1)}</footer>`;

test('an article comes without what is around it and inside it', () => {
  const body = `<main><article><h1>Brewing tea</h1>
    <p class="byline">By <a rel="author" href="/ann">Ann Lee</a> <time datetime="2024-05-06T07:00:00Z">Monday</time>
    ${paragraphs('tea', 3)}<div class="shareButtons">Share this</div><p hidden>Secret
    <h2 id="social-life">Pots</h2><p>Use a <a href="pots">pot</a>.</p>${paragraphs('pots', 5)}
    <div><h2>You may also like</h2>${paragraphs('others', 1)}</div><div>${teasers}</div></article>
    <div id="comments">${paragraphs('comments', 20)}</div></main><aside>${paragraphs('adverts', 12)}</aside>`;
  assert.deepEqual(
    { ...contentOf(site(body, ARTICLE)) },
    {
      title: 'Brewing tea',
      author: 'Ann Lee',
      published: new Date('2024-05-06T07:00:00Z'),
      language: 'en-GB',
      text: `${prose('tea', 3)}\n\nPots\n\nUse a pot.\n\n${prose('pots', 5)}`,
      markdown: `# Brewing tea\n\n${prose('tea', 3)}\n\n## Pots\n\nUse a [pot](http://site.test/pots).\n\n${prose('pots', 5)}`,
    },
  );
});

test('a page without telling tags or classes is judged by its text', () => {
  const html = `<table><tr><td><ul>${links}</ul><td>${paragraphs('tea', 12)}<tr><td>Made in 1999</table>`;
  assert.equal(textOf(html), prose('tea', 12));
});

test('a misleading class does not remove the content', () => {
  for (const name of ['sidebar-layout', 'modal-open', 'comments-open', 'tag-social'])
    assert.equal(textOf(site(`<div class="${name}">${paragraphs('tea', 12)}</div>`)), prose('tea', 12), name);
});

test('documentation keeps its code, tables and closed panels', () => {
  const body = `<div class="sidebar"><ul>${links}</ul></div><main><h1>brew()</h1>${paragraphs('brew', 1)}
    <pre class="language-js"><span class="comment">// Wait</span>\n  brew();</pre>
    <table><tr><th>Name<th>Type<tr><td>time<td>number</table><div role="tabpanel" hidden>Second tab</div></main>`;
  const { text, markdown } = contentOf(site(body));
  assert.equal(
    text,
    `brew()\n\n${prose('brew', 1)}\n\n// Wait\n  brew();\n\nName\tType\ntime\tnumber\n\nSecond tab`,
  );
  assert.match(markdown, /^# brew\(\)\n[\s\S]*```js\n\/\/ Wait\n {2}brew\(\);\n```\n\n\| Name \| Type \|/);
});

test('a forum keeps its replies, without signatures', () => {
  const post = (n) =>
    `<div class="comment">${paragraphs(`reply ${n}`, 2)}<p class="signature">Sent by phone</div>`;
  const text = textOf(
    site(`<main><h1>Help</h1>${paragraphs('question', 4)}${several(3, post).join('')}</main>`),
    '/threads/1',
  );
  assert.equal(
    text,
    ['Help', prose('question', 4), ...several(3, (n) => prose(`reply ${n}`, 2))].join('\n\n'),
  );
});

test('a listing keeps its teasers and links', () => {
  const text = textOf(
    site(`<main><h1>News</h1><div>${teasers}</div><div class="pagination">1 2 3</div></main>`),
  );
  assert.equal(
    text,
    ['News', ...several(4, (n) => `Teaser ${n}\n\n${sentence(`teaser ${n}`)}`)].join('\n\n'),
  );
  assert.equal(
    textOf(site(`<main><ul>${links}</ul><p>Six sections in all</main>`)),
    `${several(6, (n) => `Section ${n}`).join('\n')}\n\nSix sections in all`,
  );
});

test('a product keeps its price and one copy of its description, without reviews', () => {
  const description = `<div>${paragraphs('the pot', 2)}</div>`;
  const body = `<main><h1>Pot</h1><p>£9</p><button>Add to basket</button>${description}${description}
    <div class="reviews">${paragraphs('opinions', 6)}</div></main>`;
  assert.equal(textOf(site(body), '/products/pot'), `Pot\n\n£9\n\n${prose('the pot', 2)}`);
});

test('the author and the date come from structured data, then meta tags, then the byline', () => {
  const graph = [
    { '@type': 'Comment', author: 'Troll', datePublished: '2030-01-01' },
    { '@type': 'NewsArticle', author: [{ '@id': '#a' }, { name: 'Bo Yu' }], datePublished: '2021-01-02' },
    { '@type': 'Person', '@id': '#a', name: 'Al Day' },
  ];
  const data = `<script type="application/ld+json">${JSON.stringify({ '@graph': graph })}</script>`;
  const tags =
    '<meta name="author" content="Cy Fox"><meta property="article:published_time" content="2022-03-04">';
  const read = (head) => {
    const { author, published } = contentOf(
      site(`<h1>Brewing tea</h1><p>By Di Orr<p>06/05/2023${paragraphs('tea', 5)}`, head),
    );
    return [author, published.toISOString().slice(0, 10)];
  };
  assert.deepEqual(read(data + tags), ['Al Day, Bo Yu', '2021-01-02']);
  assert.deepEqual(read(tags), ['Cy Fox', '2022-03-04']);
  assert.deepEqual(read(''), ['Di Orr', '2023-05-06']);
});

test("the title is never the site's name", () => {
  assert.equal(contentOf(site(paragraphs('tea', 3))).title, 'Brewing tea');
  assert.equal(contentOf(site(`<h1>Tea Times</h1>${paragraphs('tea', 3)}`)).title, 'Brewing tea');
});

test('odd pages and other bodies give what there is', () => {
  const nothing = {
    title: undefined,
    author: undefined,
    published: undefined,
    language: undefined,
    text: '',
    markdown: '',
  };
  assert.deepEqual({ ...contentOf('') }, nothing);
  assert.deepEqual({ ...contentOf('%PDF-1.4', '/a', 'application/pdf') }, nothing);
  assert.deepEqual(
    { ...contentOf('a *b*\n\nc\n', '/a', 'text/plain') },
    { ...nothing, text: 'a *b*\n\nc', markdown: 'a \\*b\\*\n\nc' },
  );
  assert.equal(textOf('Hello'), 'Hello');
  assert.equal(textOf('<script type="application/ld+json">{broken</script>Hello'), 'Hello');
  assert.equal(textOf(`<div id="app"></div><noscript>${paragraphs('tea', 2)}</noscript>`), prose('tea', 2));
  const data =
    '<script type="application/ld+json">{"@type":"Article","author":[null,7,{}],"headline":{},"datePublished":"0000"}</script>';
  assert.equal(textOf(`<html lang="en-a">${data}<p>a`), 'a');
});

test('the content is an item, and leaves the tree as it was', () => {
  const response = respond(site(`<main>${paragraphs('tea', 2)}</main>`));
  const before = response.css('html').get();
  const content = response.content();
  assert.equal(JSON.parse(JSON.stringify(content)).markdown, prose('tea', 2));
  content.markdown = 'changed';
  assert.equal(content.markdown, 'changed');
  assert.equal(response.css('html').get(), before);
});

test('deep nesting does not overflow the stack', () => {
  const { text, markdown } = contentOf(`${'<div>'.repeat(9000)}${paragraphs('tea', 2)}`);
  assert.deepEqual([text, markdown], [prose('tea', 2), prose('tea', 2)]);
});
