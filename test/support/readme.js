import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PRODUCTS } from '../../dist/cli/demo-site/content.js';
import { ndjsonOf, root } from './crawling.js';

/** Makes Node refuse to `require` an ES module, as Node 22.11 does. */
export const WITHOUT_REQUIRE_ESM = process.features.require_module
  ? ['--no-experimental-require-module']
  : [];

/** The source of the README's first program, which crawls the demo site at `origin`. */
export function readmeCrawl(origin) {
  const [, code] = /^```ts run\n(.*?)^```/ms.exec(readFileSync(join(root, 'README.md'), 'utf8'));
  return code.replaceAll('http://127.0.0.1:8000', origin);
}

/** Checks the output of the README's program: every product of the demo shop, with its name and its price. */
export function assertProducts(stdout) {
  const items = ndjsonOf(stdout);
  assert.equal(new Set(items.map((item) => item.name)).size, PRODUCTS.length);
  assert.equal(items.length, PRODUCTS.length);
  for (const { price } of items) assert.match(price, /\d/);
}
