const CONFIG = `import type { Options } from 'silkline';

// The options that all spiders share. A spider's own options override these, and flags override both.
// \`npx silkline options\` lists them all.
export default {
  perHost: 4,
} satisfies Options;
`;

const SPIDER = `import { defineSpider } from 'silkline';

const savedPage = new URL('../test/pages/example.html', import.meta.url);

// This spider reads a saved page, so it needs no network. To crawl a site, start \`npx silkline demo\` and run:
//   npx silkline crawl example -a url=http://127.0.0.1:8000/quotes/
export default defineSpider({
  name: 'example',
  start: (run) => run.args.url ?? savedPage,
  *parse(response) {
    for (const quote of response.css('div.quote')) {
      yield { text: quote.css('.text').text(), author: quote.css('.author').text() };
    }
    yield* response.followAll('li.next a');
  },
});
`;

const PAGE = `<!doctype html>
<title>Quotes</title>
<div class="quote">
  <span class="text">A web is one thread that kept coming back.</span>
  by <small class="author">The Spider</small>
</div>
<div class="quote">
  <span class="text">I have never been asked to slow down.</span>
  by <small class="author">The Snail</small>
</div>
<ul class="pager"><li class="next"><a href="?page=2">Next</a></li></ul>
`;

const TEST_INDEX = `// Loads every *.test.ts file below this folder. Node 20 and the Windows shell do not expand such a pattern.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

const folder = fileURLToPath(new URL('.', import.meta.url));
for (const name of readdirSync(folder, { recursive: true, encoding: 'utf8' }).sort()) {
  if (name.endsWith('.test.ts')) await import(pathToFileURL(join(folder, name)).href);
}
`;

const TEST = `import assert from 'node:assert/strict';
import { test } from 'node:test';
import { runCallback } from 'silkline/testing';
import example from '../spiders/example.js';

test('the example spider extracts the quotes and follows the next page', async () => {
  const { items, requests } = await runCallback(example, {
    url: 'https://example.com/quotes/',
    file: new URL('pages/example.html', import.meta.url),
  });
  assert.deepEqual(items[1], { text: 'I have never been asked to slow down.', author: 'The Snail' });
  assert.deepEqual(
    requests.map((request) => request.url),
    ['https://example.com/quotes/?page=2'],
  );
});
`;

const TSCONFIG = `{
  "compilerOptions": {
    "target": "es2023",
    "module": "preserve",
    "types": ["node"],
    "strict": true,
    "noEmit": true,
    "skipLibCheck": true
  },
  "include": ["silkline.config.ts", "spiders", "test"]
}
`;

/** The files of a new project by path, except for package.json. */
export const PROJECT_FILES: Readonly<Record<string, string>> = {
  'tsconfig.json': TSCONFIG,
  'silkline.config.ts': CONFIG,
  'spiders/example.ts': SPIDER,
  'test/index.ts': TEST_INDEX,
  'test/example.test.ts': TEST,
  'test/pages/example.html': PAGE,
  '.gitignore': 'node_modules/\njobs/\n',
};

export const TEST_SCRIPT = 'node --import jiti/register --test test/index.ts';

/**
 * The package.json of a new project. `versions` has the dependency versions that Silkline itself is built
 * with.
 */
export function packageJson(folderName: string, silkline: string, versions: Record<string, string>): string {
  const name = folderName
    .toLowerCase()
    .replace(/[^a-z\d]+/g, '-')
    .replace(/^-|-$/g, '');
  const manifest = {
    name: name === '' || name === 'silkline' ? 'crawler' : name,
    private: true,
    type: 'module',
    scripts: { start: 'silkline crawl example', test: TEST_SCRIPT, typecheck: 'tsc' },
    dependencies: { silkline },
    devDependencies: Object.fromEntries(
      ['@types/node', 'jiti', 'typescript'].map((each) => [each, versions[each]]),
    ),
  };
  return `${JSON.stringify(manifest, undefined, 2)}\n`;
}
