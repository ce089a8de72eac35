// The package as users get it: installed outside the checkout, from a tarball and from a git URL.
import assert from 'node:assert/strict';
import { copyFileSync, cpSync, mkdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { serveDemoSite } from '../dist/cli/demo-site/server.js';
import { execute, ndjsonOf, root, runScript } from './support/crawling.js';
import { tempFolder } from './support/programs.js';
import { assertProducts, readmeCrawl, WITHOUT_REQUIRE_ESM } from './support/readme.js';
import { links, serve } from './support/site.js';

async function must(program, args, cwd) {
  const result = await execute(program, args, { cwd });
  assert.equal(result.code, 0, `${program} ${args.join(' ')}\n${result.stdout}${result.stderr}`);
  return result.stdout;
}

const SOURCES = [
  'lib',
  'package.json',
  'package-lock.json',
  'tsconfig.json',
  'rolldown.config.js',
  '.gitignore',
  '.npmrc',
  'README.md',
];

const origins = {
  async 'a tarball'(folder) {
    // A copy, since packing in the checkout would rebuild dist/ under the other tests.
    const copy = join(folder, 'copy');
    for (const name of [...SOURCES, 'dist']) cpSync(join(root, name), join(copy, name), { recursive: true });
    await must('npm', ['pkg', 'delete', 'scripts.prepare'], copy);
    return join(copy, (await must('npm', ['pack', '--silent'], copy)).trim());
  },
  async 'a git URL'(folder) {
    const clone = join(folder, 'clone');
    for (const name of SOURCES) cpSync(join(root, name), join(clone, name), { recursive: true });
    const author = ['-c', 'user.name=Test', '-c', 'user.email=test@example.invalid'];
    for (const args of [
      ['init', '-q'],
      ['add', '.'],
      [...author, 'commit', '-qm', 'Test'],
    ])
      await must('git', args, clone);
    return `git+file://${clone}`;
  },
};

describe('installed outside the checkout', { concurrency: 2 }, () => {
  for (const [name, make] of Object.entries(origins)) {
    test(`from ${name}, the binary and the import crawl, and a strict consumer compiles`, async (t) => {
      const site = await serve(t, { '/': `<title>Home</title>${links('/a')}`, '/a': '<title>A</title>' });
      const folder = tempFolder(t);
      const project = join(folder, 'project');
      mkdirSync(project);
      writeFileSync(join(project, 'package.json'), '{ "type": "module", "private": true }');
      await must(
        'npm',
        ['install', '--prefer-offline', '--no-audit', '--no-fund', await make(folder)],
        project,
      );

      const binary = join(project, 'node_modules/.bin/silkline');
      const titles = (output) => ndjsonOf(output).map((item) => item.title);
      assert.deepEqual(titles(await must(binary, ['crawl', site.url('/')], project)), ['Home', 'A']);
      const threaded = await must(binary, ['crawl', site.url('/'), '-s', 'threads=2'], project);
      assert.deepEqual(titles(threaded), ['Home', 'A']);

      copyFileSync(join(root, 'test/fixtures/consumer.ts'), join(project, 'consumer.ts'));
      const compilerOptions = {
        strict: true,
        module: 'nodenext',
        target: 'es2022',
        lib: ['es2022'],
        outDir: 'built',
      };
      writeFileSync(join(project, 'tsconfig.json'), JSON.stringify({ compilerOptions }));
      await must(join(root, 'node_modules/.bin/tsc'), ['-p', project], project);
      assert.deepEqual(titles(await must(process.execPath, ['built/consumer.js', site.url('/')], project)), [
        'Home',
        'A',
      ]);

      const demo = await serveDemoSite();
      t.after(() => demo.server.close().closeAllConnections());
      writeFileSync(join(project, 'readme.js'), readmeCrawl(demo.origin));
      assertProducts(await must(process.execPath, [...WITHOUT_REQUIRE_ESM, 'readme.js'], project));

      const { code, stderr } = await execute(binary, ['crawl', site.url('/'), '-o', 'sqlite:items.db'], {
        cwd: project,
      });
      assert.notEqual(code, 0);
      assert.match(stderr, /npm install libsql/);
    });
  }
});

test('publint finds no fault', async () => {
  const { publint } = await import('publint');
  const { messages } = await publint({ pkgDir: root, pack: false, level: 'warning' });
  assert.deepEqual(messages, []);
});

test("import 'silkline' loads nothing heavy", async () => {
  const { stdout, stderr } = await runScript(`
    import { Session } from 'node:inspector';
    await import('silkline');
    const session = new Session();
    session.connect();
    session.on('Debugger.scriptParsed', ({ params }) => console.log(params.url));
    session.post('Debugger.enable');`);
  assert.match(stdout, /dist\/index\.js/, stderr);
  const heavy =
    /node_modules\/(sharp|lmdb|parse5|xpath|@xmldom|pino|jiti|bullmq|ioredis|pg|libsql|drizzle-orm|@aws-sdk|@google-cloud|basic-ftp|playwright-core)\//;
  assert.deepEqual(
    stdout.split('\n').filter((url) => heavy.test(url)),
    [],
  );
  // The build compiles some packages into our own files, where the names above cannot show them.
  const files = stdout.split('\n').filter((url) => url.startsWith('file:') && url.endsWith('.js'));
  const bytes = files.reduce((sum, url) => sum + statSync(new URL(url)).size, 0);
  const advice = 'Load the new code with import(), or measure it with bench/startup.js and raise this limit.';
  assert.ok(files.length <= 12, `The import loads ${files.length} files. ${advice}`);
  assert.ok(bytes <= 2_600_000, `The import loads ${bytes} bytes. ${advice}`);
});
