// Real worker threads. spider-suite.test.js covers the behaviour of callbacks in more depth.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { crawl } from 'silkline';
import { demoSite, folderWith, silkline, start } from '../cli/support.js';
import { ndjsonOf, runScript } from '../support/crawling.js';
import { until } from '../support/programs.js';
import { crawlSource, importSource, numberedSite, numbersOf, range, spiderSource } from './support.js';

const quiet = { threads: 2, log: 'silent' };

describe('callbacks in worker threads', { concurrency: 2 }, () => {
  test('in code, both workers run callbacks, and values, fetch, counters and the log arrive', async (t) => {
    const site = await numberedSite(t, 40);
    const page = `run.stats.count('seen');
      if (number === 3) run.log.warn('three');
      const side = (await response.fetch('/side')).text;
      yield { number, threadId, side, title: response.css('title::text').get(), at: new Date(number), big: 2n ** 70n };`;
    const lines = [];
    const logTo = { write: (line) => lines.push(line) };
    const stream = crawl(await importSource(t, spiderSource(site, page)), { threads: 2, logTo });
    const items = await stream.toArray();
    assert.deepEqual(numbersOf(items), range(40));
    const threads = new Set(items.map((item) => item.threadId));
    assert.ok(threads.size === 2 && !threads.has(0), [...threads].join());
    const { threadId: _id, ...seventh } = items.find((item) => item.number === 7);
    assert.deepEqual(seventh, { number: 7, side: 'side', title: 'Page 7', at: new Date(7), big: 2n ** 70n });
    assert.equal(stream.run.stats.counters.seen, 40);
    assert.equal(lines.filter((line) => line.includes('three')).length, 1);
  });

  test('a TypeScript spider needs no "module" on the command line, and its console stays off stdout', async (t) => {
    const site = await numberedSite(t, 3);
    const cwd = folderWith(t, {
      'spider.ts': `import { defineSpider, type CrawlResponse } from 'silkline';
        import { isMainThread } from 'node:worker_threads';
        export default defineSpider({ name: 'typed', start: '${site.url('/')}',
          *parse(response: CrawlResponse) { console.log('noise'); yield { isMainThread }; yield* response.followAll('a'); } });`,
    });
    const { code, items, stderr } = await silkline(['crawl', 'spider.ts', '-s', 'threads=2'], { cwd });
    assert.equal(code, 0, stderr);
    assert.deepEqual(items, Array(4).fill({ isMainThread: false }));
    assert.equal(stderr.match(/noise/g).length, 4);
  });

  test('a crawl with no code gives the same items and the same warning with threads', async (t) => {
    const origin = await demoSite(t);
    const args = ['crawl', origin, '--extract', 'markdown', '--field', 'h=h1', '--field', 'none=.absent'];
    const [one, two] = [await silkline(args), await silkline([...args, '-s', 'threads=2'])];
    const sorted = ({ items }) => items.sort((a, b) => a.url.localeCompare(b.url));
    assert.ok(one.items.length > 10);
    assert.deepEqual(sorted(two), sorted(one));
    assert.equal(two.code, one.code);
    for (const { stderr } of [one, two]) assert.match(stderr, /--field none/);
    assert.doesNotMatch(two.stderr, /--field h\b|main thread/);
  });

  for (const [name, fault, cause, flags, env] of [
    ['exits', 'process.exit(7)', /process\.exit\(7\)/],
    [
      'throws outside the call',
      "setImmediate(() => { throw new Error('late'); }); await new Promise(() => {})",
      /late/,
    ],
    ['loops for ever', 'for (;;);', /endless loop/, ['-s', 'stallTimeout=3000']],
    [
      'runs out of memory',
      'for (const kept = []; ; ) kept.push(Array(1e5).fill(1.5))',
      /memory/,
      [],
      { NODE_OPTIONS: '--max-old-space-size=128' },
    ],
  ]) {
    test(`a worker that ${name} costs one request, and is replaced`, async (t) => {
      const site = await numberedSite(t, 30);
      const source = spiderSource(site, `if (number === 5) { ${fault}; } yield { number };`);
      const { items, stderr } = await crawlSource(t, source, flags, { env: { ...process.env, ...env } });
      assert.deepEqual(numbersOf(items), range(30, [5]), stderr);
      assert.match(stderr, /THREAD_CRASHED/);
      assert.match(stderr, /\/p\/5\b/);
      assert.match(stderr, cause);
    });
  }

  test('a crash repeats no item of the other calls that were open in its worker', async (t) => {
    const site = await numberedSite(t, 12);
    const page = `yield { number };
      await response.fetch('/side');
      if (number === 5) process.exit(1);
      await new Promise((resolve) => setTimeout(resolve, 30));
      yield { number: number + 12 };`;
    const stream = crawl(await importSource(t, spiderSource(site, page)), quiet);
    assert.deepEqual(numbersOf(await stream.toArray()), range(24, [17]));
    assert.deepEqual([stream.run.stats.errors, stream.run.stats.complete], [1, false]);
  });

  test('with a job, each item is written once after a kill', async (t) => {
    const site = await numberedSite(t, 150);
    const page = 'await new Promise((resolve) => setTimeout(resolve, 40)); yield { number };';
    const cwd = folderWith(t, { 'spider.mjs': spiderSource(site, page) });
    const args = ['crawl', 'spider.mjs', '-s', 'threads=2', '--job', 'job', '-o', 'out.ndjson'];
    const first = start(t, [...args, '-s', 'delay=20'], { cwd });
    await until(() => site.log.length > 30);
    first.child.kill('SIGKILL');
    await first.ended;
    assert.ok(site.log.length < 150);
    assert.equal((await silkline(args, { cwd })).code, 0);
    assert.deepEqual(numbersOf(ndjsonOf(readFileSync(join(cwd, 'out.ndjson'), 'utf8'))), range(150));
  });

  test('leaving the loop ends the workers, so the process exits', async (t) => {
    const site = await numberedSite(t, 50);
    const source = spiderSource(site, 'for (;;) yield { number };');
    const path = join(folderWith(t, { 'spider.mjs': source }), 'spider.mjs');
    const { code, stdout, stderr } = await runScript(`
      import { crawl } from 'silkline';
      import spider from ${JSON.stringify(path)};
      let count = 0;
      for await (const item of crawl(spider, { threads: 2, log: 'warn' })) if (++count === 2000) break;
      console.log(count);`);
    assert.deepEqual([code, stdout, stderr], [0, '2000\n', '']);
  });
});

describe('what cannot cross a thread', { concurrency: 2 }, () => {
  test('a callback that uses run.state runs on the main thread, and the log says so', async (t) => {
    const site = await numberedSite(t, 10);
    const page = 'run.state.count = (run.state.count ?? 0) + 1; yield { number: run.state.count - 1 };';
    const { items, stderr } = await crawlSource(t, spiderSource(site, page));
    assert.deepEqual(numbersOf(items), range(10));
    assert.equal(stderr.match(/runs on the main thread, because it uses run\.state/g).length, 1);
  });

  for (const [what, page, before, message] of [
    [
      'run.state in a helper',
      'try { bump(run); } catch {}',
      'const bump = (r) => r.state.n++;',
      /run\.state/,
    ],
    ['a value on the spider', 'this.count = 1;', '', /this\.count/],
  ]) {
    test(`${what} fails the run`, async (t) => {
      const spider = await importSource(t, spiderSource(await numberedSite(t, 2), page, { before }));
      await assert.rejects(crawl(spider, quiet).toArray(), { code: 'NOT_THREAD_SAFE', message });
    });
  }

  test('args can be read and yielded, and a change at any depth fails the run', async (t) => {
    const site = await numberedSite(t, 1);
    const args = () => ({ ids: new Set([1]), lists: new Map([['a', [1]]]), limits: { pages: 2 } });
    const crawlWith = async (page) =>
      crawl(await importSource(t, spiderSource(site, page)), { ...quiet, args: args() }).toArray();
    assert.deepEqual(await crawlWith('yield run.args;'), [args()]);
    for (const change of ['ids.add(2)', 'lists.get("a").push(2)', 'limits.pages--'])
      await assert.rejects(crawlWith(`run.args.${change};`), {
        code: 'NOT_THREAD_SAFE',
        message: /write access to run\.args/,
      });
  });

  test('a change to data that nothing passes on gets one warning', async (t) => {
    const site = await numberedSite(t, 3);
    const stderrOf = async (change) => {
      const page = `if (response.data.pending) { ${change} }
        else yield response.follow('?again', { callback: 'page', data: { pending: { count: 3 } } });`;
      return (await crawlSource(t, spiderSource(site, page))).stderr;
    };
    const warning = /changed response\.data and yielded nothing.*use group\(\)/g;
    assert.equal((await stderrOf('response.data.pending.count--;')).match(warning)?.length, 1);
    assert.doesNotMatch(await stderrOf('response.data.pending.count--; yield response.data;'), warning);
  });

  test('a closure as a callback, and an instance in an item, are errors that say what to change', async (t) => {
    const page = `if (number === 0) yield response.follow('/side', () => ({ number }));
      else yield { price: new (class Money { #cents = 1 })() };`;
    const stream = crawl(await importSource(t, spiderSource(await numberedSite(t, 2), page)), quiet);
    const errors = [];
    stream.run.on('error', (error) => errors.push(`${error.message} ${error.cause?.code}`));
    assert.deepEqual(await stream.toArray(), []);
    assert.equal(errors.length, 2);
    assert.match(errors.join('\n'), /Put it in the spider's "callbacks".*NOT_TRANSFERABLE/);
    assert.match(errors.join('\n'), /item\.price cannot be sent to another thread.*NOT_TRANSFERABLE/);
  });

  test('a spider that a worker cannot load is refused before any request', async (t) => {
    const site = await numberedSite(t, 1);
    const spider = await importSource(t, spiderSource(site, ''));
    for (const [changed, message] of [
      [{ module: undefined }, /module: import\.meta\.url/],
      [{ name: 'other' }, /exports no spider named "other"/],
      [{ callbacks: { ...spider.callbacks, extra() {} } }, /extra/],
    ])
      await assert.rejects(crawl({ ...spider, ...changed }, quiet).toArray(), {
        code: 'SPIDER_MODULE',
        message,
      });
    assert.deepEqual(site.log, []);
  });
});
