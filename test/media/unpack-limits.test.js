import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { extract } from '../../dist/media/unpack/extract.js';
import { tempFolder } from '../support/programs.js';
import { archiveSite, tarOf, zipOf } from './archives.js';
import { listing } from './storing.js';

const GOOD = ['good.txt', 'good'];
const MIB = 2 ** 20;
const { signal } = new AbortController();

test('a bad archive costs that one file, names the cause, and leaves nothing', async (t) => {
  const entries = [GOOD, ['b', randomBytes(100_000)]];
  const [zip, tar] = [zipOf(entries), await tarOf(entries)];
  const cases = {
    'cut.zip': [zip.subarray(0, -30), /truncated/],
    'crc.zip': [zipOf([GOOD, ['b', 'b', { crc: 1 }]]), /checksum/],
    'lying.zip': [zipOf([GOOD, ['b', Buffer.alloc(MIB), { size: 9 }]]), /larger than its header/],
    'locked.zip': [zipOf([GOOD, ['b', 'b', { flags: 1 }]]), /'b' is encrypted/],
    'lzma.zip': [zipOf([GOOD, ['b', 'b', { method: 14 }]]), /method 14/],
    'name.zip': [zipOf([['n'.repeat(5000)]]), /name is longer/],
    'login.zip': [Buffer.from('<html>Log in'), /content is text\/html/],
    'cut.tar': [tar.subarray(0, 50_000), /end of data/],
    'sparse.tar': [await tarOf([GOOD, ['b', 'b', { pax: { 'GNU.sparse.major': '1' } }]]), /sparse/],
    'cut.tgz': [gzipSync(tar).subarray(0, -4), /end of file/],
    'crc.gz': [gzipSync('text').fill(0, 16, 20), /data check/],
  };
  const downloads = Object.fromEntries(Object.entries(cases).map(([name, [body]]) => [name, body]));
  const { folder, run } = await archiveSite(t, { ...downloads, 'good.zip': zipOf([GOOD]) });
  const { found, errors } = await run();
  for (const [name, [, message]] of Object.entries(cases)) {
    assert.equal(found[name], 'INVALID_ARCHIVE', name);
    assert.match(errors.find(({ url }) => url.endsWith(name)).message, message);
  }
  assert.deepEqual([found['good.zip'], listing(folder).length], [{ 'good.txt': 'good' }, 2]);
  assert.deepEqual((await run({ unpack: { pattern: '*.txt' } })).found['locked.zip'], { 'good.txt': 'good' });
});

test('an archive past a limit is refused before any member is written', async (t) => {
  const file = join(tempFolder(t), 'archive');
  const [many, zeros] = [
    [GOOD, GOOD, GOOD],
    [GOOD, ['zeros', Buffer.alloc(2 * MIB)]],
  ];
  // It would expand to 8 GiB. Reading must stop at the ratio, long before `maxBytes`.
  const endless = Buffer.concat(Array(2048).fill(gzipSync(Buffer.alloc(4 * MIB))));
  const cases = [
    ['zip', zipOf(many), { maxMembers: 2 }, 'maxMembers'],
    ['x-tar', await tarOf(many), { maxMembers: 2 }, 'maxMembers'],
    ['zip', zipOf(many), { maxBytes: 11 }, 'maxBytes'],
    ['x-tar', await tarOf(many), { maxBytes: 11 }, 'maxBytes'],
    ['gzip', gzipSync('text'), { maxBytes: 3 }, 'maxBytes'],
    ['zip', zipOf(zeros), {}, 'maxRatio'],
    ['gzip', gzipSync(await tarOf(zeros)), { pattern: '*.txt' }, 'maxRatio'],
    ['gzip', endless, { maxBytes: 128 * MIB }, 'maxRatio'],
  ];
  for (const [type, body, options, limit] of cases) {
    writeFileSync(file, body);
    const refused = extract({ file, name: 'a', type: `application/${type}` }, options, assert.fail, signal);
    await assert.rejects(refused, { code: 'ARCHIVE_TOO_LARGE', message: new RegExp(`raise "${limit}"`) });
  }
  const { run } = await archiveSite(t, { 'many.zip': zipOf(many), 'zeros.zip': zipOf(zeros) });
  const counts = async (unpack) =>
    Object.values((await run({ unpack })).entries).map((entry) => entry?.members.length);
  assert.deepEqual(await counts({ maxMembers: 3, maxBytes: 12 }), [3, undefined]);
  assert.deepEqual(await counts({ pattern: '*.txt' }), [3, 1]);
  assert.deepEqual(await counts({ maxRatio: Infinity }), [3, 2]);
});

test('an archive with a changed byte or a cut gives the right content or a coded error', async (t) => {
  const folder = tempFolder(t);
  const [file, entries] = [join(folder, 'archive'), [GOOD, ['é'.repeat(60), 'good']]];
  const tar = await tarOf(entries.map((entry) => [...entry, { mtime: new Date(0) }]));
  const archives = { zip: zipOf(entries), 'x-tar': tar, gzip: gzipSync(tar) };
  const change = [fc.constantFrom(...Object.keys(archives)), fc.noBias(fc.nat()), fc.option(fc.nat(255))];
  const property = fc.asyncProperty(...change, async (type, position, byte) => {
    const body = Buffer.from(archives[type]);
    const at = position % body.length;
    writeFileSync(file, byte === null ? body.subarray(0, at) : body.fill(byte, at, at + 1));
    const source = { file, name: 'a.tgz', type: `application/${type}` };
    const result = await extract(source, {}, () => join(folder, 'member'), signal).catch((error) => error);
    if (Array.isArray(result)) assert.ok(result.every(({ size }) => size === 4));
    else assert.match(result.code, /^(?:INVALID_ARCHIVE|ARCHIVE_TOO_LARGE)$/);
  });
  await fc.assert(property, { seed: 1, numRuns: 150 });
});
