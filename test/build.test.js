// What the build gives: code that an app can bundle, that Node 22.11 can load, and that leads back to the source.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { build as esbuild } from 'esbuild';
import { build as rolldown } from 'rolldown';
import { SilklineError } from 'silkline';
import { SilklineError as FromModule } from '../dist/base/error.js';
import { demoSite } from './cli/support.js';
import { execute, root, runScript } from './support/crawling.js';
import { tempFolder } from './support/programs.js';
import { assertProducts, readmeCrawl, WITHOUT_REQUIRE_ESM } from './support/readme.js';
import { links, serve } from './support/site.js';

const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
const external = ['sharp', 'lmdb', ...Object.keys(manifest.peerDependencies)];
const alias = { silkline: join(root, 'dist/index.js') };
const everyPart = join(root, 'test/fixtures/every-part.js');

const EVERY_RESULT = {
  rows: ['feed,News', 'kind,value', 'page,\u65e5\u672c\u2665 bold html id=7 PUT', 'row,Ada'],
  log: ['seen'],
};

/** A site that needs robots.txt rules, cookies, Shift_JIS, a rare entity, the standard tree builder, XML and CSV. */
function siteOfEveryPart(t) {
  const typed = (type, body, headers) => (request, response) =>
    response.writeHead(200, { 'content-type': type, ...headers }).end(body(request));
  const page = ({ headers }) =>
    Buffer.from(
      `<p>1<p>\x93\xfa\x96\x7b&hearts;</p><table><b>bold<tr><td></table><i id=cookie>${headers.cookie}</i>`,
      'latin1',
    );
  return serve(t, {
    '/robots.txt': typed('text/plain', () => 'User-agent: *\nDisallow: /private'),
    '/': typed('text/html', () => links('/a.html', '/private.html', '/b.xml', '/c.csv'), {
      'set-cookie': 'id=7',
    }),
    '/a.html': typed('text/html; charset=shift_jis', page),
    '/private.html': typed('text/html; charset=shift_jis', page),
    '/b.xml': typed('application/xml', () => '<feed><title>News</title></feed>'),
    '/c.csv': typed('text/csv', () => 'name,age\nAda,36\n'),
  });
}

async function node(...args) {
  const { code, stdout, stderr } = await execute(process.execPath, [...WITHOUT_REQUIRE_ESM, ...args]);
  assert.equal(code, 0, stderr);
  return stdout;
}

const forEsbuild = { bundle: true, platform: 'node', external, alias, logLevel: 'silent' };

const bundlers = {
  rolldown: (input, dir) =>
    rolldown({
      input,
      platform: 'node',
      external,
      resolve: { alias },
      output: { dir, entryFileNames: '[name].mjs', chunkFileNames: '[name]-[hash].mjs' },
    }),
  esbuild: (entryPoints, outdir) =>
    esbuild({
      ...forEsbuild,
      entryPoints,
      outdir,
      format: 'esm',
      splitting: true,
      outExtension: { '.js': '.mjs' },
      // esbuild needs this for any CommonJS package that requires a module of Node's, as undici does.
      banner: {
        js: "import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);",
      },
    }),
};

// The bundles run in a temporary folder, where no package can be found.
describe('a bundled app', { concurrency: 2 }, () => {
  for (const [name, bundle] of Object.entries(bundlers)) {
    test(`from ${name} runs the README's crawl, and every part that has a package of its own`, async (t) => {
      const folder = tempFolder(t);
      writeFileSync(join(folder, 'readme.js'), readmeCrawl(await demoSite(t)));
      await bundle({ readme: join(folder, 'readme.js'), parts: everyPart }, join(folder, 'out'));
      assertProducts(await node(join(folder, 'out/readme.mjs')));
      const site = await siteOfEveryPart(t);
      assert.deepEqual(JSON.parse(await node(join(folder, 'out/parts.mjs'), site.url(''))), EVERY_RESULT);
    });
  }

  test('runs as one CommonJS file', async (t) => {
    const outfile = join(tempFolder(t), 'app.cjs');
    await esbuild({ ...forEsbuild, entryPoints: [everyPart], outfile, format: 'cjs' });
    const site = await siteOfEveryPart(t);
    assert.deepEqual(JSON.parse(await node(outfile, site.url(''))), EVERY_RESULT);
  });
});

test('every part runs where an ES module cannot be required', async (t) => {
  const site = await siteOfEveryPart(t);
  assert.deepEqual(JSON.parse(await node(everyPart, site.url(''))), EVERY_RESULT);
});

test("a selector works while the user's own import() of the same package is under way", async () => {
  const { stdout, stderr } = await runScript(`
    import { parseHtml } from 'silkline';
    let loading = true;
    const names = ['css-select', 'parse5', 'htmlparser2', 'entities/decode', 'xpath', '@xmldom/xmldom'];
    Promise.all(names.map((name) => import(name))).finally(() => (loading = false));
    const results = new Set();
    do {
      await new Promise(setImmediate);
      const page = parseHtml('<p>a<p>&hearts;</p><table><b>b<tr></table>');
      results.add(page.css('p + p::text').get() + page.xpath('//b/text()').get());
    } while (loading);
    console.log([...results].join());`);
  assert.equal(stdout, '\u2665b\n', stderr);
});

test('a stack trace leads to the TypeScript, and the map holds its text', async () => {
  const source = "import { parseHtml } from 'silkline'; parseHtml('<p>').css(1);";
  const { stderr } = await execute(process.execPath, [
    '--enable-source-maps',
    '--input-type=module',
    '-e',
    source,
  ]);
  const [, line] = /lib[\\/]select[\\/]selection\.ts:(\d+)/.exec(stderr) ?? assert.fail(stderr);
  const text = readFileSync(join(root, 'lib/select/selection.ts'), 'utf8');
  assert.match(text.split('\n')[line - 1], /throw new SilklineError/);
  const map = JSON.parse(readFileSync(join(root, 'dist/chunks/core.js.map'), 'utf8'));
  assert.ok(map.sourcesContent.includes(text));
});

test("a module's own file in dist/ gives the same objects as the package's entry", () => {
  assert.equal(FromModule, SilklineError);
});

test('lib/ loads code only by import with a literal name', () => {
  // The command line and the workers import the user's spider by its path. The other two files only hold code as text.
  const exempt = [
    join('base', 'load-module.ts'),
    join('cli', 'scaffold', 'project-files.ts'),
    join('threads', 'start-worker.ts'),
  ];
  const computed = /\bcreateRequire\b|(?<![.\w])require\(|(?<![.\w`])import\((?!\s*'|\))/;
  const offenders = readdirSync(join(root, 'lib'), { recursive: true })
    .filter((file) => file.endsWith('.ts') && !exempt.includes(file))
    .filter((file) => computed.test(readFileSync(join(root, 'lib', file), 'utf8')));
  assert.deepEqual(offenders, []);
});

test('a deferred package does not run until it is used', async () => {
  // xmldom freezes its table of entities when it runs.
  const { stdout, stderr } = await runScript(`
    const { freeze } = Object;
    let ran = false;
    Object.freeze = (value) => ((ran ||= value?.Aacute !== undefined), freeze(value));
    const { parseXml } = await import('silkline');
    const before = ran;
    parseXml('<a/>').css('a').get();
    console.log(before, ran);`);
  assert.equal(stdout, 'false true\n', stderr);
});

test('each package that is compiled into dist/ has its licence there', () => {
  const read = (name) => readFileSync(join(root, 'dist/licenses', name), 'utf8');
  assert.match(read('inlined.md'), /^# htmlparser2 [\d.]+\n\nCopyright/m);
  assert.match(read('deferred.md'), /^# parse5 [\d.]+\n\nCopyright/m);
  assert.match(read('deferred.md'), /^# tldts [\d.]+\n\nCopyright/m);
});
