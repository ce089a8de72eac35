import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { PRODUCTS } from '../../dist/cli/demo-site/content.js';
import { withBrowser } from '../http/render/support.js';
import { ndjsonOf, runTypeScript } from '../support/crawling.js';

const capital = (word) => word[0].toUpperCase() + word.slice(1);
const names = PRODUCTS.map(({ name }) => ({ name }));
const prices = PRODUCTS.map(({ name, price }) => ({ name, price: Number(price) }));

const EXPECTED = {
  rules: names,
  sitemap: names.slice(17),
  'xml-feed': prices,
  'csv-feed': prices,
  pager: names,
  categories: PRODUCTS.map(({ name, department, shelf }) => ({
    name,
    category: [department, shelf].map(capital),
  })),
  login: [1, 2, 3].map((number) => ({ order: `Order ${number}`, total: number * 12 })),
  render: names.slice(0, 3),
};

describe('examples', { concurrency: 2 }, () => {
  for (const [name, expected] of Object.entries(EXPECTED)) {
    test(`examples/${name}.ts prints its items`, name === 'render' ? withBrowser : {}, async () => {
      const { code, stdout, stderr } = await runTypeScript(`examples/${name}.ts`);
      assert.equal(code, 0, stderr);
      assert.doesNotMatch(stderr, / (warn|error) /);
      assert.ok(expected.length > 0);
      assert.deepEqual(new Set(ndjsonOf(stdout)), new Set(expected));
      if (name === 'categories')
        assert.match(stderr, new RegExp(`^categories: ${names.length} items.*done\\n  \\w`, 'm'));
    });
  }
});
