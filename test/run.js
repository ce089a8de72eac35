// Runs every *.test.js under test/, or under the folders given. Node 20's runner takes no glob.
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import './support/programs.js';

const folders = process.argv.length > 2 ? process.argv.slice(2) : [import.meta.dirname];
const files = folders.flatMap((folder) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => name.endsWith('.test.js') && !name.includes('fixtures'))
    .map((name) => join(folder, name)),
);
const flags = ['--test', '--test-reporter=spec', '--test-concurrency=3', '--test-timeout=300000'];
process.exitCode = spawnSync(process.execPath, [...flags, ...files], { stdio: 'inherit' }).status ?? 1;
