import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { isIntact } from '../../../dist/base/lmdb-file.js';
import { openEnvironment } from '../../../dist/jobs/folder/environment.js';
import { FolderTable } from '../../../dist/jobs/folder/folder-table.js';
import { numberKey, numberOf } from '../../../dist/jobs/folder/keys.js';
import { Store } from '../../../dist/jobs/folder/store.js';
import { range } from '../../support/pipelines.js';
import { tempFolder } from '../../support/programs.js';
import { seeded } from './support/jobs.js';

function opener(t) {
  const folder = tempFolder(t);
  const path = join(folder, 'store.mdb');
  return { path, open: () => new Store(openEnvironment(path), folder) };
}

test('number keys sort as their numbers do', () => {
  const number = fc.double({ noNaN: true });
  const property = fc.property(number, number, (a, b) => {
    assert.equal(numberKey(a) < numberKey(b), a < b);
    assert.equal(numberOf(numberKey(a)), a + 0);
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test('a store reads like a map, and after closing holds exactly what was committed', async (t) => {
  const { path, open } = opener(t);
  const random = seeded(1);
  const pick = (count) => Math.floor(random() * count);
  let store = open();
  let [live, committed] = [new Map(), new Map()];
  for (let step = 0; step < 700; step++) {
    const [key, action] = [
      String.fromCharCode(pick(4) * 85, pick(12)).slice(pick(2)),
      step % 90 === 89 ? 0 : pick(100),
    ];
    // The large values make it write ahead between commits.
    const value = `${step}é`.padEnd(step % 90 === 89 ? 13_000_000 : pick(3000));
    if (action < 70) {
      store.set('t', key, action < 50 ? value : undefined);
      if (action < 50) live.set(key, value);
      else live.delete(key);
    } else if (action < 94) {
      assert.ok(store.get('t', key) === live.get(key));
      const expected = [...live.keys()].filter((each) => each >= key).sort();
      assert.deepEqual(store.keys('t', key, 5), expected.slice(0, 5));
    } else if (action < 97) {
      const committing = store.commit('{}');
      committed = new Map(live);
      if (action > 94) await committing;
    } else {
      await store.close();
      assert.ok(isIntact(path));
      [store, live] = [open(), new Map(committed)];
      assert.deepEqual([...store.allKeys('t')], [...live.keys()].sort());
      for (const [each, text] of live) assert.ok(store.get('t', each) === text);
    }
  }
  await store.close();
});

test('many changes are on disk before their commit, and are undone without it', async (t) => {
  const { open } = opener(t);
  const fill = (store) => {
    for (const n of range(30_000)) store.set('s', `k${n}`, 'x'.repeat(500));
  };
  let store = open();
  store.set('t', 'kept', 'old');
  await store.commit('1');
  store.set('t', 'kept', 'new');
  fill(store);
  assert.ok(store.keys('u', '', 10).length > 1, 'it has written ahead');
  await store.close();
  store = open();
  assert.deepEqual([store.get('t', 'kept'), store.keys('s', '', 1), store.keys('u', '', 1)], ['old', [], []]);
  fill(store);
  await store.commit('2');
  await store.close();
  store = open();
  assert.equal([...store.allKeys('s')].length, 30_000);
  await store.close();
});

test('a table takes any key, and reads an object at the commit', async (t) => {
  const { open } = opener(t);
  const keys = ['', 'x'.repeat(100_000), `${'x'.repeat(100_000)}y`, '\0', '\ud800', '\ud801', '__proto__'];
  let store = open();
  let table = new FolderTable(store, 'a', {});
  const changing = { n: 1 };
  for (const [at, key] of keys.entries()) table.set(key, at);
  table.set('object', changing);
  table.set('gone', {});
  table.delete('gone');
  changing.n = 2;
  assert.equal(table.get('object'), changing);
  const expected = new Map([...keys.map((key, at) => [key, at]), ['object', { n: 2 }]]);
  assert.deepEqual(new Map(table.entries()), expected);
  table.flush();
  const committing = store.commit('{}');
  changing.n = 3;
  await committing;
  await store.close();
  store = open();
  table = new FolderTable(store, 'a', {});
  assert.deepEqual(new Map(table.entries()), expected);
  assert.deepEqual([table.has(''), table.has('gone'), table.get(keys[2])], [true, false, 2]);
  assert.deepEqual([...new FolderTable(store, 'b', {}).entries()], []);
  await store.close();
});
