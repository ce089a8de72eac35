import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import sharp from 'sharp';
import { images } from 'silkline';
import { tempFolder } from '../support/programs.js';
import { serve } from '../support/site.js';
import { bytes, hits, listing, md5, sha1, store } from './storing.js';

const plain = (width, height, background = 'red') =>
  sharp({ create: { width, height, channels: 4, background } });
const noise = (side) =>
  sharp(randomBytes(side * side * 3), { raw: { width: side, height: side, channels: 3 } });

/** Serves `pictures` by name and stores them all for one item. */
async function storeAll(t, pictures, options = {}) {
  const routes = Object.entries(pictures).map(async ([name, made]) => [
    `/${name}`,
    bytes((await made.toBuffer?.()) ?? made, 'image/jpeg'),
  ]);
  const site = await serve(t, { '/': 'home', ...Object.fromEntries(await Promise.all(routes)) });
  const folder = tempFolder(t);
  const again = async (more) => {
    const result = await store(images, site, [{ image_urls: Object.keys(pictures) }], {
      store: folder,
      ...options,
      ...more,
    });
    return { ...result, stored: result.items[0].images };
  };
  const read = (path) => readFileSync(join(folder, path));
  const shape = (path) =>
    sharp(read(path))
      .metadata()
      .then(({ format, width, height }) => `${format} ${width}x${height}`);
  return { ...(await again()), site, folder, again, read, shape };
}

test('an image is stored as a JPEG with its size, and transparency lies on white', async (t) => {
  const { stored, site, read, shape } = await storeAll(t, { 'a.png': plain(40, 30, '#0000').png() });
  const path = `full/${sha1(site.url('/a.png'))}.jpg`;
  assert.deepEqual(stored, [
    { url: site.url('/a.png'), path, checksum: md5(read(path)), status: 'downloaded', width: 40, height: 30 },
  ]);
  assert.equal(await shape(path), 'jpeg 40x30');
  assert.deepEqual([...(await sharp(read(path)).raw().toBuffer()).subarray(0, 3)], [255, 255, 255]);
});

test('thumbnails keep the aspect ratio and never enlarge', async (t) => {
  const pictures = { wide: plain(200, 100).png(), thread: plain(2000, 1).png() };
  const { stored, site, shape } = await storeAll(t, pictures, {
    thumbs: { small: [50, 50], big: [500, 500] },
  });
  const id = sha1(site.url('/wide'));
  assert.deepEqual(stored[0].thumbs, { small: `thumbs/small/${id}.jpg`, big: `thumbs/big/${id}.jpg` });
  const shapes = await Promise.all(stored.flatMap(({ thumbs }) => Object.values(thumbs)).map(shape));
  assert.deepEqual(shapes, ['jpeg 50x25', 'jpeg 200x100', 'jpeg 50x1', 'jpeg 500x1']);
});

test('EXIF rotation comes before the size limits and the thumbnails', async (t) => {
  const top = { input: await plain(10, 40, 'blue').png().toBuffer(), left: 0, top: 0 };
  const turned = plain(80, 40).composite([top]).jpeg().withMetadata({ orientation: 6 });
  const pictures = { turned, low: plain(80, 40).jpeg(), narrow: plain(39, 80).jpeg() };
  const { stored, codes, shape, read } = await storeAll(t, pictures, {
    minWidth: 40,
    minHeight: 80,
    thumbs: { s: [20, 20] },
  });
  assert.deepEqual(codes, ['IMAGE_TOO_SMALL', 'IMAGE_TOO_SMALL']);
  assert.deepEqual(
    [stored[0].width, await shape(stored[0].path), await shape(stored[0].thumbs.s)],
    [40, 'jpeg 40x80', 'jpeg 10x20'],
  );
  const [red, , blue] = (await sharp(read(stored[0].path)).raw().toBuffer()).subarray(39 * 3);
  assert.ok(blue > 200 && red < 50, 'the left edge has become the top');
});

test('the format and the quality can be set', async (t) => {
  const png = await plain(30, 20, '#f008').png().toBuffer();
  for (const [format, kept] of [
    ['webp', 'webp'],
    ['png', 'png'],
    ['original', 'png'],
  ]) {
    const { stored, shape, read, again } = await storeAll(t, { 'a.gif': png }, { format });
    assert.ok(stored[0].path.endsWith(`.${kept}`));
    assert.equal(await shape(stored[0].path), `${kept} 30x20`);
    assert.ok((await sharp(read(stored[0].path)).metadata()).hasAlpha);
    if (format === 'original') assert.equal(stored[0].checksum, md5(png));
    assert.deepEqual((await again()).stored, [{ ...stored[0], status: 'uptodate' }]);
  }
  const jpeg = await noise(100).jpeg({ quality: 95 }).toBuffer();
  assert.equal((await storeAll(t, { a: jpeg })).stored[0].checksum, md5(jpeg));
  const { stored, read } = await storeAll(t, { a: jpeg }, { quality: 10 });
  assert.ok(read(stored[0].path).length < jpeg.length / 3);
});

test('a corrupt image, or a page served as one, fails its URL alone', async (t) => {
  const [jpeg, png] = await Promise.all([noise(300).jpeg().toBuffer(), noise(300).png().toBuffer()]);
  const broken = {
    'page.jpg': '<!doctype html><svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>',
    'random.jpg': Buffer.concat([Buffer.from([0xff, 0xd8, 0xff]), Buffer.alloc(3000, 7)]),
    'half.jpg': jpeg.subarray(0, jpeg.length >> 1),
    'nearly.jpg': jpeg.subarray(0, -200),
    'half.png': png.subarray(0, png.length >> 1),
    'holed.png': Buffer.from(png).fill(0, 5000, 6000),
  };
  const good = {
    'good.jpg': jpeg,
    'good.svg': '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>',
  };
  for (const format of ['jpeg', 'original']) {
    const { stored, errors, folder } = await storeAll(t, { ...broken, ...good }, { format });
    const failures = errors.map(({ url, code }) => `${url.split('/').pop()} ${code}`).sort();
    assert.deepEqual(
      failures,
      Object.keys(broken)
        .map((name) => `${name} INVALID_IMAGE`)
        .sort(),
    );
    assert.deepEqual(listing(folder), stored.map(({ path }) => path).sort());
    assert.equal(stored.length, 2);
  }
});

test('stray bytes that a browser passes over are no damage', async (t) => {
  const jpeg = await noise(64).jpeg().toBuffer();
  const at = jpeg.indexOf(Buffer.from([0xff, 0xc4]));
  const { stored, codes } = await storeAll(t, {
    a: Buffer.concat([jpeg.subarray(0, at), Buffer.alloc(3), jpeg.subarray(at)]),
  });
  assert.deepEqual([codes, stored.length], [[], 1]);
});

test('an image past the pixel limit is not decoded', async (t) => {
  const vast = '<svg xmlns="http://www.w3.org/2000/svg" width="30000" height="30000"/>';
  assert.deepEqual((await storeAll(t, { vast })).codes, ['IMAGE_TOO_LARGE']);
  const { codes, stored } = await storeAll(
    t,
    { a: plain(10, 10).png(), b: plain(10, 11).png() },
    { maxPixels: 100 },
  );
  assert.deepEqual([codes, stored.length], [['IMAGE_TOO_LARGE'], 1]);
});

test('a stored image gets new thumbnails without a download, and a damaged one is fetched again', async (t) => {
  const { stored, again, site, shape, folder } = await storeAll(t, { a: plain(60, 30).png() });
  const later = (await again({ thumbs: { s: [20, 20] } })).stored[0];
  assert.deepEqual(
    [later.status, later.width, await shape(later.thumbs.s), hits(site, '/a')],
    ['uptodate', 60, 'jpeg 20x10', 1],
  );
  assert.deepEqual((await again({ minWidth: 61 })).codes, ['IMAGE_TOO_SMALL']);
  writeFileSync(join(folder, stored[0].path), 'junk');
  assert.deepEqual((await again()).stored, stored);
  await assert.rejects(again({ thumbs: { '../up': [1, 1] } }), { code: 'INVALID_OPTION' });
});

test("an image in Scrapy's layout is reused", async (t) => {
  const site = await serve(t, { '/': 'home' });
  const folder = tempFolder(t);
  const [path, jpeg] = [`full/${sha1(site.url('/a.png?w=1'))}.jpg`, await plain(8, 6).jpeg().toBuffer()];
  mkdirSync(join(folder, 'full'));
  writeFileSync(join(folder, path), jpeg);
  const { items } = await store(images, site, [{ image_urls: ['/a.png?w=1'] }], { store: folder });
  assert.deepEqual(items[0].images, [
    { url: site.url('/a.png?w=1'), path, checksum: md5(jpeg), status: 'uptodate', width: 8, height: 6 },
  ]);
});

test("an image's own name ends as its stored format does", async (t) => {
  const pictures = { 'a.b.PNG': plain(4, 4).png(), 'c.jpeg': plain(4, 4).jpeg(), d: plain(4, 4).webp() };
  const { stored } = await storeAll(t, pictures, { path: ({ name }) => name });
  assert.deepEqual(
    stored.map(({ path }) => path),
    ['a.b.jpg', 'c.jpeg', 'd.jpg'],
  );
});
