import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { read } from '../export/support.js';
import { execute } from '../support/crawling.js';
import { tempFolder } from '../support/programs.js';

test('the loader example writes its declared columns', async (t) => {
  const path = join(tempFolder(t), 'products.csv');
  const { code, stderr } = await execute(process.execPath, [
    'dist/cli/main.js',
    'crawl',
    'examples/loader.ts',
    '-O',
    path,
  ]);
  assert.equal(code, 0, stderr);
  assert.match(read(path), /^name,price,colour,photo\n/);
  assert.match(read(path), /^Green kettle,10\.75,green,http:\S+\/green-kettle\.png$/m);
  assert.doesNotMatch(read(path), /Red kettle/);
});
