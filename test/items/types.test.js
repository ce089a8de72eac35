import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { execute, root } from '../support/crawling.js';

test('item types are inferred, and unannotated stages compile under strict', async () => {
  const compiler = join(root, 'node_modules/.bin/tsc');
  const { code, stdout } = await execute(process.execPath, [
    compiler,
    '-p',
    join(import.meta.dirname, 'types'),
  ]);
  assert.equal(code, 0, stdout);
});
