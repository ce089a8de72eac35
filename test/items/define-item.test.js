import assert from 'node:assert/strict';
import { test } from 'node:test';
import { inspect } from 'node:util';
import { defineItem, field } from 'silkline';
import { through } from '../export/support.js';

const Product = defineItem({
  name: field(),
  price: { default: 0, unit: 'EUR', serializer: String },
  tags: { default: [] },
});

test('an item prints, compares and spreads as a plain object, in the order of its fields', () => {
  const item = Product({ tags: ['a'], name: 'Lamp' });
  const plain = { name: 'Lamp', price: 0, tags: ['a'] };
  assert.deepEqual(item, plain);
  assert.deepEqual({ ...item }, plain);
  assert.equal(inspect(item), inspect(plain));
  assert.equal(JSON.stringify(item), JSON.stringify(plain));
});

test('each item gets its own default', () => {
  let next = 0;
  const Counted = Product.extend({ id: { default: () => ++next } });
  Counted().tags.push('x');
  assert.deepEqual(Counted({ price: undefined }), { price: 0, tags: [], id: 2 });
  assert.equal(Counted({ price: null }).price, null);
});

test('refuses an undeclared field by name, however it is set', () => {
  const refusal = { code: 'UNKNOWN_FIELD', message: /"prise".*"price"/ };
  const item = Product();
  assert.throws(() => Product({ prise: 1 }), refusal);
  assert.throws(() => Object.assign(item, { prise: 1 }), refusal);
  assert.throws(() => Object.defineProperty(item, 'prise', { value: 1 }), refusal);
  assert.throws(() => Object.assign(item, { toString: 1 }), { code: 'UNKNOWN_FIELD' });
  item.name = 'Lamp';
  delete item.tags;
  assert.deepEqual(item, { name: 'Lamp', price: 0 });
});

test('extending adds fields and merges metadata, and leaves the original', () => {
  const Book = Product.extend({ isbn: {}, price: { unit: 'USD' } });
  assert.deepEqual(Object.keys(Book.fields), ['name', 'price', 'tags', 'isbn']);
  assert.deepEqual(Book.fields.price, { default: 0, unit: 'USD', serializer: String });
  assert.equal(Product.fields.price.unit, 'EUR');
  assert.throws(() => Product({ isbn: '1' }), { code: 'UNKNOWN_FIELD' });
  assert.deepEqual(
    [Product.is(Book()), Book.is(Product()), Product.is({}), Product.is(null)],
    [true, false, false, false],
  );
});

test('a copy is deep, and still declared', () => {
  const item = Product({ name: 'a', tags: [{ at: new Date(0) }, Product()] });
  const copy = Product.copy(item, { name: 'b' });
  assert.deepEqual(copy, { ...item, name: 'b' });
  assert.notEqual(copy.tags[0].at, item.tags[0].at);
  assert.ok(Product.is(copy) && Product.is(copy.tags[1]));
});

test('refuses a bad declaration', () => {
  assert.throws(() => defineItem(['name']), { code: 'INVALID_FIELD' });
  assert.throws(() => defineItem({ name: String }), /"name" needs an object/);
  assert.throws(() => defineItem({ name: { output: 'first' } }), /"output" in the field "name"/);
  assert.throws(() => Product('Lamp'), { code: 'INVALID_ITEM' });
});

test('a callback may return or yield a declared item', async (t) => {
  const returned = await through(t, async () => Product({ name: 'a' }));
  const yielded = await through(t, async function* () {
    yield Product({ name: 'a' });
  });
  for (const { items } of [returned, yielded]) assert.deepEqual(items.map(Product.is), [true]);
});
