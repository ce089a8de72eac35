// Crawls a generated shop without an archive, with `warc` and with `replay`, each in a process of its own.
//   node bench/warc.js [pages] [kilobytes of a page]
import { mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { runScript } from '../test/support/crawling.js';
import { links, serve } from '../test/support/site.js';

const [pages, kilobytes] = [Number(process.argv[2] ?? 50_000), Number(process.argv[3] ?? 30)];

/** Markup with varied words, so that it does not compress much better than a real page. */
function filler() {
  let seed = 1;
  const word = () => {
    seed = (seed * 48_271) % 2_147_483_647;
    return ((seed % 800) * 7919).toString(36);
  };
  let text = '';
  while (text.length < kilobytes * 1000)
    text += `<div class="row"><p class="text">${Array.from({ length: 12 }, word).join(' ')}</p></div>\n`;
  return text;
}

const text = filler();
const cleanups = [];
const site = await serve({ after: (cleanup) => cleanups.push(cleanup) }, ({ url }) => {
  const id = Number(url.slice(1));
  const children = [1, 2, 3, 4].map((step) => id * 4 + step).filter((next) => next < pages);
  site.log.length = 0;
  return `<h1>Product ${id}</h1>${links(...children.map((next) => `/${next}`))}${text}`;
});

async function measure(options) {
  const { stdout, stderr } = await runScript(
    `import { crawl } from 'silkline';
    function* parse(response) {
      yield { name: response.css('h1::text').get() };
      yield* response.followAll('a');
    }
    const began = performance.now();
    const items = crawl({ name: 'bench', start: '${site.url('/0')}', parse }, ${JSON.stringify({ perHost: 16, ...options })});
    let done = 0, opening;
    items.run.on('open', () => (opening = performance.now() - began));
    for await (const item of items) if (item.name) done++;
    const { peakMemory } = items.run.stats;
    console.log(JSON.stringify({ done, opening, total: performance.now() - began, cpu: process.cpuUsage(), peakMemory }));`,
    { timeout: 0 },
  );
  const { done, opening, total, cpu, peakMemory } = JSON.parse(stdout || '{}');
  if (done !== pages) throw new Error(`A wrong result: ${stdout}${stderr}`);
  return {
    'pages/s': Math.round((pages * 1000) / total),
    'opening s': Number((opening / 1000).toFixed(2)),
    'CPU ms/page': Number(((cpu.user + cpu.system) / 1000 / pages).toFixed(2)),
    'peak MB': Math.round(peakMemory / 2 ** 20),
  };
}

const folder = mkdtempSync(join(tmpdir(), 'silkline-bench-'));
const archive = join(folder, 'shop.warc.gz');
try {
  console.table({
    'no archive': await measure({}),
    warc: await measure({ warc: archive }),
    replay: await measure({ replay: archive }),
  });
  console.log(
    `${pages} pages of ${kilobytes} kB, in an archive of ${(statSync(archive).size / 2 ** 20).toFixed(1)} MB`,
  );
} finally {
  rmSync(folder, { recursive: true });
  for (const cleanup of cleanups) cleanup();
}
