import assert from 'node:assert/strict';
import { test } from 'node:test';
import { compose, defineItem, identity, join, loader, mapCompose, parseHtml, takeFirst } from 'silkline';
import { through } from '../export/support.js';

const page = parseHtml(`<h1> Lamp </h1><p class="price">EUR 12.50</p><b>a</b><b>b</b>
  <footer><b>c</b><a href="/about">About</a></footer>`);
const trim = (text) => text.trim();
const Product = defineItem({
  name: { input: mapCompose(trim), output: takeFirst() },
  price: { input: mapCompose(Number), output: takeFirst(), default: 0 },
  tags: {},
});

test('fills an item from CSS, XPath and values', () => {
  const filling = loader(Product, page)
    .addCss('name', 'h2::text')
    .addCss('name', 'h1::text')
    .addXpath('price', '//p/text()', /([\d.]+)/)
    .addCss(
      'tags',
      'body > b::text',
      mapCompose((tag) => tag.toUpperCase()),
    )
    .addValue('tags', ['x', null, 'y'])
    .addValue('tags', undefined);
  assert.deepEqual(filling.values('name'), ['Lamp']);
  assert.deepEqual(filling.load(), { name: 'Lamp', price: 12.5, tags: ['A', 'B', 'x', 'y'] });
  assert.ok(Product.is(filling.load()));
});

test('replaces what was collected, and a field without values keeps its default', () => {
  const filling = loader(Product, page).addValue('name', 'x').addValue('price', '1').addValue('tags', 'x');
  filling.replaceValue('name', ' y ').replaceCss('price', '.none::text').replaceXpath('tags', '//a/text()');
  assert.deepEqual(filling.load(), { name: 'y', price: 0, tags: ['About'] });
});

test('a nested loader selects within its matches, and fills the same item', () => {
  const outer = loader({}, page);
  const footer = outer.nestCss('footer').addCss('tags', 'b::text');
  footer.nestXpath('a').addXpath('link', '@href', takeFirst());
  assert.deepEqual(outer.load(), { tags: ['c'], link: ['/about'] });
  assert.equal(footer.context.selection.length, 1);
});

test("a loader's processor beats the field's, which beats the loader's default", () => {
  const options = { output: join('+'), fields: { name: { input: identity() } } };
  const filling = loader(Product, page, options).addValue('name', [' a', 'b']).addValue('tags', ['c', 'd']);
  assert.deepEqual(filling.load(), { name: ' a', price: 0, tags: 'c+d' });
  const joined = loader(Product, page, { fields: { name: { output: join() } } }).addValue('name', [
    ' a',
    'b',
  ]);
  assert.equal(joined.load().name, 'a b');
});

test('processors get the context, with the response', async (t) => {
  const input = mapCompose((path, { response, suffix }) => response.urljoin(path + suffix));
  const { items, site } = await through(t, (response) =>
    loader({}, response, { input, context: { suffix: '.html' } })
      .addValue('url', '/a')
      .load(),
  );
  assert.deepEqual(items, [{ url: [site.url('/a.html')] }]);
});

test('goes on with a copy of an item, whose other values stay as they are', () => {
  const started = Product({ name: ' kept ' });
  const item = loader(started).addValue('price', '3').load();
  assert.deepEqual([item, started.price, Product.is(item)], [{ name: ' kept ', price: 3 }, 0, true]);
});

test('the processors', () => {
  assert.equal(takeFirst()([null, '', 0, 1], {}), 0);
  assert.equal(takeFirst()([''], {}), undefined);
  assert.equal(join(', ')(['a', 1], {}), 'a, 1');
  assert.equal(compose(join(''), trim, Number)([' 1', '2 '], {}), 12);
  assert.equal(compose(takeFirst(), trim)([], {}), undefined);
  const words = mapCompose(
    (text) => text.split(' '),
    (word) => (word === 'no' ? undefined : word),
  );
  assert.deepEqual(words(['a no', 'b'], {}), ['a', 'b']);
  assert.deepEqual(compose(takeFirst(), words)(['a b', 'c'], {}), ['a', 'b']);
});

test('mistakes are named', () => {
  assert.throws(() => loader(Product, page).addCss('nmae', 'h1'), /"nmae".*"name"/);
  assert.throws(() => loader(Product, page, { fields: { nmae: {} } }), { code: 'UNKNOWN_FIELD' });
  assert.throws(() => loader(Product).addValue('name', 5), /field "name" failed on \[ 5 \]/);
  assert.throws(() => loader({}, page, { output: takeFirst }).addValue('a', 1).load(), /write takeFirst\(\)/);
  assert.throws(
    () =>
      loader({}).addValue(
        'a',
        1,
        mapCompose(async () => 1),
      ),
    /cannot be async/,
  );
  assert.throws(() => loader(Product).addCss('name', 'h1'), /nothing to select from/);
  assert.throws(() => loader(page, Product), { code: 'INVALID_LOADER' });
  assert.throws(() => mapCompose('trim'), { code: 'INVALID_PROCESSOR' });
});

test('a processor may return any iterable, and bytes and a Map stay one value', () => {
  function* twice(values) {
    yield* values;
    yield* values;
  }
  const load = (options, value = ['a', 'b', 'a']) =>
    loader({}, undefined, options).addValue('x', value).load().x;
  assert.equal(load({ input: (values) => new Set(values), output: join(',') }), 'a,b');
  assert.deepEqual(load({ input: twice, output: twice }, 'a'), ['a', 'a', 'a', 'a']);
  assert.deepEqual(load({ input: mapCompose((text) => new Set(text)) }, 'aab'), ['a', 'b']);
  for (const value of [Buffer.from('ab'), new Map([[1, 2]])]) assert.deepEqual(load({}, value), [value]);
});
