// Time and peak memory of the media stages and the database feeds, each case in a process of its own.
//   node bench/media.js [part of a case's name]
import { createHash, randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import sharp from 'sharp';
import { runScript } from '../test/support/crawling.js';
import { needsFtp, startFtp } from '../test/support/ftp.js';
import { needsPostgres, startPostgres } from '../test/support/postgres.js';
import { tempFolder } from '../test/support/programs.js';
import { startS3 } from '../test/support/s3.js';
import { serve } from '../test/support/site.js';

const MEBIBYTE = randomBytes(2 ** 20);
const large = () => Array(2048).fill(MEBIBYTE);
const photo = await sharp(MEBIBYTE.subarray(0, 160 * 120 * 3), {
  raw: { width: 160, height: 120, channels: 3 },
})
  .resize(1600)
  .jpeg()
  .toBuffer();

const routes = {
  '/': 'home',
  '/large.bin': (_req, res) => void pipeline(large(), res).catch(() => {}),
  '/small.bin': (_req, res) => void res.end(MEBIBYTE.subarray(0, 2000)),
  '/photo.jpg': (_req, res) => void res.end(photo),
};

const media = (stage, count, path, options) => ({
  count,
  item: `{ ${stage.slice(0, -1)}_urls: ['${path}?' + n] }`,
  stages: `[${stage}(run, ${options})]`,
  end: `for await (const item of items) if ((last = item.${stage}[0])) done++`,
});
const largeFile = (store) => ({
  ...media('files', 1, '/large.bin', JSON.stringify({ store })),
  checksum: large()
    .reduce((hash, part) => hash.update(part), createHash('md5'))
    .digest('hex'),
});
const rows = (target) => ({
  count: 1_000_000,
  item: "{ name: 'Product ' + n, price: n / 4, stock: n % 50, tags: ['a', 'b'] }",
  stages: '[]',
  end: `await pipeline(items, writeTo(items.run, '${target}?key=name')); done = items.run.stats.counters.rowsWritten`,
});

const cases = {
  '2 GiB file to a folder': (t) => largeFile(tempFolder(t)),
  '2 GiB file to S3': async (t) => largeFile((await startS3(t)).url()),
  '2 GiB file to FTP': async (t) => needsFtp.skip ?? largeFile((await startFtp(t)).url()),
  '5,000 small files': (t) => media('files', 5000, '/small.bin', JSON.stringify({ store: tempFolder(t) })),
  '50,000 small files': (t) => media('files', 50_000, '/small.bin', JSON.stringify({ store: tempFolder(t) })),
  '500 photos of 1600x1200 with a thumbnail': (t) =>
    media(
      'images',
      500,
      '/photo.jpg',
      JSON.stringify({ store: tempFolder(t), thumbs: { small: [100, 100] } }),
    ),
  '1,000,000 keyed rows to SQLite': (t) => rows(`sqlite:${join(tempFolder(t), 'items.db')}`),
  '1,000,000 keyed rows to PostgreSQL': async (t) => needsPostgres.skip ?? rows((await startPostgres(t)).url),
};

async function measure(t, { count, item, stages, end, checksum }) {
  const site = await serve(t, routes);
  const { stdout, stderr } = await runScript(
    `import { pipeline } from 'node:stream/promises';
    import { crawl, files, images, writeTo } from 'silkline';
    function* parse() { for (let n = 0; n < ${count}; n++) yield ${item}; }
    const items = crawl({ name: 'bench', start: '${site.url()}', parse, stages: (run) => ${stages} });
    let done = 0, last;
    ${end};
    console.log(JSON.stringify({ done, last, cpu: process.cpuUsage(), ...items.run.stats.toJSON() }));`,
    { timeout: 0 },
  );
  const { done, last, cpu, elapsed, peakMemory } = JSON.parse(stdout || '{}');
  if (done !== count || (checksum && last.checksum !== checksum))
    throw new Error(`A wrong result: ${stdout}${stderr}`);
  const seconds = (ms) => `${(ms / 1000).toFixed(1)} s`;
  return `${seconds(elapsed)}, ${seconds((cpu.user + cpu.system) / 1000)} of CPU, ${Math.round(peakMemory / 1e6)} MB`;
}

for (const [name, prepare] of Object.entries(cases)) {
  if (!name.includes(process.argv[2] ?? '')) continue;
  const cleanups = [];
  const t = { after: (cleanup) => cleanups.push(cleanup) };
  try {
    const plan = await prepare(t);
    console.log(`${name}: ${typeof plan === 'string' ? plan : await measure(t, plan)}`);
  } finally {
    for (const cleanup of cleanups) await cleanup();
  }
}
