import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  appendFileSync,
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { crawl, writeTo } from 'silkline';
import { root } from '../../support/crawling.js';
import { tempFolder } from '../../support/programs.js';
import { needsRedis, startRedis } from '../../support/redis.js';
import { startS3 } from '../../support/s3.js';
import { chainSite, crawlChain, PAGES } from '../job-feeds.js';
import { attempt, read, write } from '../support.js';
import { needsOpenpyxl, readParquet, readXlsx } from './readers.js';

const numbers = (count) => Array.from({ length: count }, (_, n) => String(n));
const column = async (path, name = 'n') => (await readParquet(path)).rows.map((row) => row[name]);
const filesIn = (folder, pattern) =>
  readdirSync(folder, { recursive: true }).filter((name) => pattern.test(name));
const LEFTOVER = /\.(spool|tmp|lock)$/;

test('an existing file is refused before the first request, or replaced', async (t) => {
  const folder = tempFolder(t);
  for (const name of ['a.parquet', 'a.XLSX']) {
    writeFileSync(join(folder, name), 'mine');
    const { failure, site } = await attempt(t, [{ n: 'x' }], join(folder, name));
    assert.deepEqual([failure.code, site.log.length, read(folder, name)], ['FEED_EXISTS', 0, 'mine']);
  }
  await write(t, [{ n: 'x' }], join(folder, 'a.parquet'), { overwrite: true });
  assert.deepEqual(await column(join(folder, 'a.parquet')), ['x']);
  assert.deepEqual(filesIn(folder, LEFTOVER), []);
});

test('stdout, a device and .gz are refused before the first request, and no other file is replaced', async (t) => {
  const folder = tempFolder(t);
  writeFileSync(join(folder, 'a.csv'), 'mine');
  for (const format of ['parquet', 'xlsx']) {
    for (const target of ['-', '/dev/null', join(folder, `a.${format}.gz`)]) {
      const targets = [join(folder, 'a.csv'), { target, format }];
      const { failure, site } = await attempt(t, [{ n: 'x' }], targets, { overwrite: true });
      assert.deepEqual([failure?.code, site.log.length], ['INVALID_TARGET', 0], target);
    }
  }
  assert.deepEqual([readdirSync(folder), read(folder, 'a.csv')], [['a.csv'], 'mine']);
});

test('a failed conversion keeps the old file and the items', async (t) => {
  const folder = tempFolder(t);
  writeFileSync(join(folder, 'a.xlsx'), 'mine');
  function parse() {
    mkdirSync(join(folder, '.a.xlsx.tmp'));
    return { n: 'x' };
  }
  const { failure } = await attempt(t, parse, join(folder, 'a.xlsx'), { overwrite: true });
  assert.deepEqual([failure.code, read(folder, 'a.xlsx')], ['FEED_FAILED', 'mine']);
  assert.match(read(/kept in (.*)$/.exec(failure.message)[1]), /\{"n":"x"\}\n$/);
});

test('batches are numbered on', async (t) => {
  const folder = tempFolder(t);
  const items = numbers(5).map((n) => ({ n }));
  for (const part of [items.slice(0, 3), items.slice(3)])
    await write(t, part, join(folder, '{batch}.parquet'), { batch: 2 });
  assert.deepEqual(readdirSync(folder), ['1.parquet', '2.parquet', '3.parquet']);
  assert.deepEqual(await column(join(folder, '*.parquet')), numbers(5));
});

test('a stopped job leaves files that open, and goes on in them', needsOpenpyxl, async (t) => {
  const [site, folder, s3] = [await chainSite(t), tempFolder(t), await startS3(t)];
  const [job, parquet, xlsx] = ['job', 'a.parquet', 'a.xlsx'].map((name) => join(folder, name));
  const batches = { target: join(folder, 'parts/{batch}.parquet'), batch: 2 };
  const targets = [parquet, xlsx, batches, s3.url('a.parquet')];
  await crawlChain(site, job, targets, { stop: 2 });
  assert.deepEqual(await column(parquet), numbers(3));
  cpSync(xlsx, join(folder, 'stopped.xlsx'));

  appendFileSync(xlsx, 'notes');
  await assert.rejects(crawlChain(site, job, targets), {
    code: 'FEED_CHANGED',
    message: /a\.xlsx has been edited/,
  });
  rmSync(xlsx);
  for (const step of [{ cancel: 5 }, {}]) await crawlChain(site, job, targets, step);

  writeFileSync(join(folder, 'remote.parquet'), await s3.get('a.parquet'));
  for (const name of ['a.parquet', 'parts/*.parquet', 'remote.parquet'])
    assert.deepEqual(await column(join(folder, name)), numbers(PAGES));
  const books = await readXlsx(join(folder, 'stopped.xlsx'), xlsx);
  assert.deepEqual(
    books.map(([{ rows }]) => rows.map(([n]) => n)),
    [3, PAGES].map((count) => ['n', ...numbers(count)]),
  );
  // Only the spools of the three files that a later run could add to.
  assert.deepEqual(
    filesIn(folder, LEFTOVER).map((name) => name.replace(/\/\w{16}\//, '/*/')),
    Array(3).fill('job/feeds/*/1.spool'),
  );
});

test('a resumed job counts each cut cell once', async (t) => {
  const folder = tempFolder(t);
  const spider = {
    name: 'long',
    start: ['data:,1', 'data:,2'],
    parse: () => ({ body: 'x'.repeat(40_000) }),
    stages: (run) => [writeTo(run, join(folder, 'a.xlsx'))],
  };
  for (const maxPages of [1, 2]) {
    const items = crawl(spider, { job: join(folder, 'job'), maxPages, log: 'silent' });
    await items.toArray();
    assert.equal(items.run.stats.counters.cellsCut, maxPages);
  }
});

/** Crawls in a process that kills itself when the file `name` has been converted, before or after its rename. */
async function killInConversion(job, targets, name, moment) {
  const source = `import fs from 'node:fs';
    import { crawl, writeTo } from 'silkline';
    const { rename } = fs.promises;
    fs.promises.rename = async (from, to) => {
      const last = to.endsWith('${name}');
      if (!last || ${moment === 'after'}) await rename(from, to);
      if (last) process.kill(process.pid, 'SIGKILL');
    };
    await crawl({
      name: 'killed',
      start: 'data:,',
      parse: () => ${JSON.stringify(numbers(5))}.map((n) => ({ n })),
      stages: (run) => [writeTo(run, ${JSON.stringify(targets)})],
    }, { job: '${job}', log: 'silent' }).toArray();`;
  const child = spawn(process.execPath, ['--input-type=module', '-e', source], {
    cwd: root,
    stdio: 'inherit',
  });
  assert.deepEqual(await once(child, 'exit'), [null, 'SIGKILL']);
}

function resume(job, targets, name = 'killed') {
  const parse = () => numbers(5).map((n) => ({ n }));
  const stages = (run) => [writeTo(run, targets)];
  return crawl({ name, start: 'data:,', parse, stages }, { job, log: 'silent' }).toArray();
}

test('each item is there once after kills during the conversion of a batch and of the last file', async (t) => {
  const folder = tempFolder(t);
  const [job, whole] = [join(folder, 'job'), join(folder, 'all.parquet')];
  const targets = [whole, { target: join(folder, 'part-{batch}.parquet'), batch: 2 }];
  await killInConversion(job, targets, 'part-2.parquet', 'after');
  await killInConversion(job, targets, 'all.parquet', 'before');
  assert.equal(existsSync(whole), false);
  await resume(job, targets);
  assert.deepEqual(await column(whole), numbers(5));
  assert.deepEqual(await column(join(folder, 'part-*.parquet')), numbers(5));
  assert.deepEqual(filesIn(folder, /\.tmp$/), []);
});

test("in a Redis job, the next worker continues a killed one's spool", needsRedis, async (t) => {
  const [redis, folder] = [await startRedis(t), tempFolder(t)];
  const path = join(folder, 'a.parquet');
  await killInConversion(redis.url, path, 'a.parquet', 'before');
  await resume(redis.url, path, 'another');
  assert.deepEqual(await column(path), [...numbers(5), ...numbers(5)]);
  assert.deepEqual(readdirSync(folder), ['a.parquet']);
});

test('a job with a spool of format 1', async (t) => {
  function copy(t) {
    const folder = tempFolder(t);
    cpSync(join(root, 'test/fixtures/spool-format-1'), folder, { recursive: true });
    const spider = {
      name: 'spool',
      start: [],
      parse: () => ({ name: 'Desk', price: 2 }),
      stages: (run) => [writeTo(run, join(folder, 'items.parquet'))],
    };
    const [spool] = filesIn(folder, /\.spool$/).map((name) => join(folder, name));
    return {
      folder,
      spool,
      resume: () => crawl(spider, { job: join(folder, 'job'), log: 'silent' }).toArray(),
    };
  }

  await t.test('resumes', async (t) => {
    const { folder, resume } = copy(t);
    await resume();
    const { rows, types } = await readParquet(join(folder, 'items.parquet'));
    const lamp = { name: 'Lamp', price: 1.5, id: 2n ** 60n, seen: new Date(1e12), icon: Buffer.from('abc') };
    assert.deepEqual(rows[0], { ...lamp, offers: [{ by: 'é' }], stock: null });
    assert.deepEqual([rows.length, rows[1].name, types.stock], [2, 'Desk', 'BIGINT']);
  });

  await t.test('is refused if the spool is newer, edited or missing', async (t) => {
    const { spool, resume } = copy(t);
    const text = readFileSync(spool, 'utf8');
    writeFileSync(spool, text.replace('"version":1', '"version":2'));
    await assert.rejects(resume(), { code: 'JOB_FORMAT', message: /spool format 2/ });
    writeFileSync(spool, text.replace('Lamp', 'Lump'));
    await assert.rejects(resume(), { code: 'FEED_CHANGED' });
    rmSync(spool);
    await assert.rejects(resume(), { code: 'FEED_CHANGED', message: /is missing/ });
  });
});
