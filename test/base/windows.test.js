import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join, win32 } from 'node:path';
import { test } from 'node:test';
import { renameOver, renameOverSync } from '../../dist/base/rename.js';
import { TEST_SCRIPT } from '../../dist/cli/scaffold/project-files.js';
import { nearestExisting } from '../../dist/export/database/sqlite-connection.js';
import { root } from '../support/crawling.js';
import { tempFolder } from '../support/programs.js';

const renames = {
  renameOver: [renameOver, fs.promises, 'rename'],
  renameOverSync: [renameOverSync, fs, 'renameSync'],
};

for (const [name, [rename, owner, method]] of Object.entries(renames)) {
  test(`${name} waits for an open file, on Windows only`, async (t) => {
    const [from, to] = ['new', 'old'].map((file) => join(tempFolder(t), file));
    for (const file of [from, to]) fs.writeFileSync(file, file);
    const real = owner[method];
    const codes = [];
    t.mock.method(owner, method, (...paths) => {
      if (codes.length > 0) throw Object.assign(new Error('in use'), { code: codes.shift() });
      return real(...paths);
    });
    codes.push('EPERM');
    await assert.rejects(async () => rename(from, to, 'linux'), { code: 'EPERM' });
    codes.push('ENOENT');
    await assert.rejects(async () => rename(from, to, 'win32'), { code: 'ENOENT' });
    codes.push('EPERM', 'EBUSY', 'EACCES');
    await rename(from, to, 'win32');
    assert.equal(fs.readFileSync(to, 'utf8'), from);
  });
}

test('no other code renames a local file', () => {
  const lib = join(root, 'lib');
  const importsRename = /import \{[^}]*\brename(?:Sync)?\b[^}]*\} from 'node:fs/;
  const found = fs
    .readdirSync(lib, { recursive: true })
    .filter((file) => file.endsWith('.ts') && importsRename.test(fs.readFileSync(join(lib, file), 'utf8')));
  assert.deepEqual(found, [], 'Use renameOver or renameOverSync from lib/base/rename.ts.');
});

test('the search for a SQLite file ends at a missing drive or share', () => {
  const exists = (path) => path === 'C:\\';
  assert.equal(nearestExisting('C:\\data\\new\\items.db', exists, win32), 'C:\\');
  assert.throws(() => nearestExisting('Z:\\data\\items.db', exists, win32), /Z:\\ does not exist/);
  assert.throws(() => nearestExisting('\\\\nas\\share\\a\\items.db', exists, win32), /nas\\share\\ does not/);
});

test("a new project's test script needs no shell expansion", () => {
  assert.match(TEST_SCRIPT, /^[\w ./-]+$/);
});
