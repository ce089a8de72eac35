import { existsSync, readFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { createFile } from '../scaffold/create-file.js';
import { manifest, ownTarball } from '../scaffold/own-package.js';
import { PROJECT_FILES, packageJson, TEST_SCRIPT } from '../scaffold/project-files.js';
import { formatTable, print } from '../terminal/text.js';

export function run(folder: string): void {
  const tarball = `vendor/silkline-${manifest.version}.tgz`;
  const manifestPath = join(folder, 'package.json');
  const existing = existsSync(manifestPath) ? readFileSync(manifestPath, 'utf8') : undefined;
  const isInstalled = /"silkline"\s*:/.test(existing ?? '');
  const versions = { ...manifest.dependencies, ...manifest.devDependencies };
  const files = {
    'package.json': packageJson(basename(resolve(folder)), `file:${tarball}`, versions),
    ...PROJECT_FILES,
    ...(!isInstalled && { [tarball]: ownTarball() }),
  };
  const rows = Object.entries(files).map(([path, content]) => [
    createFile(join(folder, path), content) ? 'created' : 'kept',
    join(folder, path),
  ]);
  const install = existing === undefined ? 'npm install' : `npm install ./${tarball}`;
  const steps = [
    resolve(folder) !== process.cwd() && `cd ${/^[\w./-]+$/.test(folder) ? folder : JSON.stringify(folder)}`,
    (!isInstalled || !existsSync(join(folder, 'node_modules'))) && (isInstalled ? 'npm install' : install),
    'npx silkline crawl example',
    existing === undefined ? 'npm test' : TEST_SCRIPT,
  ];
  print(...formatTable(rows), '', 'Next:', ...steps.filter(Boolean).map((step) => `  ${step}`));
}
