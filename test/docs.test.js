// Every ```ts block of the README and the manual is type-checked, as are the examples; ```ts run blocks also run.
import assert from 'node:assert/strict';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { after, before, describe, test } from 'node:test';
import { serveDemoSite } from '../dist/cli/demo-site/server.js';
import { withBrowser } from './http/render/support.js';
import { execute, root } from './support/crawling.js';

const pages = ['README.md', ...readdirSync(join(root, 'docs')).map((name) => `docs/${name}`)]
  .filter((page) => page.endsWith('.md') && existsSync(join(root, page)))
  .map((page) => ({ page, text: readFileSync(join(root, page), 'utf8') }));

const blocks = pages.flatMap(({ page, text }) =>
  [...text.matchAll(/^```ts( run)?\n(.*?)^```$/gms)].map((found) => {
    const line = text.slice(0, found.index).split('\n').length;
    return {
      name: `${page.replace(/^docs\/|\.md$/g, '')}-line-${line}`,
      runs: Boolean(found[1]),
      code: found[2],
    };
  }),
);

describe('the code in the docs', { concurrency: 2 }, () => {
  const folder = mkdtempSync(join(tmpdir(), 'silkline-docs-'));
  let demo;
  let compiled;

  before(async () => {
    demo = await serveDemoSite();
    mkdirSync(join(folder, 'node_modules'));
    symlinkSync(root, join(folder, 'node_modules/silkline'));
    for (const name of readdirSync(join(root, 'node_modules'))) {
      symlinkSync(join(root, 'node_modules', name), join(folder, 'node_modules', name));
    }
    for (const { name, code } of blocks) {
      writeFileSync(join(folder, `${name}.mts`), code.replaceAll('http://127.0.0.1:8000', demo.origin));
    }
    const compilerOptions = {
      strict: true,
      module: 'nodenext',
      target: 'es2023',
      types: ['node'],
      skipLibCheck: true,
    };
    writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions, include: ['*.mts'] }));
    compiled = await execute(join(root, 'node_modules/.bin/tsc'), ['-p', folder]);
  });

  after(() => {
    demo.server.close();
    rmSync(folder, { recursive: true });
  });

  test('passes strict type checking', () => {
    assert.ok(blocks.length > 0);
    assert.equal(compiled.code, 0, compiled.stdout);
  });

  for (const { name } of blocks.filter((block) => block.runs)) {
    const renders = name.startsWith('rendering-');
    test(`${name} runs without an error`, renders ? withBrowser : {}, async () => {
      const cwd = join(folder, name);
      mkdirSync(cwd);
      const { code, stdout, stderr } = await execute(process.execPath, [join(folder, `${name}.mjs`)], {
        cwd,
      });
      assert.equal(code, 0, stderr);
      assert.doesNotMatch(stderr, / error .*(threw|yielded|has no callback)/);
      if (!renders) return;
      // A page that fails to render, or renders empty, does not change the exit code.
      assert.doesNotMatch(stderr, / (warn|error) /);
      assert.doesNotMatch(stdout, /\[\]|: 0\b/);
    });
  }
});

test('the examples pass strict type checking', async () => {
  const { code, stdout } = await execute(join(root, 'node_modules/.bin/tsc'), ['-p', 'examples']);
  assert.equal(code, 0, stdout);
});

const withoutCode = (text) => text.replace(/^```.*?^```$/gms, '');

test('every link between the pages leads somewhere', () => {
  const broken = pages.flatMap(({ page, text }) =>
    [...withoutCode(text).matchAll(/\]\((?!https?:|#)([^)#\s]+)[^)]*\)/g)]
      .filter(([, target]) => !existsSync(join(root, dirname(page), target)))
      .map(([, target]) => `${page}: ${target}`),
  );
  assert.deepEqual(broken, []);
});

/** The anchors that GitHub gives to a page's headings. A repeated heading gets `-1`, `-2` and so on. */
function anchorsOf(text) {
  const anchors = new Set();
  for (const [, heading] of withoutCode(text).matchAll(/^#{1,6} +(.*?) *$/gm)) {
    const slug = heading
      .replace(/\[([^\]]*)\]\([^)]*\)/g, '$1')
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-');
    let anchor = slug;
    for (let repeat = 1; anchors.has(anchor); repeat++) anchor = `${slug}-${repeat}`;
    anchors.add(anchor);
  }
  return anchors;
}

test('every anchor in a link between the pages is a heading', () => {
  const links = pages.flatMap(({ page, text }) =>
    [...withoutCode(text).matchAll(/\]\((?!https?:)([^)#\s]+\.md)?#([^)\s]*)\)/g)].map(
      ([, target, anchor]) => ({ page, target: target ? join(dirname(page), target) : page, anchor }),
    ),
  );
  assert.ok(links.length > 0);
  const broken = links
    .filter(({ target, anchor }) => !anchorsOf(readFileSync(join(root, target), 'utf8')).has(anchor))
    .map(({ page, target, anchor }) => `${page}: ${target}#${anchor}`);
  assert.deepEqual(broken, []);
});
