import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { execute, ndjsonOf, runTypeScript } from './support/crawling.js';

function printed({ code, stdout, stderr }) {
  assert.deepEqual([code, stderr], [0, '']);
  return ndjsonOf(stdout);
}

const outputOf = async (name) => printed(await runTypeScript(`examples/${name}.ts`));
const named = (items, name) => items.find((item) => item.name === name);

describe('the examples of the pipeline', { concurrency: 2 }, () => {
  test('npm start prints the demo shop', async () => {
    const items = printed(await execute('npm', ['start', '--silent']));
    assert.deepEqual(
      [items.length, named(items, 'Green kettle')],
      [20, { name: 'Green kettle', price: 10.75, stock: 7 }],
    );
  });

  test('explicit-pipeline', async () => {
    const items = await outputOf('explicit-pipeline');
    assert.deepEqual([items.length, named(items, 'Red kettle').vat], [8, 1.9]);
  });

  test('streams', async () => {
    const batches = await outputOf('streams');
    assert.deepEqual(
      batches.map((batch) => batch.length),
      [5, 5, 5, 3],
    );
    assert.ok(batches.flat().includes('Green kettle: 10.75'));
  });

  test('reviews', async () => {
    const items = await outputOf('reviews');
    assert.deepEqual([items.length, named(items, 'Purple kettle').reviews.length], [8, 5]);
  });

  test('endless-source', async () => {
    assert.deepEqual(
      (await outputOf('endless-source')).map((item) => item.round),
      [1, 1, 2, 2, 3, 3],
    );
  });

  test('callback-middleware', async () => {
    assert.match(named(await outputOf('callback-middleware'), 'Red kettle').source, /\/products\/1\/$/);
  });
});
