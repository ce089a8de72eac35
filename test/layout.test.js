// A folder of lib/ imports only from the floors below its own, and from its own.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { root } from './support/crawling.js';

const FLOORS = [
  ['base'],
  ['select'],
  ['extract'],
  ['model'],
  ['contracts', 'curl'],
  ['frontier', 'http', 'storage'],
  ['jobs'],
  ['core'],
  ['stages', 'spiders', 'items', 'media', 'export', 'shell', 'status'],
  ['threads'],
  ['index', 'crawl', 'run', 'worker'],
  ['testing'],
  ['cli'],
];
const folderOf = (path) => path.split(/[/.]/)[0];
const floorOf = (path) => FLOORS.findIndex((names) => names.includes(folderOf(path)));

const imports = readdirSync(join(root, 'lib'), { recursive: true })
  .filter((file) => file.endsWith('.ts'))
  .flatMap((file) =>
    [...readFileSync(join(root, 'lib', file), 'utf8').matchAll(/(?:from |import\()'(\.[^']*\.js)'/g)].map(
      ([, target]) => [file, join(dirname(file), target)],
    ),
  );

test('imports point down the floors', () => {
  const allowed = ([file, target]) => {
    const [from, to] = [floorOf(file), floorOf(target)];
    const wiring = !file.includes('/') && from === to;
    return to >= 0 && (to < from || wiring || folderOf(file) === folderOf(target));
  };
  assert.ok(imports.length > 100);
  assert.deepEqual(
    imports.filter((each) => !allowed(each)),
    [],
  );
});

/** The groups of files that import each other, directly or through others. */
function circles() {
  const targets = new Map();
  for (const [file, target] of imports)
    targets.set(file, [...(targets.get(file) ?? []), target.replace(/js$/, 'ts')]);
  const reach = new Map();
  for (const file of targets.keys()) {
    const found = new Set(targets.get(file));
    for (const each of found) for (const next of targets.get(each) ?? []) found.add(next);
    reach.set(file, found);
  }
  const groupOf = (file) =>
    [...reach.get(file)]
      .filter((other) => reach.get(other)?.has(file))
      .sort()
      .join(' ');
  return [...new Set([...reach.keys()].map(groupOf))].filter(Boolean);
}

test('only request, response and callback import each other in a circle, type imports included', () => {
  assert.deepEqual(circles(), ['model/callback.ts model/request.ts model/response.ts']);
});

test('the command line reaches the crawler through the public API, and a short list of other modules', () => {
  const allowed = [
    ...['cli/', 'base/', 'shell/', 'testing/', 'testing.js', 'index.js'],
    ...[
      'core/context.js',
      'core/shared.js',
      'status/report.js',
      'http/render/app-shell.js',
      'model/render-options.js',
    ],
  ];
  const inner = ([file, target]) =>
    file.startsWith('cli/') && !allowed.some((start) => target.startsWith(start));
  assert.deepEqual(imports.filter(inner), []);
});
