import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { changesOf, openShop } from '../items/support/shop.js';
import { ndjsonOf } from '../support/crawling.js';
import { silkline, spider } from './support.js';

/**
 * KILL_AT makes the process kill itself. `commit` is inside a checkpoint, after the store's flush and before the job's
 * commit. `close` is after the outputs have closed, and before the store advances.
 */
const SHOP = `name: 'shop', options: { robots: false, retries: 0, perHost: 1, checkpointInterval: 1 },
  parse: (response) => response.followAll('a', 'product'),
  callbacks: { product: (response) => JSON.parse(response.text) },
  close: () => process.env.KILL_AT === 'close' && process.kill(process.pid, 'SIGKILL'),
  stages(run) {
    const due = () => process.env.KILL_AT === 'commit' && run.stats.items > 10;
    // Attached late, so that it runs after the other hooks.
    queueMicrotask(() => run.attach({ checkpoint: () => due() && process.kill(process.pid, 'SIGKILL') }));
    return [];
  }`;

function products(from, to, price) {
  return Object.fromEntries(Array.from({ length: to - from }, (_, at) => [`p${from + at}`, { price }]));
}

async function shopCommand(t, initial) {
  const shop = await openShop(t, initial);
  await shop.crawl();
  const file = join(shop.folder, 'shop.mjs');
  writeFileSync(file, spider(shop.site.url('/'), SHOP));
  shop.run = (args, KILL_AT = '') =>
    silkline(['crawl', file, '--changes', shop.store, '--key', 'sku', ...args], {
      env: { ...process.env, KILL_AT },
    });
  return shop;
}

test('--changes prints only the changes, and a run without any is quiet', async (t) => {
  const shop = await shopCommand(t, { a: { price: 1, at: 1 }, b: { price: 2, at: 1 }, c: {} });
  shop.products = { a: { price: 1, at: 2 }, b: { price: 3, at: 2 } };
  const changed = await shop.run(['--ignore', 'at', '--previous']);
  assert.deepEqual(changed.items, [
    { sku: 'b', price: 3, at: 2, change: 'changed', previous: { price: 2 } },
    { sku: 'c', change: 'removed', previous: null },
  ]);
  assert.match(
    changed.stderr,
    /^Finished after .*: 3 pages, 2 items.*\n {2}changes +0 added, 1 changed, 1 removed, 1 unchanged$/ms,
  );
  const { code, stdout, stderr } = await shop.run(['--ignore', 'at', '--strict', '--log-level', 'warn']);
  assert.deepEqual([code, stdout, stderr], [0, '', '']);
  assert.equal((await silkline(['crawl', shop.site.url('/'), '--changes', shop.store])).code, 2);
});

test('a missed expectation exits 3, and without one the summary shows a field that is often empty', async (t) => {
  const shop = await shopCommand(t, { a: { price: 1 }, b: { price: 2 }, c: { price: 3 } });
  shop.products = { a: { price: 1 }, b: { price: null } };
  const missed = await shop.run(['-s', 'expect.fields.price=0.9']);
  assert.deepEqual([missed.code, changesOf(missed.items)], [3, ['changed b']]);
  assert.match(missed.stderr, /^Missed an expectation after.*"price" is filled in 50% .*\/b$/ms);
  const plain = await shop.run([]);
  assert.equal(plain.code, 0);
  assert.match(plain.stderr, /fields filled +price: 50%, sku: 100%\n +first empty +price at http.*\/b$/m);
});

test('a second process cannot use the store while a run has it', async (t) => {
  const shop = await shopCommand(t, { a: {} });
  let second;
  shop.onRequest = async () => {
    shop.onRequest = undefined;
    second = await shop.run([]);
  };
  shop.products = { b: {} };
  assert.deepEqual(await shop.changes(), ['added b', 'removed a']);
  assert.deepEqual([second.code, second.stdout], [1, '']);
  assert.match(second.stderr, new RegExp(`changes store in .* is in use by process ${process.pid}`));
});

test('after kill -9 without a job, the next run reports every change', async (t) => {
  const shop = await shopCommand(t, { a: { price: 1 }, b: { price: 2 } });
  shop.products = { a: { price: 5 }, c: { price: 2 } };
  assert.equal((await shop.run([], 'close')).signal, 'SIGKILL');
  assert.deepEqual(await shop.changes(), ['added c', 'changed a', 'removed b']);
});

test('after kill -9 with a job, each change is written exactly once', async (t) => {
  const shop = await shopCommand(t, products(0, 20, 1));
  shop.products = { ...products(2, 5, 1), ...products(5, 25, 2) };
  shop.onRequest = () => new Promise((resolve) => setTimeout(resolve, 5));
  const file = join(shop.folder, 'changes.ndjson');
  const args = ['--job', shop.job, '-o', file];
  for (const at of ['commit', 'close']) assert.equal((await shop.run(args, at)).signal, 'SIGKILL');
  assert.equal((await shop.run(args)).code, 0);
  const named = (change, from, to) => Object.keys(products(from, to)).map((sku) => `${change} ${sku}`);
  const expected = [...named('added', 20, 25), ...named('changed', 5, 20), ...named('removed', 0, 2)];
  assert.deepEqual(changesOf(ndjsonOf(readFileSync(file, 'utf8'))), expected.sort());
  assert.deepEqual(await shop.changes(), []);
});
