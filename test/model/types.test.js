import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { defineTypedSpider } from 'silkline';
import { runCallback } from 'silkline/testing';
import { execute, root } from '../support/crawling.js';

test('the type tests compile, and a wrong key of a spider gives one error, at that key', async () => {
  const file = 'test/model/types/wrong-keys.ts';
  const expected = readFileSync(join(root, file), 'utf8')
    .split('\n')
    .flatMap((line, at) => (line.endsWith('// wrong') ? `${file}(${at + 1},${line.search(/\S/) + 1})` : []));
  const { stdout } = await execute(process.execPath, ['node_modules/.bin/tsc', '-p', 'test/model/types']);
  assert.deepEqual(
    stdout.match(/^.*(?=:? error TS)/gm)?.map((place) => place.replace(/:$/, '')),
    expected,
    stdout,
  );
});

test('a typed spider is validated and runs like any other', async () => {
  assert.throws(() => defineTypedSpider({ name: 'typed' }), { code: 'INVALID_SPIDER' });
  const parse = (response) => ({ ...response.data, title: response.css('h1').text() });
  const page = { url: 'http://127.0.0.1/', body: '<h1>Hat</h1>', data: { page: 2 } };
  const { items } = await runCallback(defineTypedSpider({ name: 'typed', start: [], parse }), page);
  assert.deepEqual(items, [{ page: 2, title: 'Hat' }]);
});
