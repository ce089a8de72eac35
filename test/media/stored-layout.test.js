// Stores that users have filled look like this, so every release must pass it with these values as they are.
import assert from 'node:assert/strict';
import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import sharp from 'sharp';
import { files, images, request } from 'silkline';
import { SITE, servedAt } from '../jobs/folder/support/fixture-spider.js';
import { crawlAll } from '../support/crawling.js';
import { tempFolder } from '../support/programs.js';
import { serve } from '../support/site.js';
import { bytes } from './storing.js';

const PICTURE = '<svg xmlns="http://www.w3.org/2000/svg" width="8" height="6"/>';
const ROUTES = { '/': 'page', '/a.svg': bytes(PICTURE, 'image/svg+xml'), '*': bytes('text', 'text/plain') };

/** Fills three stores below `folder`. Gives the item, and what was asked of the site. */
async function fill(t, folder) {
  const site = await serve(t, ROUTES);
  const item = {
    file_urls: ['/a.txt#top', '/b[1].pdf?v=2', request(`${SITE}/export`, { body: 'a=1' })],
    image_urls: ['/a.svg'],
    named_urls: ['/1/a.txt', '/2/a.txt'],
  };
  const named = { urlsField: 'named_urls', resultField: 'named', concurrency: 1 };
  const stages = (run) => [
    files(run, { store: join(folder, 'files') }),
    images(run, { store: join(folder, 'images'), thumbs: { small: [4, 4] } }),
    files(run, { store: join(folder, 'named'), path: ({ name }) => `Docs/${name}`, ...named }),
  ];
  const options = { robots: false, middleware: [servedAt(site.origin)] };
  const { items, errors } = await crawlAll({ start: `${SITE}/`, parse: () => item, stages }, options);
  return { item: items[0], errors, asked: site.paths() };
}

const [FIRST, SECOND] = [
  '92bdcd2193ef2d507896735bac907d57dbd992fe',
  '15cadb9b48ea2f27937aa45b713848da43ebb8da',
];

function record(from, path) {
  const response = { url: SITE + from, status: 200, headers: { 'content-type': 'text/plain' } };
  return `${JSON.stringify({ name: 'a.txt', type: 'text/plain', response, path })}\n`;
}

const TEXTS = {
  'files/full/1b00997b3f852bddf582fdf8364cfdd3a3dd930b': 'text',
  'files/full/6d0c20857a7ccaf16cfa2e40504c50f508007df6.txt': 'text',
  'files/full/ddbfda8128c421e1d5de880e3ce594820539ef78.pdf': 'text',
  [`named/.silkline/files/15/${SECOND}`]: record('/2/a.txt', 'Docs/a-15cadb9b.txt'),
  [`named/.silkline/files/92/${FIRST}`]: record('/1/a.txt', 'Docs/a.txt'),
  'named/.silkline/paths/65/65f126222824cf020eddc88313b526ee88ec61ec': `files/${SECOND}\n`,
  'named/.silkline/paths/e5/e584a5d4af345d89bbe742e0f4f5202048719af4': `files/${FIRST}\n`,
  'named/Docs/a-15cadb9b.txt': 'text',
  'named/Docs/a.txt': 'text',
};
const PICTURES = ['full', 'thumbs/small'].map(
  (kind) => `images/${kind}/42a2309f60e4fa557dc3510ae8d291b8da400650.jpg`,
);

test('a store is written in the layout that it has always had', async (t) => {
  const folder = tempFolder(t);
  await fill(t, folder);
  const paths = readdirSync(folder, { recursive: true }).filter((path) =>
    statSync(join(folder, path)).isFile(),
  );
  assert.deepEqual(paths.sort(), [...Object.keys(TEXTS), ...PICTURES].sort());
  for (const [path, text] of Object.entries(TEXTS)) {
    // The server's other headers differ from run to run.
    assert.equal(readFileSync(join(folder, path), 'utf8').replace(/,"date":[^}]*/, ''), text);
  }
});

test('a store in that layout is reused without a download', async (t) => {
  const folder = tempFolder(t);
  const jpeg = await sharp(Buffer.from(PICTURE)).jpeg().toBuffer();
  for (const [path, content] of [...Object.entries(TEXTS), ...PICTURES.map((path) => [path, jpeg])]) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
  const { item, errors, asked } = await fill(t, folder);
  assert.deepEqual({ errors, asked }, { errors: [], asked: ['/'] });
  assert.deepEqual(
    item.named.map(({ path }) => path),
    ['Docs/a.txt', 'Docs/a-15cadb9b.txt'],
  );
});
