// Runs each recipe of docs/recipes.md, and checks what it produces.
import assert from 'node:assert/strict';
import { mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { transformSync } from 'rolldown/utils';
import { PRODUCTS } from '../dist/cli/demo-site/content.js';
import { demoSite, folderWith, main } from './cli/support.js';
import { withBrowser } from './http/render/support.js';
import { execute, ndjsonOf, root } from './support/crawling.js';

const [, ...sections] = readFileSync(join(root, 'docs/recipes.md'), 'utf8').split(/^## /m);
const tested = [];

/** Saves a recipe's spider in an empty folder. `run` runs its command, changed by `edit` if that is given. */
async function prepare(t, title) {
  const origin = await demoSite(t);
  const section = sections.find((each) => each.startsWith(`${title}\n`));
  const text = section.replaceAll('http://127.0.0.1:8000', origin);
  const block = (kind) => new RegExp(`^\`{3}${kind}\n(.*?)^\`{3}$`, 'ms').exec(text)[1];
  // Node loads JavaScript by itself, which saves starting a compiler in each process. docs.test.js checks the types.
  const [, name] = /^\/\/ (\S+)\.ts$/m.exec(block('ts'));
  const cwd = folderWith(t, { [`${name}.mjs`]: transformSync(`${name}.ts`, block('ts')).code });
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(root, join(cwd, 'node_modules/silkline'));
  const line = block('sh').replace(
    `silkline crawl ${name}.ts`,
    `'${process.execPath}' '${main}' crawl ${name}.mjs`,
  );
  const run = (edit = (command) => command) => execute('sh', ['-c', edit(line)], { cwd });
  const succeed = async () => {
    const { code, stdout, stderr } = await run();
    assert.equal(code, 0, stderr);
    assert.doesNotMatch(stderr, /^\S+ (warn|error) /m);
    return stdout;
  };
  return {
    origin,
    cwd,
    run,
    succeed,
    /** Runs the command, and checks that it prints the lines that the page shows. */
    async items() {
      const stdout = await succeed();
      for (const line of block('text').trimEnd().split('\n'))
        assert.ok(stdout.split('\n').includes(line), `${line} is not in\n${stdout}`);
      return ndjsonOf(stdout);
    },
    rows: (file) =>
      readFileSync(join(cwd, file), 'utf8')
        .trimEnd()
        .split('\n')
        .map((line) => line.split(',')),
  };
}

function recipe(title, check, options = {}) {
  tested.push(title);
  test(title, options, async (t) => check(await prepare(t, title), t));
}

const namesOf = (items) => items.map(({ name }) => name);

recipe('Pass data from a list to its detail pages', async ({ items }) => {
  assert.deepEqual(
    (await items()).map(({ sku, name }) => `${sku} ${name}`).sort(),
    PRODUCTS.map(({ id, name }) => `OUT-${100 + id} ${name}`),
  );
});

recipe('Query parameters and page numbers', async ({ items }) => {
  const found = await items();
  assert.deepEqual(namesOf(found), namesOf(PRODUCTS.filter(({ shelf }) => shelf === 'kettles')));
  assert.deepEqual(
    found.map(({ page }) => page),
    [1, 1, 2, 2, 3],
  );
});

recipe('A JSON API with a cursor', async ({ items }) => {
  assert.deepEqual(
    await items(),
    PRODUCTS.map(({ id, name, price }) => ({ id, name, price: Number(price) })),
  );
});

recipe('A login that can fail with status 200', async ({ items, run, origin }) => {
  assert.deepEqual((await items()).map(({ total }) => total).sort(), ['12.00', '24.00', '36.00']);

  const refusal = await fetch(`${origin}/signin`, { method: 'POST', body: 'password=wool' });
  assert.equal(refusal.status, 200);
  const { code, stdout, stderr } = await run((command) => command.replace('=silk ', '=wool '));
  assert.deepEqual({ code, stdout }, { code: 1, stdout: '' });
  assert.match(stderr, /The site says: Wrong user or password\./);
});

recipe('One image path in a CSV cell', async ({ succeed, rows, cwd }) => {
  await succeed();
  const [header, ...products] = rows('photos.csv');
  assert.deepEqual(header, ['name', 'image']);
  assert.deepEqual(products.map(([name]) => name).sort(), namesOf(PRODUCTS.slice(0, 8)).sort());
  assert.equal(new Set(products.map(([, path]) => path)).size, products.length);
  for (const [, path] of products) {
    assert.match(path, /^full\/[0-9a-f]+\.jpg$/);
    assert.equal(readFileSync(join(cwd, 'photos', path)).toString('hex', 0, 2), 'ffd8');
  }
});

recipe(
  'Infinite scroll',
  async ({ items }) => assert.deepEqual(namesOf(await items()), namesOf(PRODUCTS)),
  withBrowser,
);

recipe('A site as Markdown files', async ({ succeed, rows, cwd, origin }) => {
  await succeed();
  const [, ...pages] = rows('pages.csv');
  const markdownAt = (path) =>
    readFileSync(join(cwd, pages.find(([url]) => url === origin + path).at(-1)), 'utf8');
  assert.equal(readdirSync(join(cwd, 'pages')).length, pages.length);
  for (const { id, name } of PRODUCTS) assert.ok(markdownAt(`/outlet/${id}`).includes(`# ${name}`), name);
  assert.match(markdownAt('/outlet/guide'), /^# How to choose a kettle\n/);
  assert.doesNotMatch(markdownAt('/outlet/guide'), /Free delivery|All offers/);
});

recipe('A daily price watch', async ({ succeed, items }, t) => {
  assert.deepEqual(
    ndjsonOf(await succeed()).map(({ change }) => change),
    PRODUCTS.map(() => 'added'),
  );

  // The demo site runs in this process, so this changes the price that it serves.
  const [kettle] = PRODUCTS;
  const { price } = kettle;
  t.after(() => Object.assign(kettle, { price }));
  kettle.price = '7.50';
  assert.deepEqual(namesOf(await items()), ['Red kettle']);
  assert.equal(await succeed(), '');
});

test('every recipe has a test', () => {
  assert.deepEqual(
    sections.map((section) => section.split('\n', 1)[0]),
    tested,
  );
});
