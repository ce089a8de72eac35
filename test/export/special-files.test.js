import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { existsSync, symlinkSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { test } from 'node:test';
import { writeTo } from 'silkline';
import { ndjsonOf } from '../support/crawling.js';
import { tempFolder } from '../support/programs.js';
import { attempt, read, through, write } from './support.js';

const unix = { skip: !existsSync('/dev/full') };

function namedPipe(t) {
  const path = join(tempFolder(t), 'pipe');
  execFileSync('mkfifo', [path]);
  return path;
}

test('a device needs no extension', unix, async (t) => {
  await write(t, [{ n: 1 }], '/dev/null');
  const { failure } = await attempt(t, [{ n: 1 }], '/dev/full');
  assert.match(failure.message, /\/dev\/full: the disk is full/);
});

test('a named pipe gets more than it can hold at once', unix, async (t) => {
  const path = namedPipe(t);
  const items = Array.from({ length: 300 }, (_, n) => ({ n, text: 'x'.repeat(1000) }));
  const [text] = await Promise.all([readFile(path, 'utf8'), write(t, items, path)]);
  assert.deepEqual(ndjsonOf(text), items);
});

test('a named pipe that nobody reads fails before the first request', unix, async (t) => {
  const stages = (run) => [writeTo(run, namedPipe(t))];
  const { failure, site } = await through(t, [{ n: 1 }], stages, { stallTimeout: 200 });
  assert.match(failure.message, /no program reads this pipe/);
  assert.deepEqual([failure.code, site.log], ['FEED_FAILED', []]);
});

test('one file is refused under two names', unix, async (t) => {
  const folder = tempFolder(t);
  symlinkSync(folder, join(folder, 'link'));
  const { failure } = await attempt(t, [{ n: 1 }], [join(folder, 'a.csv'), join(folder, 'link/a.csv')]);
  assert.match(failure.message, /given twice/);
});

test('CSV files whose long names end alike each get their own late column', async (t) => {
  const folder = tempFolder(t);
  const targets = ['a', 'b'].map((name) => ({
    target: join(folder, `${name}${'x'.repeat(80)}.csv`),
    filter: (item) => item.kind === name,
  }));
  await write(t, [{ kind: 'a' }, { kind: 'b' }, { kind: 'a', one: 1 }, { kind: 'b', two: 2 }], targets);
  assert.deepEqual(
    targets.map(({ target }) => read(target)),
    ['kind,one\na,\na,1\n', 'kind,two\nb,\nb,2\n'],
  );
});
