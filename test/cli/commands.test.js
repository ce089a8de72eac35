import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { createRun } from 'silkline';
import { COMMANDS } from '../../dist/cli/command-specs.js';
import { showProgress } from '../../dist/cli/crawling/progress.js';
import { createProgram } from '../../dist/cli/program.js';
import { execute, root } from '../support/crawling.js';
import { needs, until } from '../support/programs.js';
import { redirect, serve } from '../support/site.js';
import { CONTROL, demoSite, folderWith, HOSTILE, main, silkline, spider, start } from './support.js';

test('every command has help with an example, and every flag is in the manual', () => {
  const manual = readFileSync(join(root, 'docs/command-line.md'), 'utf8');
  const commands = createProgram().commands.filter((command) => command.name() !== 'help');
  assert.equal(commands.length, COMMANDS.length);
  for (const command of commands) {
    let help = '';
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
    assert.match(help, new RegExp(`Examples:\n  silkline ${command.name()}`));
    assert.ok(existsSync(join(root, `dist/cli/commands/${command.name()}.js`)));
    for (const name of [`silkline ${command.name()}`, ...command.options.map(({ long }) => long)]) {
      assert.ok(manual.includes(name), name);
    }
  }
});

test('without a terminal, the progress is a log line a minute', (t) => {
  t.mock.timers.enable({ apis: ['setInterval'] });
  const lines = [];
  const run = createRun({ name: 'a', start: [], parse() {} });
  Object.assign(run.stats, { pages: 1200, items: 1, errors: 2 });
  t.mock.getter(run.stats, 'elapsed', () => 61_000);
  t.mock.method(run.log, 'info', (line) => lines.push(line));
  t.mock.method(run, 'progress', () => ({ queued: 5, downloading: 3, heldAt: 'images' }));
  t.mock.method(run, 'on', (_event, listener) => listener());
  const end = showProgress(run);
  t.mock.timers.tick(150_000);
  end();
  assert.equal(lines.length, 2);
  assert.equal(
    lines[0],
    '1 min 1 s, 1,200 pages (0.0/s), 1 item (0.0/s), 2 errors, 5 queued, 3 downloading, waiting for images',
  );
});

describe('the commands', { concurrency: 2 }, () => {
  test('--help and --version load no crawler code', async (t) => {
    const hooks = `import { appendFileSync } from 'node:fs';
      export const load = (url, context, next) => (appendFileSync('loaded', url + '\\n'), next(url, context));`;
    const cwd = folderWith(t, {
      'hooks.mjs': hooks,
      'watch.mjs': "(await import('node:module')).register('./hooks.mjs', import.meta.url);",
    });
    const run = (flag) => execute(process.execPath, ['--import', './watch.mjs', main, flag], { cwd });
    assert.match((await run('--help')).stdout, /crawl \[spider\|url\]/);
    assert.equal((await run('help')).stdout, (await run('--help')).stdout);
    assert.match((await run('--version')).stdout, /^\d+\.\d+\.\d+\n$/);
    const loaded = readFileSync(join(cwd, 'loaded'), 'utf8');
    assert.match(loaded, /dist\/(cli|chunks)\/program/);
    assert.doesNotMatch(
      loaded,
      /dist\/(chunks\/core|index|run|model|stages|http|select|cli\/commands)|undici|jiti/,
    );
  });

  test(
    'a full disk under stdout fails a command, with one message',
    needs(existsSync('/dev/full'), '/dev/full'),
    async (t) => {
      const site = await serve(t, { '/': 'A page' });
      for (const command of ['fetch', 'crawl']) {
        const line = [process.execPath, main, command, site.url()];
        const { code, stderr } = await execute('sh', ['-c', '"$@" > /dev/full', 'sh', ...line], {
          cwd: folderWith(t),
        });
        assert.deepEqual([code, stderr.match(/Cannot write to stdout.*ENOSPC/g)?.length], [1, 1], stderr);
      }
    },
  );

  for (const [args, hint] of [
    ['help crwal', /Did you mean "crawl"/],
    ['crawl http://127.0.0.1:1/ -s dealy=1', /"dealy".*Did you mean "delay"/],
    ['crwal', /Did you mean "crawl"/],
    ['crawl x --ouput y', /Did you mean --output/],
    ['generate a http://127.0.0.1/ -t sitemaps', /Did you mean "sitemap"/],
    ['crawl http://127.0.0.1:1/ --field h1', /name=selector/],
  ]) {
    test(`"${args}" is a usage error with a hint`, async () => {
      const { code, stderr } = await silkline(args.split(' '));
      assert.match(stderr, hint);
      assert.equal(code, 2);
    });
  }

  test('fetch prints the bytes or the headers, with the options of a crawl', async (t) => {
    const site = await serve(t, {
      '/': redirect('/page'),
      '/page': (req, res) =>
        void res
          .writeHead(200, { 'x-note': 'a\x9b2J' })
          .end(Buffer.from(`\xff${req.headers['x-a']} ${req.headers['user-agent']}`, 'latin1')),
    });
    const body = await silkline(['fetch', site.url(), '-H', 'X-A: 1', '-s', 'userAgent=Me'], {
      encoding: 'latin1',
    });
    assert.equal(body.stdout, '\xff1 Me');
    const { stdout } = await silkline(['fetch', `curl '${site.url()}'`, '--headers']);
    assert.match(stdout, /^200 OK .*\/page\nx-note: a/);
    assert.doesNotMatch(stdout, CONTROL);
    assert.equal((await silkline(['fetch', site.url('/missing')])).code, 1);
  });

  test('view gives $BROWSER a copy of the page that can do no harm', async (t) => {
    const site = await serve(t, {
      '/a/b': '<!doctype html><meta HTTP-EQUIV\n="refresh" content="60;url=/x"><script>1</script><p>Café',
    });
    const cwd = folderWith(t, {
      'open.mjs': "import fs from 'node:fs'; fs.renameSync(process.argv[2], 'opened.html');",
    });
    const env = { ...process.env, TMPDIR: cwd, BROWSER: `not-installed:${process.execPath} open.mjs %s` };
    assert.equal((await silkline(['view', site.url('/a/b')], { cwd, env })).code, 0);
    await until(() => existsSync(join(cwd, 'opened.html')));
    const copy = readFileSync(join(cwd, 'opened.html'), 'utf8');
    assert.match(
      copy,
      /^\ufeff<!doctype html>\n<meta http-equiv="Content-Security-Policy" content="default-src 'none'; form-action 'none';/,
    );
    assert.ok(copy.includes(`<base href="${site.url('/a/b')}">`) && copy.includes('Café'));
    assert.equal(copy.match(/\shttp-equiv/gi).length, 1);
  });

  test("parse prints one page's items and requests, and follows nothing", async (t) => {
    const site = await serve(t, { '/p': `<h1>${HOSTILE}</h1><a href="/next">n</a>`, '/stock': '3' });
    const members = `stages() { throw new Error('no stages'); }, parse() {}, callbacks: { async *product(response) {
      yield { ...response.data, name: response.css('h1').text(), stock: (await response.fetch('/stock')).text };
      yield* response.followAll('a', { callback: 'product', data: { page: 2 } }); } }`;
    const cwd = folderWith(t, { 's.mjs': spider(site.url(), members) });
    const { code, stdout, stderr } = await silkline(
      ['parse', 's.mjs', site.url('/p'), '--callback', 'product', '--data', '{"page":1}'],
      { cwd },
    );
    assert.match(
      stdout,
      /^1 item\n {2}{"page":1,"name":".*owned.*","stock":"3"}\n1 request\n {2}GET .*\/next {2}-> product {2}{ page: 2 }\n$/,
    );
    assert.doesNotMatch(stdout, CONTROL);
    assert.deepEqual([code, stderr, site.paths()], [0, '', ['/p', '/stock']]);
    assert.match(
      (await silkline(['parse', 's.mjs', site.url('/p'), '-c', 'prodcut'], { cwd })).stderr,
      /Did you mean "product"/,
    );
  });

  test('flags beat the spider, which beats the config; options says so and hides secrets', async (t) => {
    const cwd = folderWith(t, {
      'silkline.config.ts':
        "export default { delay: 1, retries: 1, perHost: 1, auth: { username: 'u', password: 'hush' } } as object;",
      'spiders/deep/one.mjs': spider(
        'data:,',
        'options: { delay: 2, retries: 2 }, parse: (_, { options: o }) => ({ all: [o.delay, o.retries, o.perHost] })',
      ),
    });
    const flags = ['test', '-s', 'delay=3', '-H', 'Cookie: hush', '-s', 'proxy=http://u:hush@127.0.0.1:1'];
    const { stdout } = await silkline(['options', ...flags], { cwd });
    for (const row of [
      /^delay +command line +3$/m,
      /^retries +spiders.deep.one.mjs +2$/m,
      /^perHost +silkline.config.ts +1$/m,
      /^concurrency +default +32$/m,
    ]) {
      assert.match(stdout, row);
    }
    assert.doesNotMatch(stdout, /hush/);
    assert.deepEqual((await silkline(['crawl', ...flags], { cwd: join(cwd, 'spiders') })).items, [
      { all: [3, 2, 1] },
    ]);
  });

  test('demo serves the site, and says when its port is taken', async (t) => {
    const running = start(t, ['demo', '--port', '0']);
    const [origin] = await until(() => /http:\/\/127.0.0.1:\d+/.exec(running.stdout));
    assert.match(await (await fetch(`${origin}/quotes/`)).text(), /class="quote"/);
    assert.match((await silkline(['demo', '--port', new URL(await demoSite(t)).port])).stderr, /is in use/);
  });

  test('bench crawls every page of its site', async () => {
    const { code, stdout } = await silkline(['bench', '--pages', '150']);
    assert.match(stdout, /^[\d,]+ pages a second\n150 pages/);
    assert.equal(code, 0);
  });
});
