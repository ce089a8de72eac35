import assert from 'node:assert/strict';
import { Readable } from 'node:stream';
import { test } from 'node:test';
import zlib from 'node:zlib';
import fc from 'fast-check';
import { splitAtFrames } from '../../dist/http/body/zstd-frames.js';
import { serve } from '../support/site.js';
import { encoded } from './support/bodies.js';
import { fetchAll } from './support/crawl.js';

/** A frame with a checksum, a skippable one, one of a raw block and a run, and an empty one. */
const FRAMES = [
  '28b52ffd24042100006f6e652000000000',
  '502a4d1802000000abcd',
  '28b52ffd005810000061622b000063',
  '28b52ffd2000010000',
].map((hex) => Buffer.from(hex, 'hex'));

test('however a body arrives, it is cut at the end of each frame', async () => {
  const frames = fc.array(fc.constantFrom(...FRAMES), { minLength: 1 });
  const property = fc.asyncProperty(frames, fc.integer({ min: 1, max: 60 }), async (given, size) => {
    const body = Buffer.concat(given);
    const chunks = Array.from({ length: Math.ceil(body.length / size) }, (_, n) =>
      body.subarray(n * size, (n + 1) * size),
    );
    const pieces = await Readable.from(splitAtFrames(Readable.from(chunks))).toArray();
    const ends = (parts) => parts.map((_, n) => Buffer.concat(parts.slice(0, n + 1)).length);
    assert.deepEqual(Buffer.concat(pieces), body);
    const cuts = ends(pieces);
    assert.ok(ends(given).every((end) => cuts.includes(end)));
  });
  await fc.assert(property, { seed: 1, numRuns: 100 });
});

const withZstd = { skip: !zlib.zstdCompressSync && 'zstd needs Node 22.15' };

test('zstd is read in several frames, without its end, empty, and before junk', withZstd, async (t) => {
  const pack = zlib.zstdCompressSync;
  const long = Array.from({ length: 60_000 }, (_, n) => (n * 7919) % 100_003).join(' ');
  const cases = [
    [[pack('one '), FRAMES[1], pack(long), FRAMES[2]], `one ${long}abccccc`],
    [[pack('one'), Buffer.from('\nsome junk')], 'one'],
    [[pack('one'), Buffer.from('\n')], 'one'],
    [[pack(long).subarray(0, -20)], long.slice(0, 256 * 1024)],
    [[], ''],
  ];
  const site = await serve(t, (req, res) =>
    encoded('zstd', Buffer.concat(cases[req.url.slice(1)][0]))(req, res),
  );
  for (const [n, [, text]] of cases.entries()) {
    for (const options of [{}, { onChunk() {} }]) {
      assert.ok((await fetchAll(site.url(`/${n}`), options)).texts[0] === text, `case ${n}`);
    }
  }
});
