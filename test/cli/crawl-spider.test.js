import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { ndjsonOf } from '../support/crawling.js';
import { until } from '../support/programs.js';
import { links, serve, status } from '../support/site.js';
import { CONTROL, folderWith, HOSTILE, silkline, spider, start } from './support.js';

const PAGE = 'data:text/html,<a href="http://127.0.0.1:1/">x</a>';
const WALK = "*parse(response) { yield { url: response.url }; yield* response.followAll('a'); }";
const endless = (req) => links(`/${Number(req.url.slice(1)) + 1}`);

describe('silkline crawl <spider>', { concurrency: 2 }, () => {
  for (const file of ['s.ts', 's.js', 's.mjs']) {
    test(`${file} runs outside any project, and its console.log stays off stdout`, async (t) => {
      const members =
        "parse(response, run) { console.log('hello'); return { ...run.args, same: response instanceof CrawlResponse }; }";
      const cwd = folderWith(t, {
        [file]: `import { CrawlResponse } from 'silkline';\nconsole.info('loading');\n${spider(PAGE, members)}`,
      });
      const { code, items, stderr } = await silkline(['crawl', file, '-a', 'q=a=b'], { cwd });
      assert.deepEqual([code, items], [0, [{ q: 'a=b', same: true }]]);
      assert.match(stderr, /^loading\nhello\nFinished/);
    });
  }

  for (const [slip, file, source, args, message] of [
    [
      'a missing file',
      'shop.ts',
      '',
      ['shpo.ts'],
      /There is no spider file "shpo.ts". Did you mean "shop.ts"/,
    ],
    ['a syntax error in TypeScript', 's.ts', '\n\nconst a: = 1;', [], /Syntax error at s.ts:3:10/],
    ['a syntax error in JavaScript', 's.mjs', '\nfoo(;', [], /Syntax error at s.mjs:2:5/],
    [
      'an exception while loading',
      's.ts',
      'const a: number = 1;\nJSON.parse("{");',
      [],
      /Cannot load s.ts \(at s.ts:2\)/,
    ],
    ['a missing package', 's.mjs', "import 'left-out/x';", [], /npm install left-out$/m],
    ['a missing export', 's.mjs', 'export const a = 1;', [], /has no default export/],
    [
      'an unknown callback',
      's.mjs',
      spider(PAGE, "parse: (r) => r.followAll('a', 'prodcut'), callbacks: { product() {} }"),
      [],
      /no callback "prodcut". Did you mean "product"/,
    ],
    ['a start URL without a scheme', 's.mjs', spider('shop.test/a'), [], /"shop.test\/a" has no scheme/],
    ['a URL without a scheme', 's.mjs', '', ['shop.test/a'], /Write it as "https:\/\/shop.test\/a"/],
    [
      'a yielded string',
      's.mjs',
      spider([PAGE, `${PAGE}2`], "*parse() { yield {}; yield 'text'; }"),
      [],
      /yielded the string/,
    ],
    [
      'a bad selector',
      's.mjs',
      spider([PAGE, `${PAGE}2`], "parse: (r) => r.url.endsWith('2') ? {} : { a: r.css('a[').get() }"),
      [],
      /CSS selector at character 3/,
    ],
    [
      'an await without end',
      's.mjs',
      'await new Promise(() => {});',
      [],
      /Cannot load s.mjs: .*can never settle/,
    ],
    [
      "an unknown option of the spider's",
      's.mjs',
      spider(PAGE, 'options: { retry: 1 }'),
      [],
      /s.mjs: Unknown option "retry"/,
    ],
    [
      'a callback that always throws',
      's.mjs',
      spider(PAGE, 'parse: (r) => r.a.b'),
      [],
      /threw TypeError.*s.mjs:1/,
    ],
    [
      'a target that cannot be written',
      's.mjs',
      spider(PAGE),
      ['s.mjs', '-o', 's.mjs/a.csv'],
      /Cannot write/,
    ],
    [
      'a missing start list',
      's.mjs',
      spider(PAGE),
      ['s.mjs', '--start', 'urls.txt'],
      /urls.txt does not exist/,
    ],
  ]) {
    test(`${slip} gets one message and a failing exit code`, async (t) => {
      const cwd = folderWith(t, { [file]: source });
      const { code, stderr } = await silkline(['crawl', ...(args.length > 0 ? args : [file])], { cwd });
      assert.equal(stderr.split('\n').filter((line) => message.test(line)).length, 1, stderr);
      assert.doesNotMatch(stderr, /^\s+at |node:internal|\/dist\//m);
      assert.equal(code, 1);
    });
  }

  test("a page's control characters do not pass through a spider's console", async (t) => {
    const members = `parse() { console.clear(); console.error('\\x1b[31mred\\x1b[0m\\n', ${JSON.stringify(HOSTILE)}); }`;
    const cwd = folderWith(t, { 's.mjs': spider(PAGE, members) });
    const { stderr } = await silkline(['crawl', 's.mjs'], { cwd });
    assert.match(stderr, /^red\n \\u001b\]0;owned/);
    assert.doesNotMatch(stderr, CONTROL);
  });

  test('writes to several targets, in batches, and -O replaces what -o would add to', async (t) => {
    const cwd = folderWith(t, {
      's.mjs': spider(PAGE, "parse: () => [1, 2, 3].map((n) => ({ n, name: 'é', secret: 0 }))"),
      'kept.ndjson': '{"n":0}\n',
      'new.csv': 'old\n',
    });
    const targets = [
      '-o',
      'kept.ndjson',
      '-O',
      'new.csv',
      '-o',
      'part-{batch}.jsonl',
      '--batch',
      '2',
      '-o',
      '-',
      '--format',
      'json',
    ];
    const { stdout, stderr } = await silkline(
      ['crawl', 's.mjs', ...targets, '--columns', 'name=Name,n', '--delimiter', 'tab', '--bom'],
      { cwd },
    );
    const read = (name) => readFileSync(join(cwd, name), 'utf8');
    assert.deepEqual(
      JSON.parse(stdout),
      [1, 2, 3].map((n) => ({ Name: 'é', n })),
      stderr,
    );
    assert.deepEqual(read('new.csv').split(/\r?\n/), ['\ufeffName\tn', 'é\t1', 'é\t2', 'é\t3', '']);
    assert.deepEqual(
      ndjsonOf(read('kept.ndjson')).map(({ n }) => n),
      [0, 1, 2, 3],
    );
    assert.deepEqual(
      readdirSync(cwd)
        .filter((name) => name.startsWith('part'))
        .sort()
        .map((name) => ndjsonOf(read(name)).length),
      [2, 1],
    );
  });

  test('JSON logs are JSON to the last line, and --stats holds the figures', async (t) => {
    const cwd = folderWith(t, { 's.mjs': spider(PAGE) });
    const { stderr } = await silkline(
      ['crawl', 's.mjs', '--log-format', 'json', '--stats', 'out/stats.json'],
      { cwd },
    );
    assert.equal(ndjsonOf(stderr).at(-1).stats.items, 1);
    assert.equal(JSON.parse(readFileSync(join(cwd, 'out/stats.json'))).finishReason, 'finished');
  });

  test('--log-file takes the log, and no control character of a page reaches it or the summary', async (t) => {
    const site = await serve(t, { '/': HOSTILE });
    const members =
      'parse(response, run) { run.stats.count(response.text); run.log.debug(response.text); return {}; }';
    const cwd = folderWith(t, { 's.mjs': spider(site.url(), members) });
    const { stderr } = await silkline(['crawl', 's.mjs', '--log-file', 'crawl.log', '--log-level', 'debug'], {
      cwd,
    });
    const log = readFileSync(join(cwd, 'crawl.log'), 'utf8');
    assert.match(log, /debug .*owned.*Finished after/s);
    assert.match(stderr, /^Finished after.*owned/s);
    assert.doesNotMatch(log + stderr, CONTROL);
  });

  test('ends quietly when the reader of stdout goes', async (t) => {
    const site = await serve(t, endless);
    const running = start(t, ['crawl', site.url('/0'), '-s', 'maxPages=100000']);
    await until(() => running.stdout);
    running.child.stdout.destroy();
    assert.deepEqual([await running.ended, running.stderr], [0, '']);
  });

  test('a promise that nobody awaits fails the run with one message, and the output is closed', async (t) => {
    const members =
      "async *parse() { yield {}; Promise.reject(new Error('stray')); await new Promise(() => {}); }";
    const cwd = folderWith(t, { 's.mjs': spider(PAGE, members) });
    const { code, stderr } = await silkline(['crawl', 's.mjs', '-o', 'a.json'], { cwd });
    assert.match(stderr, /^error: Unhandled error in .* without await: stray \(at .*s.mjs:1\)\n$/m);
    assert.deepEqual([code, Array.isArray(JSON.parse(readFileSync(join(cwd, 'a.json'))))], [1, true]);
  });

  test('a timer that the spider left behind does not keep the process', async (t) => {
    const cwd = folderWith(t, { 's.mjs': `setInterval(() => {}, 1000);\n${spider(PAGE)}` });
    assert.equal((await silkline(['crawl', 's.mjs'], { cwd })).code, 0);
  });

  test('the first signal finishes what is open and closes the feeds, and the second leaves at once', async (t) => {
    const waiting = [];
    const site = await serve(t, (_req, res) => void waiting.push(res));
    const cwd = folderWith(t, { 's.mjs': spider(site.url(), WALK) });
    const interrupted = async (signal, file) => {
      const running = start(t, ['crawl', 's.mjs', '-o', file], { cwd });
      await until(() => waiting.length > 0);
      running.child.kill(signal);
      await until(() => running.stderr.includes('Stopping'));
      return running;
    };
    const gently = await interrupted('SIGTERM', 'a.json');
    waiting.pop().end(links('/more'));
    assert.equal(await gently.ended, 143);
    assert.deepEqual(JSON.parse(readFileSync(join(cwd, 'a.json'))), [{ url: site.url() }]);
    const twice = await interrupted('SIGINT', 'b.json');
    await until(() => !twice.child.kill('SIGINT'));
    assert.equal(await twice.ended, 130);
  });

  test('a job resumes, shows its failures and retries them', async (t) => {
    const routes = { '/': links('/a', '/b'), '/a': 'a', '/b': status(404) };
    const site = await serve(t, routes);
    const cwd = folderWith(t, { 's.mjs': spider(site.url(), WALK) });
    const crawl = (...more) =>
      silkline(['crawl', 's.mjs', '--job', 'job', '-o', 'items.ndjson', ...more], { cwd });
    assert.match((await crawl('-s', 'maxPages=1')).stderr, /again to resume/);
    assert.match((await crawl()).stderr, /silkline job job/);
    const { stdout } = await silkline(['job', 'job'], { cwd });
    assert.match(
      stdout,
      /state +finished\ndone +2 pages and 2 items.*failed +1\n.*GET .*\/b\n +HTTP_STATUS/s,
    );
    const again = await crawl();
    assert.deepEqual([again.code, /is finished/.test(again.stderr)], [0, true]);
    routes['/b'] = 'b';
    await crawl('--retry-failed');
    assert.deepEqual(
      ndjsonOf(readFileSync(join(cwd, 'items.ndjson'), 'utf8')).map(({ url }) => url),
      ['/', '/a', '/b'].map(site.url),
    );
    assert.equal(JSON.parse((await silkline(['job', 'job', '--json'], { cwd })).stdout).failed, 0);
  });

  test('--start - crawls each URL as it arrives, and a limit ends it while stdin is open', async (t) => {
    const site = await serve(t, { '*': `<title>T</title>${links('/not-followed')}` });
    const running = start(t, ['crawl', '--start', '-', '-s', 'maxItems=2']);
    running.child.stdin.write(`${site.url('/a')}\n`);
    await until(() => running.stdout);
    running.child.stdin.write(`${site.url('/b')}\n`);
    assert.equal(await running.ended, 0);
    assert.deepEqual(site.paths(), ['/a', '/b']);
  });

  test("--start replaces a spider's start, and a bad line costs that line alone", async (t) => {
    const site = await serve(t, { '*': 'x' });
    const cwd = folderWith(t, {
      's.mjs': spider(site.url('/own')),
      'urls.txt': `shop.test/a\n${site.url('/a')}`,
    });
    const { items, stderr } = await silkline(['crawl', 's.mjs', '--start', 'urls.txt'], { cwd });
    assert.deepEqual(items, [{ url: site.url('/a') }]);
    assert.match(stderr, /"shop.test\/a" has no scheme/);
  });
});
