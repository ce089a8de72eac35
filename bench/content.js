// From bytes to the main text: response.content() beside Readability on linkedom.
//   npm install --prefix bench/peers
//   node bench/content.js [--pages 200] [--passes 3] [folder]
// The folder holds pages in UTF-8, as .html or .html.gz. The default needs: apt-get install python3.11-doc
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { gunzipSync } from 'node:zlib';
import { CrawlResponse, request } from 'silkline';

const REQUIRED_RATIO = 3;
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { pages: { type: 'string', default: '200' }, passes: { type: 'string', default: '3' } },
});
const [folder = '/usr/share/doc/python3.11/html'] = positionals;
const [pages, passes] = [Number(values.pages), Number(values.passes)];

function stop(message) {
  console.error(message);
  process.exit(2);
}

if (![pages, passes].every((count) => Number.isInteger(count) && count > 0))
  stop('--pages and --passes take a whole number from 1.');
if (!existsSync(join(import.meta.dirname, 'peers/node_modules/linkedom')))
  stop('The peers are missing. Run: npm install --prefix bench/peers');
const { mainText } = await import('./peers/readability.js');

/** Pages taken evenly from the whole folder. */
function readPages() {
  const all = existsSync(folder) ? readdirSync(folder, { recursive: true }) : [];
  const files = all.filter((file) => /\.html?(?:\.gz)?$/.test(file)).sort();
  const count = Math.min(pages, files.length);
  return Array.from({ length: count }, (_, index) => {
    const file = files[Math.floor((index * files.length) / count)];
    const bytes = readFileSync(join(folder, file));
    return file.endsWith('.gz') ? gunzipSync(bytes) : bytes;
  });
}

function contentOf(body) {
  const headers = { 'content-type': 'text/html; charset=utf-8' };
  return new CrawlResponse(request('http://127.0.0.1/page'), { headers, body }).content();
}

const PEER = 'Readability on linkedom';
const OURS = 'content().text';
const CONTENDERS = {
  [OURS]: (body) => contentOf(body).text,
  'content().markdown': (body) => contentOf(body).markdown,
  [PEER]: mainText,
};

const bodies = readPages();
if (bodies.length === 0) stop(`${folder} has no .html or .html.gz files. Name a folder of saved pages.`);
const megabytes = bodies.reduce((sum, body) => sum + body.length, 0) / 1e6;

// The contenders take turns, so that a change in the machine's load reaches them all.
const best = {};
for (let pass = 0; pass < passes; pass++) {
  for (const [name, extract] of Object.entries(CONTENDERS)) {
    const start = performance.now();
    const characters = bodies.reduce((sum, body) => sum + extract(body).length, 0);
    best[name] = { ms: Math.min(best[name]?.ms ?? Infinity, performance.now() - start), characters };
  }
}

const rounded = (value) => Number(value.toFixed(1));
const rows = Object.entries(best).map(([name, { ms, characters }]) => [
  name,
  {
    'ms a page': rounded(ms / bodies.length),
    'MB/s': rounded((megabytes * 1000) / ms),
    'times as fast': rounded(best[PEER].ms / ms),
    characters,
  },
]);
console.log(`${bodies.length} pages, ${megabytes.toFixed(1)} MB, the best of ${passes} passes.`);
console.table(Object.fromEntries(rows));
if (best[PEER].ms < best[OURS].ms * REQUIRED_RATIO) {
  console.error(`${OURS} must be at least ${REQUIRED_RATIO} times as fast as ${PEER}.`);
  process.exitCode = 1;
}
