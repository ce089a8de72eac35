import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { test } from 'node:test';
import { crc32 } from 'node:zlib';
import fc from 'fast-check';
import { memberPaths, normalizeName } from '../../dist/media/unpack/member-paths.js';
import { decodeNames } from '../../dist/media/unpack/name-encoding.js';
import { archiveSite, tarOf, zipOf } from './archives.js';

const hex = (text) => Buffer.from(text, 'hex');

test('a member stays in its folder and replaces no other, and links are skipped', async (t) => {
  const cases = [
    ['../../../up.txt', 'up.txt'],
    ['/etc/root.txt', 'etc/root.txt'],
    ['C:\\..\\win\\a.txt', 'win/a.txt'],
    ['.. /b', '_/b'],
    ['..', '_-2'],
    ['con.txt', '_con.txt'],
    ['.silkline/x\x1b', '_.silkline/x_'],
    ['Same.txt', 'Same.txt'],
    ['same.TXT', 'same-2.TXT'],
    ['both', 'both-2'],
    ['both/a', 'both/a'],
    ['link/passwd', 'link/passwd'],
    [`${'a/'.repeat(40)}deep.txt`, 'deep.txt'],
  ];
  const entries = [...cases, ['__MACOSX/._a.txt', 'fork'], ['._b', 'fork']];
  const { folder, run } = await archiveSite(t, {
    'a.zip': zipOf([['link', '../..', { mode: 0o120777 }], ...entries]),
    'a.tar': await tarOf([
      ['link', '', { type: 'symlink', linkname: '../..' }],
      ['hard', '', { type: 'link', linkname: 'Same.txt' }],
      ['pipe', '', { type: 'fifo' }],
      ...entries,
    ]),
  });
  const expected = Object.fromEntries(cases.map(([, path]) => [path, path]));
  assert.deepEqual((await run()).found, { 'a.zip': expected, 'a.tar': expected });
  assert.deepEqual(readdirSync(dirname(folder)), ['store']);
  assert.deepEqual(readdirSync(folder).sort(), ['.silkline', 'full', 'unpacked']);
});

test('any names give safe and distinct paths', () => {
  const name = fc.string({
    unit: fc.constantFrom('a', 'A', '-2', '.', '..', '/', '\\', ' ', ':', '\0'),
    maxLength: 6,
  });
  const property = fc.property(fc.array(name, { maxLength: 30 }), (names) => {
    const paths = memberPaths(names.map(normalizeName)).map((path) => path.toLowerCase());
    assert.equal(new Set(paths).size, names.length);
    for (const path of paths) {
      assert.doesNotMatch(path, /(?:^|\/)[. ]*(?:\/|$)|[\\:\0]/);
      assert.ok(!paths.some((other) => other.startsWith(`${path}/`)));
    }
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('the code page of old names is guessed', async () => {
  const cases = [
    ['Größe.csv', '477294e1652e637376'], // cp437
    ['café.txt', '636166822e747874'], // cp437
    ['São Paulo.csv', '53c66f205061756c6f2e637376'], // cp850
    ['Příloha č. 1.doc', '50fda16c6f6861209f2e20312e646f63'], // cp852
    ['Übersicht.txt', 'dc62657273696368742e747874'], // cp1252
    ['Отчёт.txt', '8ee2e7f1e22e747874'], // cp866
    ['данные.csv', 'e4e0ededfbe52e637376'], // cp1251
    ['資料/報告書.pdf', '8e9197bf2f95f18d908f912e706466'], // cp932
    ['データ.csv', '8366815b835e2e637376'], // cp932
    ['表.txt', '955c2e747874'], // cp932
    ['数据/报告.pdf', 'cafdbedd2fb1a8b8e62e706466'], // gbk
    ['說明文件.txt', 'bba1a9faa4e5a5f32e747874'], // big5
    ['첨부파일.hwp', 'c3b7bacec6c4c0cf2e687770'], // cp949
  ];
  for (const [name, bytes] of cases) assert.deepEqual(await decodeNames([hex(bytes)], true), [name]);
  assert.deepEqual(await decodeNames([Buffer.from('Größe', 'latin1')], false), ['Größe']);
});

test('"encoding" overrides the guess, but not UTF-8', async (t) => {
  const version = Buffer.from([0x75, 0x70, 7, 0, 1, 0, 0, 0, 0]);
  version.writeUInt32LE(crc32('?'), 5);
  const { run } = await archiveSite(t, {
    // The second byte of this Shift_JIS character is a backslash.
    'old.zip': zipOf([
      [hex('955c2f955c'), '1'],
      ['é', '2', { flags: 0x800 }],
    ]),
    'extra.zip': zipOf([['?', '1', { extra: Buffer.concat([version, Buffer.from('Ж')]) }]]),
    'mac.zip': zipOf([['e\u0301', '1']]),
  });
  const { found } = await run({ unpack: { encoding: 'cp932' } });
  assert.deepEqual(Object.values(found), [{ '表/表': '1', é: '2' }, { Ж: '1' }, { é: '1' }]);
  assert.deepEqual((await run({ unpack: { encoding: 'cp437' } })).found['old.zip'], { 'ò/ò': '1', é: '2' });
});
