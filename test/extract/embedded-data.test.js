import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { jsonLd, pageWith, repeat } from './pages.js';

const SCHEMA = 'https://schema.org';

test('microdata has the shape of JSON-LD, with itemref', () => {
  const page = pageWith(`<p id="maker">By <span itemprop="brand">Acme</span></p>
    <div itemscope itemtype="${SCHEMA}/Product" itemid="#kettle" itemref="maker missing">
      <h1 itemprop="name alternateName"> Red
        kettle</h1><img itemprop="image" src="a.png"><img itemprop="image" src="b.png">
      <div itemprop="offers" itemscope itemtype="${SCHEMA}/Offer">
        <span itemprop="price" content="9.50">9,50 €</span><time itemprop="validFrom" datetime="2025-03-04">today</time>
      </div></div>`);
  const offers = { '@type': 'Offer', price: '9.50', validFrom: '2025-03-04' };
  const image = ['https://shop.example/a.png', 'https://shop.example/b.png'];
  const names = { name: 'Red kettle', alternateName: 'Red kettle' };
  assert.deepEqual(page.structuredData(), [
    {
      '@context': SCHEMA,
      '@type': 'Product',
      '@id': `${page.url}#kettle`,
      brand: 'Acme',
      ...names,
      image,
      offers,
    },
  ]);
  assert.deepEqual(page.structuredData('Offer'), [offers]);
});

test('RDFa Lite has the same shape, and Open Graph tags are no item', () => {
  const page = pageWith(`<meta property="og:title" content="Title"><body vocab="${SCHEMA}/">
    <p typeof="Person"><a property="url" href="/ann"><span property="schema:name">Ann</span></a>
    <span property="address" typeof="PostalAddress"><b property="addressLocality">Oslo</b></span></p>`);
  const address = { '@type': 'PostalAddress', addressLocality: 'Oslo' };
  assert.deepEqual(page.structuredData(), [
    { '@context': SCHEMA, '@type': 'Person', url: 'https://shop.example/ann', name: 'Ann', address },
  ]);
});

test('a type matches at any depth and in any spelling', () => {
  const graph = [
    { '@type': 'WebPage', mainEntity: { '@type': ['Thing', 'Product'], name: 'a' } },
    { '@type': `${SCHEMA}/Product`, name: 'b' },
  ];
  const page = pageWith(jsonLd({ '@graph': graph }) + jsonLd([1, { '@type': 'ProductGroup' }]));
  for (const type of ['Product', 'schema:Product'])
    assert.deepEqual(
      page.structuredData(type).map(({ name }) => name),
      ['a', 'b'],
    );
  assert.equal(page.structuredData().length, 2);
  assert.throws(() => page.structuredData(5), { code: 'INVALID_ARGUMENT' });
});

test('cycles, repeats and deep nesting give a result of linear size', () => {
  const ids = (count) => repeat(count, (at) => `i${at} `);
  const pages = {
    cycle: repeat(2, (at) => `<div id="i${at}" itemprop="a" itemscope itemref="i${1 - at}"></div>`),
    'all refer to all': repeat(
      40,
      (at) => `<div id="i${at}" itemprop="a" itemscope itemref="${ids(40)}"></div>`,
    ),
    'doubling names': '<div itemscope itemprop="a b">'.repeat(90),
    'many share much': `<p id="all">${'<i itemprop="a">x</i>'.repeat(1000)}</p>${'<b itemscope itemref="all"></b>'.repeat(1000)}`,
    deep: '<div itemscope itemprop="a">'.repeat(9000),
  };
  for (const [name, html] of Object.entries(pages)) {
    const { length } = JSON.stringify(pageWith(html).structuredData());
    assert.ok(length > 5 && length < 300_000 + 20 * html.length, `${name}: ${length}`);
  }
  assert.deepEqual(pageWith(pages.cycle).structuredData(), [{ a: {} }]);
  assert.deepEqual(pageWith(pages['many share much']).structuredData().at(-1), { itemref: 'all' });
});

test('__proto__ stays data', () => {
  const page = pageWith(`<meta property="og:__proto__" content="x">
    <p itemscope><b itemprop="__proto__" itemscope><i itemprop="bad">1</i></b></p><script>a = {__proto__: {bad: 1}}</script>`);
  for (const value of [page.structuredData()[0], page.scriptData('a'), page.metadata().openGraph]) {
    assert.deepEqual(Object.keys(value), ['__proto__']);
    assert.equal(value.bad, undefined);
  }
});

test('metadata reads the head and the headers', () => {
  const head = `<html lang="en_GB"><title> A
    page </title><base href="/b/"><meta name="Robots" content="NoIndex, max-snippet:5">
    <meta property="og:description" content="About"><meta property="og:image" content="1.png"><meta property="og:image" content="2.png">
    <meta property="article:tag" content="a"><meta property="article:tag" content="b"><meta name="twitter:card" content="summary">
    <link rel="alternate" hreflang="de" href="de"><link rel="alternate" hreflang="fr" href="javascript:x()">
    <link rel="alternate" type="application/atom+xml" title="News" href="/feed"><body><svg><title>Icon</title></svg>`;
  const headers = {
    link: '<one>; rel="canonical"',
    'x-robots-tag': ['nofollow', 'otherbot: noarchive, nosnippet'],
  };
  const at = (path) => `https://shop.example/${path}`;
  assert.deepEqual(pageWith(head, at('list'), headers).metadata(), {
    title: 'A page',
    description: 'About',
    canonical: at('one'),
    language: 'en-GB',
    alternates: [{ language: 'de', url: at('b/de') }],
    feeds: [{ title: 'News', type: 'application/atom+xml', url: at('feed') }],
    robots: ['noindex', 'max-snippet:5', 'nofollow'],
    images: [at('b/1.png'), at('b/2.png')],
    openGraph: { description: 'About', image: at('b/1.png'), 'article:tag': 'a, b' },
    twitter: { card: 'summary' },
  });
  assert.equal(pageWith('<svg><title>Icon</title></svg>').metadata().title, undefined);
});

const scriptData = (code, name = 'state') => pageWith(`<script>${code}</script>`).scriptData(name);

test('scriptData reads a script by its id', () => {
  const page = pageWith(
    '<script id="a" type="application/json">{"b": [1]}</script><script id="c"><!--{d: 2}--></script><script id="e">e = 3</script>',
  );
  assert.deepEqual(
    ['a', 'c', 'e', 'f'].map((name) => page.scriptData(name)),
    [{ b: [1] }, { d: 2 }, 3, undefined],
  );
  assert.throws(() => page.scriptData(), { code: 'INVALID_ARGUMENT' });
});

test('scriptData takes a name as it is copied from the page, and a path inside a value', () => {
  const page = pageWith(`<script id="a" type="application/json">{&quot;b&quot;: 1}</script>
    <script id="boot">var state = {user: {id: 7}};</script>`);
  for (const name of ['a', '#a', 'script#a']) assert.deepEqual(page.scriptData(name), { b: 1 }, name);
  for (const name of ['boot', 'var state', 'window.state = '])
    assert.deepEqual(page.scriptData(name), { user: { id: 7 } }, name);
  assert.equal(page.scriptData('window.state.user.id'), 7);
  assert.equal(page.scriptData('state.constructor'), undefined);
});

test('scriptData finds the assignment', () => {
  const scripts = [
    'window.state = {a: 1}',
    'var x = 0, state = {a: 1}, y = 2;',
    'window["state"]={a:1}\nother = {a: 2}',
    'const state = {a: 1}\nif (x) y()',
    '(function () { self.state = window.state || {a: 1} })()',
    'state = copy = Object.freeze({a: 1})',
    `state = JSON.parse('{\\"a\\":1}')`,
    'state = JSON.parse(decodeURIComponent("%7B%22a%22%3A1%7D"))',
    '/* state = {a: 2} */ x = "state = {a: 3}"; app.state = {a: 4}; state == 5; state = {a: 1}; mystate = 6',
    'state = {a: 0}; state = {a: 1}; function reset() { state = {a: 2} } state = null',
    'state = {a: 1}; broken "',
    'window\n  .state ||= {a: 1}',
    'state = {a: 1}\n(function () {})()',
  ];
  for (const code of scripts)
    for (const name of ['state', 'window.state']) assert.deepEqual(scriptData(code, name), { a: 1 }, code);
  assert.equal(scriptData('window.app.config = 5', 'app.config'), 5);
});

test('scriptData reads literals and runs nothing', () => {
  const code = `state = {a: !0, b: !1, c: void 0, d: -1.5e3, 'e': 'x' + \`y\`, 7: [0x10, other, null,], id: 12345678901234567890,
    f: (globalThis.ran = true, 1), g() {}, get h() { return 1 }, ...rest}`;
  assert.deepEqual(scriptData(code), {
    a: true,
    b: false,
    d: -1500,
    e: 'xy',
    7: [16, undefined, null],
    id: '12345678901234567890',
  });
  assert.equal(globalThis.ran, undefined);
  for (const other of ['state = load()', 'state = {a:', `state = ${'[!'.repeat(50_000)}`])
    assert.equal(scriptData(other), undefined);
});

test('scriptData gives back any JSON, directly and through JSON.parse', () => {
  const inScript = (value) => JSON.stringify(value).replaceAll('<', '\\u003c');
  const values = fc.jsonValue().filter((value) => !/\d{16}/.test(JSON.stringify(value)));
  fc.assert(
    fc.property(values, (value) => {
      for (const source of [
        inScript(value),
        `(${inScript(value)})`,
        `JSON.parse(${inScript(JSON.stringify(value))})`,
      ])
        assert.equal(JSON.stringify(scriptData(`state = ${source}; next()`)), JSON.stringify(value));
    }),
    { seed: 15, numRuns: 60 },
  );
});
