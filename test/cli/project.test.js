import assert from 'node:assert/strict';
import { mkdirSync, readdirSync, readFileSync, renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { execute, root } from '../support/crawling.js';
import { demoSite, folderWith, main, silkline, spider } from './support.js';

/** What `npm install` does, without a registry: unpacks the project's tarball and borrows the other packages. */
async function install(cwd) {
  const { silkline: source } = JSON.parse(readFileSync(join(cwd, 'package.json'))).dependencies;
  assert.match(source, /^file:vendor\/silkline-.*\.tgz$/);
  assert.equal((await execute('tar', ['xzf', source.slice('file:'.length)], { cwd })).code, 0);
  mkdirSync(join(cwd, 'node_modules'));
  renameSync(join(cwd, 'package'), join(cwd, 'node_modules/silkline'));
  for (const name of readdirSync(join(root, 'node_modules')).filter((each) => each !== '.cache')) {
    symlinkSync(join(root, 'node_modules', name), join(cwd, 'node_modules', name));
  }
}

describe('a project', { concurrency: 2 }, () => {
  test('init makes a project that runs, and generate adds spiders that do', async (t) => {
    const site = await demoSite(t);
    const folder = folderWith(t);
    assert.equal((await silkline(['init', 'My Crawler'], { cwd: folder })).code, 0);
    const cwd = join(folder, 'My Crawler');
    assert.equal((await silkline(['crawl', 'example'], { cwd })).items.length, 2);
    await install(cwd);
    const installed = (...args) =>
      execute(process.execPath, ['node_modules/silkline/dist/cli/main.js', ...args], { cwd });

    const kinds = {
      basic: ['/quotes/', 3],
      rules: ['/shop/', 20],
      sitemap: ['/', 20],
      'xml-feed': ['/feed.xml', 20],
      'csv-feed': ['/prices.csv', 20],
    };
    for (const [kind, [path]] of Object.entries(kinds)) {
      await installed('generate', kind, site + path, '--template', kind);
    }
    // This compiles every spider in one process, and the crawls find them in the cache.
    assert.equal((await installed('list')).stdout, 'basic\ncsv-feed\nexample\nrules\nsitemap\nxml-feed\n');
    for (const [kind, [, count]] of Object.entries(kinds)) {
      const { stdout, stderr } = await installed('crawl', kind, '-s', 'maxItems=20');
      assert.equal(stdout.trimEnd().split('\n').length, count, stderr);
    }
    const checked = await execute(join(root, 'node_modules/.bin/tsc'), [], { cwd });
    assert.equal(checked.code, 0, checked.stdout);
  });

  test('the tutorial does what it says', async (t) => {
    const page = readFileSync(join(root, 'docs/tutorial.md'), 'utf8');
    const text = page.replaceAll('http://127.0.0.1:8000', await demoSite(t));
    const blocks = (kind) =>
      [...text.matchAll(new RegExp(`^\`{3}${kind}\n(.*?)^\`{3}$`, 'gms'))].map(([, code]) => code);
    const [, ...steps] = blocks('sh');
    const folder = folderWith(t);
    const project = join(folder, 'my-crawler');
    const env = { ...process.env, NODE_TEST_CONTEXT: undefined, npm_config_update_notifier: 'false' };
    const session = blocks('console')[0]
      .split('\n')
      .filter((line) => line.trim() && line.trim() !== '…');
    const isTyped = (line) => line.startsWith('silkline> ');
    const input = session
      .filter(isTyped)
      .map((line) => line.slice('silkline> '.length))
      .join('\n');
    let [cwd, printed] = [folder, ''];
    for (const line of steps.join('').replaceAll('\\\n', '').trim().split('\n')) {
      if (line.includes(' parse ')) writeFileSync(join(cwd, 'spiders/shop.ts'), blocks('ts')[0]);
      if (line === 'npm test') writeFileSync(join(cwd, 'test/shop.test.ts'), blocks('js')[0]);
      if (line === 'cd my-crawler') cwd = project;
      else if (line === 'npm install') await install(cwd);
      else {
        const command = line.replace('npx silkline', `node '${main}'`).replace('delay=200', 'delay=1');
        const { code, stdout, stderr } = await execute('sh', ['-c', command], {
          cwd,
          env,
          input: line.includes(' shell ') ? input : undefined,
        });
        assert.equal(code, 0, `${line}\n${stdout}${stderr}`);
        printed += stdout;
      }
    }
    for (const line of session.filter((each) => !isTyped(each))) assert.ok(printed.includes(line), line);
    assert.match(printed, /pass 2\n. fail 0/);
    const lines = (path) => readFileSync(join(folder, path), 'utf8').trimEnd().split('\n').length;
    assert.deepEqual(
      ['quotes.csv', 'my-crawler/shop.csv', 'my-crawler/shop.ndjson'].map(lines),
      [13, 21, 20],
    );
  });

  test('init and generate overwrite nothing', async (t) => {
    const mine = { 'package.json': '{}', 'silkline.config.ts': '// mine', 'spiders/shop.js': '// mine' };
    const cwd = folderWith(t, mine);
    assert.match(
      (await silkline(['init', '.'], { cwd })).stdout,
      /kept +package.json.*npm install \.\/vendor\/silkline/s,
    );
    assert.match(
      (await silkline(['generate', 'shop', 'http://127.0.0.1/'], { cwd })).stderr,
      /shop.js exists already/,
    );
    assert.equal((await silkline(['generate', '../up', 'http://127.0.0.1/'], { cwd })).code, 2);
    for (const [path, text] of Object.entries(mine))
      assert.equal(readFileSync(join(cwd, path), 'utf8'), text);
  });

  test('a spider is found by name beside a helper and a broken file, and a mistyped name gets the nearest', async (t) => {
    const cwd = folderWith(t, {
      'spiders/a.mjs': spider('data:,'),
      'spiders/helper.mjs': 'export const a = 1;',
    });
    assert.match(
      (await silkline(['crawl', 'tset'], { cwd })).stderr,
      /no spider named "tset". Did you mean "test"/,
    );
    writeFileSync(join(cwd, 'spiders/broken.mjs'), 'throw new Error("oops");');
    assert.equal((await silkline(['crawl', 'test'], { cwd })).items.length, 1);
    const { code, stdout, stderr } = await silkline(['list'], { cwd });
    assert.deepEqual([code, stdout], [1, 'test\n']);
    assert.match(stderr, /broken.mjs.*oops/);
  });
});
