// What is in the snapshot has been released, and must keep working. After an addition: npm run snapshot
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { execute, root } from './support/crawling.js';
import { declarationsOf } from './support/declarations.js';

async function helpOf(...command) {
  return (await execute(process.execPath, ['dist/cli/main.js', ...command, '--help'])).stdout;
}

async function commands() {
  const list = /^Commands:\n((?: .*\n)+)/m.exec(await helpOf())[1];
  const names = [...list.matchAll(/^ {2}([a-z]+)/gm)]
    .map(([, name]) => name)
    .filter((name) => name !== 'help');
  const lines = names.sort().map(async (name) => {
    const flags = (await helpOf(name)).match(/(?<=^ {2})-\S+(?: -\S+)?(?: <[^>]+>)?/gm);
    return `silkline ${name}\n${flags
      .sort()
      .map((flag) => `    ${flag}\n`)
      .join('')}`;
  });
  return (await Promise.all(lines)).join('');
}

test('the public API and the flags are those of the snapshot', async () => {
  const entries = ['index', 'testing'].map((name) => declarationsOf(join(root, `dist/${name}.d.ts`)));
  const actual = [
    `# Exports of silkline\n${entries[0].names.join('\n')}\n`,
    `# Exports of silkline/testing\n${entries[1].names.join('\n')}\n`,
    `# Commands\n${await commands()}`,
    `# Declarations\n${[...new Set(entries.flatMap((entry) => entry.declarations))].join('')}`,
  ].join('\n');
  const snapshot = join(root, 'test/public-api.txt');
  if (process.argv.includes('--update')) writeFileSync(snapshot, actual);
  assert.equal(actual, readFileSync(snapshot, 'utf8'));
});
