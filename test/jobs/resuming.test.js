import assert from 'node:assert/strict';
import { appendFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { describe, test } from 'node:test';
import { gunzipSync } from 'node:zlib';
import { parse } from 'csv-parse/sync';
import { crawl, writeTo } from 'silkline';
import { startList } from '../../dist/cli/start-list/open.js';
import { crawlAll, ndjsonOf } from '../support/crawling.js';
import { tempFolder } from '../support/programs.js';
import { needsRedis, startRedis } from '../support/redis.js';
import { serve } from '../support/site.js';

const pathItem = ({ url }) => ({ path: new URL(url).pathname });

describe('what something else wrote after a clean stop', { concurrency: true }, () => {
  async function setUp(t, name, batch) {
    const site = await serve(t, { '*': 'page' });
    const folder = tempFolder(t);
    const target = join(folder, 'out', name);
    const go = (paths, options, more = () => {}) => {
      const spider = {
        name: 'test',
        start: paths.map(site.url),
        parse: (page) => ({ ...pathItem(page), ...more(page) }),
      };
      const items = crawl(spider, { log: 'silent', concurrency: 1, ...options });
      return pipeline(items, writeTo(items.run, { target, batch }));
    };
    const late = ({ url }) => url.endsWith('/2') && { late: 1 };
    const job = (maxPages) => go(['/1', '/2', '/3', '/4'], { job: join(folder, 'job'), maxPages }, late);
    return { folder: join(folder, 'out'), target, go, job };
  }

  for (const [name, batch] of [
    ['a.csv'],
    ['a.ndjson'],
    ['a.csv.gz'],
    ['a-{batch}.ndjson', 2],
    ['b-{batch}.csv', 3],
  ]) {
    test(`stays in ${name}`, async (t) => {
      const { folder, go, job } = await setUp(t, name, batch);
      await job(2);
      await go(['/other'], {}, () => ({ theirs: 1 }));
      await job(Infinity);
      const rows = readdirSync(folder).flatMap((file) => {
        const bytes = readFileSync(join(folder, file));
        const text = String(name.endsWith('.gz') ? gunzipSync(bytes) : bytes);
        return name.includes('.csv') ? parse(text, { columns: true }) : ndjsonOf(text);
      });
      assert.deepEqual(
        rows.map(({ path }) => path),
        ['/1', '/2', '/other', '/3', '/4'],
      );
    });
  }

  for (const name of ['a.json', 'a.xml']) {
    test(`is refused in ${name}, which is left as it is`, async (t) => {
      const { target, job } = await setUp(t, name);
      await job(1);
      await job(1);
      appendFileSync(target, '{"path":"/other"}\n');
      const before = readFileSync(target, 'utf8');
      await assert.rejects(job(Infinity), { code: 'FEED_CHANGED', message: /Something else has appended/ });
      assert.equal(readFileSync(target, 'utf8'), before);
    });
  }
});

describe('another start list', { concurrency: true }, () => {
  async function lister(t, job) {
    const site = await serve(t, { '*': 'page' });
    const file = join(tempFolder(t), 'list.txt');
    return (...paths) => {
      writeFileSync(file, paths.map(site.url).join('\n'));
      return crawlAll({ start: startList(file), parse: pathItem }, { job });
    };
  }

  test('is read by a finished job folder', async (t) => {
    const go = await lister(t, join(tempFolder(t), 'job'));
    await go('/a');
    assert.match((await go('/a')).log.join(), /is finished/);
    assert.deepEqual((await go('/a', '/b')).items, [{ path: '/b' }]);
  });

  test('is refused by a Redis job', needsRedis, async (t) => {
    const go = await lister(t, (await startRedis(t)).url);
    await go('/a');
    assert.deepEqual((await go('/a')).items, []);
    await assert.rejects(go('/b'), { code: 'START_CHANGED' });
  });

  test("is refused by a Redis job that has read the spider's own start", needsRedis, async (t) => {
    const redis = await startRedis(t);
    const site = await serve(t, { '*': 'page' });
    await crawlAll({ start: site.url(), parse: pathItem }, { job: redis.url });
    const go = await lister(t, redis.url);
    await assert.rejects(go('/b'), { code: 'START_CHANGED' });
    // Format 1 has no record of what it has read.
    await redis.command('hdel', ...(await redis.command('keys', '*:meta')), 'startList');
    assert.match((await go('/b')).log.join(), /might not be read/);
  });
});
