// KILL_SEEDS=50 node --test test/jobs/folder/kill.test.js tries fifty seeds for each feed.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { gunzipSync } from 'node:zlib';
import { parse } from 'csv-parse/sync';
import Database from 'libsql';
import { readJob } from 'silkline';
import { ndjsonOf, root } from '../../support/crawling.js';
import { tempFolder } from '../../support/programs.js';
import { seeded } from './support/jobs.js';
import { CATEGORIES, ITEM_IDS, isLate, PRODUCTS, serveShop } from './support/shop.js';

function readTable(file) {
  const database = new Database(file);
  const rows = database.prepare('select * from items').all();
  database.close();
  return rows;
}

const FEEDS = {
  'items.ndjson': (file) => ndjsonOf(readFileSync(file, 'utf8')),
  'items.ndjson.gz': (file) => ndjsonOf(gunzipSync(readFileSync(file)).toString()),
  'items.csv': (file) => parse(readFileSync(file), { columns: true }),
  'items.json': (file) => JSON.parse(readFileSync(file, 'utf8')),
  'items.db': readTable,
};

/** One job that is run again and again through the command line. */
async function crawlOf(t, file, flag = '-o') {
  const cwd = tempFolder(t);
  let onRequest = () => {};
  const site = await serveShop(t, () => onRequest());
  const target = file.endsWith('.db') ? `sqlite:${file}?table=items&key=id` : file;
  const spider = join(import.meta.dirname, 'support/shop-spider.js');
  const command = [join(root, 'dist/cli/main.js'), 'crawl', spider, '--job', 'job', flag, target];
  const args = (given) => Object.entries(given).flatMap(([name, value]) => ['-a', `${name}=${value}`]);

  /** Sends `signal` `delay` ms after the site's `requests`th request, or else after the job folder has appeared. */
  async function run({ signal = 'SIGKILL', requests, delay, dieAt = 'never' } = {}) {
    const all = [...command, ...args({ origin: site.origin, categories: CATEGORIES, dieAt })];
    const child = spawn(process.execPath, all, {
      cwd,
      stdio: ['ignore', 'ignore', 'pipe'],
      timeout: 120_000,
    });
    const output = child.stderr.toArray();
    const strike = () => setTimeout(() => child.kill(signal), delay);
    let seen = 0;
    onRequest = () => ++seen === requests && strike();
    const watch = requests === 0 ? setInterval(() => existsSync(join(cwd, 'job')) && strike(), 1) : undefined;
    const [code, killedBy] = await once(child, 'close');
    clearInterval(watch);
    return { code, killed: killedBy === 'SIGKILL', stderr: (await output).join('') };
  }
  return {
    cwd,
    site,
    run,
    items: () => FEEDS[file](join(cwd, file)),
    report: () => readJob(join(cwd, 'job')),
  };
}

async function assertComplete({ items, report, cwd }) {
  const found = items();
  assert.deepEqual(found.map(({ id }) => id).sort(), ITEM_IDS);
  for (const { id, text, late } of found) {
    const product = id.startsWith('product') ? Number(id.slice(8)) : -1;
    assert.equal(text, `"${id}",\né ${Number(product % 8 === 1)}`);
    assert.equal(Boolean(late), isLate(product), id);
  }
  const { state, queued, failed, stats } = await report();
  assert.deepEqual({ state, queued, failed }, { state: 'finished', queued: 0, failed: CATEGORIES });
  assert.equal(stats.items - stats.itemDrops, ITEM_IDS.length);
  assert.equal(stats.counters.productsInState, PRODUCTS);
  const others = readdirSync(cwd).filter((name) => !/^(job|manuals)$|-(wal|shm)$/.test(name));
  assert.equal(others.length, 1, `no file is left over: ${others}`);
}

describe('a job that is stopped and run again gives every item exactly once', { concurrency: 2 }, () => {
  for (let round = 0; round < Number(process.env.KILL_SEEDS ?? 1); round++) {
    for (const [at, file] of Object.keys(FEEDS).entries()) {
      const seed = round * 5 + at;
      test(`${file}, killed at random with seed ${seed}`, async (t) => {
        const random = seeded(seed);
        const crawl = await crawlOf(t, file, seed % 3 ? '-o' : '-O');
        const atStart = seed % 2 ? { dieAt: 'open' } : { requests: 0, delay: random() * 40 };
        assert.ok((await crawl.run(atStart)).killed);
        const progress = new Set();
        for (let kills = 0, over = false; !over; kills++) {
          assert.ok(kills < 100, 'the crawl gets on');
          const requests = 80 + Math.floor(random() * 60);
          const { killed, stderr } = await crawl.run({ requests, delay: random() * 10, dieAt: 'close' });
          assert.ok(killed, stderr);
          const { queued, startRead, stats } = await crawl.report();
          over = startRead && queued === 0 && stats.items - stats.itemDrops === ITEM_IDS.length;
          if (!over && stats.items > 0) progress.add(stats.items);
        }
        assert.ok(progress.size >= 2, `the kills fell in mid-crawl, after ${[...progress]} items`);
        t.diagnostic(`killed after ${[...progress]} items`);
        const { code, stderr } = await crawl.run();
        assert.equal(code, 0, stderr);
        await assertComplete(crawl);
      });
    }
  }

  test('Ctrl-C and SIGTERM close the feed and repeat no request, and a finished job fetches nothing', async (t) => {
    const crawl = await crawlOf(t, 'items.json');
    for (const [signal, code] of Object.entries({ SIGINT: 130, SIGTERM: 143 })) {
      assert.equal((await crawl.run({ signal, requests: 30, delay: 0 })).code, code);
      const { state, stats } = await crawl.report();
      assert.equal(state, 'stopped');
      assert.equal(crawl.items().length, stats.items - stats.itemDrops);
    }
    assert.equal((await crawl.run()).code, 0);
    await assertComplete(crawl);
    assert.equal(crawl.site.paths().filter((path) => path === '/stock').length, PRODUCTS / 4);
    const requests = crawl.site.log.length;
    const again = await crawl.run();
    assert.equal(again.code, 0);
    assert.match(again.stderr, /is finished/);
    assert.equal(crawl.site.log.length, requests);
    await assertComplete(crawl);
  });
});
