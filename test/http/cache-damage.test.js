import assert from 'node:assert/strict';
import { readFileSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { execute } from '../support/crawling.js';
import { tempFolder } from '../support/programs.js';
import { serve } from '../support/site.js';
import { fetchAll } from './support/crawl.js';

const PAGE = 'a'.repeat(20_000);
const startOf = (site) => Array.from({ length: 10 }, (_, at) => site.url(`/${at}`));

const damages = {
  'cut in half': (file) => truncateSync(file, statSync(file).size / 2),
  'cut inside its header': (file) => truncateSync(file, 100),
  overwritten: (file) => writeFileSync(file, '<html>'.repeat(9000)),
  'damaged in its entries': (file) =>
    writeFileSync(file, readFileSync(file, 'latin1').replaceAll('{"status"', '\0'.repeat(9)), 'latin1'),
};

for (const [name, damage] of Object.entries(damages)) {
  test(`a cache that is ${name} is a warning, and is filled again`, async (t) => {
    const site = await serve(t, () => PAGE);
    const cache = tempFolder(t);
    const crawl = () => fetchAll(startOf(site), { cache, robots: false });
    await crawl();
    damage(join(cache, 'responses.mdb'));
    const { texts, log, stats } = await crawl();
    assert.deepEqual([texts, stats.requests], [Array(10).fill(PAGE), 10]);
    assert.equal(log.filter((line) => /The cache in .*damaged/.test(line)).length, 1);
    assert.equal((await crawl()).stats.requests, 0);
  });
}

test('a cache that is cut short during a crawl is left alone', async (t) => {
  const site = await serve(t, () => PAGE);
  const cache = tempFolder(t);
  await fetchAll(startOf(site), { cache, robots: false });
  const parse = () => truncateSync(join(cache, 'responses.mdb'), 16_384) ?? {};
  const { items, log } = await fetchAll(startOf(site), { cache, robots: false, concurrency: 1 }, { parse });
  assert.equal(items.length, 10);
  assert.match(log.join(''), /was truncated/);
});

test('a write that fails is one warning, whether it is the first or a later one', {
  skip: process.platform === 'win32',
}, async (t) => {
  const site = await serve(t, () => PAGE);
  async function crawlWithin(blocks) {
    const source = `
      import { crawl } from 'silkline';
      const spider = { name: 'test', start: ${JSON.stringify(startOf(site))}, parse: () => ({}) };
      console.log((await crawl(spider, { cache: ${JSON.stringify(tempFolder(t))}, log: 'warn' }).toArray()).length);`;
    const node = [process.execPath, '--input-type=module', '-e', source];
    const { code, stdout, stderr } = await execute('sh', [
      '-c',
      `ulimit -f ${blocks}; exec "$@"`,
      'sh',
      ...node,
    ]);
    assert.deepEqual(
      [code, stdout, stderr.match(/Cannot write to the cache/g)?.length],
      [0, '10\n', 1],
      stderr,
    );
  }
  await Promise.all([4, 200].map(crawlWithin));
});
