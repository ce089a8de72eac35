import assert from 'node:assert/strict';
import { test } from 'node:test';
import { execute } from '../support/crawling.js';

test("the types of a pattern's items flow through to the spider", async () => {
  const { code, stdout } = await execute(process.execPath, [
    'node_modules/.bin/tsc',
    '-p',
    'test/spiders/types',
  ]);
  assert.equal(code, 0, stdout);
});
