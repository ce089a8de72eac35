// Rendered pages a second, beside Crawlee's PlaywrightCrawler on the same application and the same Chromium.
//   npm install --prefix bench/peers
//   node bench/render.js [--pages 200] [--passes 3] [--tabs 4] [--browser /usr/bin/chromium]
//   node --expose-gc bench/render.js --memory [--pages 1000]
// --memory runs Silkline alone, and reads the memory of Node and of the browser from Linux's /proc.
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { crawl } from 'silkline';

const ROWS = 20;
const SAMPLES = 10;
/** How much higher the peak of the second half of the pages may be than that of the first half. */
const MAX_GROWTH = 1.2;

const { values } = parseArgs({
  options: {
    pages: { type: 'string' },
    passes: { type: 'string', default: '3' },
    tabs: { type: 'string', default: '4' },
    browser: { type: 'string', default: '/usr/bin/chromium' },
    memory: { type: 'boolean' },
  },
});
const { browser, memory } = values;
const [pages, passes, tabs] = [values.pages ?? (memory ? 1000 : 200), values.passes, values.tabs].map(Number);

function stop(message) {
  console.error(message);
  process.exit(2);
}

if (![pages, passes, tabs].every((count) => Number.isInteger(count) && count > 0))
  stop('--pages, --passes and --tabs take a whole number from 1.');
if (!existsSync(browser)) stop(`There is no ${browser}. Give the path of Chromium with --browser.`);
if (memory && !globalThis.gc) stop('--memory needs: node --expose-gc bench/render.js --memory');
if (!memory && !existsSync(join(import.meta.dirname, 'peers/node_modules/@crawlee/playwright')))
  stop('The peers are missing. Run: npm install --prefix bench/peers');

// The application is an empty shell, a bundle of about 300 kB, a style sheet, and one JSON request for each page.
const filler = Array.from(
  { length: 6000 },
  (_, n) => `function part${n}(value) { return value * ${n} + 1; }`,
);
const FILES = {
  '/app.css': ['text/css', 'li { padding: 1em }'],
  '/app.js': [
    'text/javascript',
    `${filler.join('\n')}
    fetch('/api' + location.pathname).then((answer) => answer.json()).then((rows) => {
      root.innerHTML = rows.map((row) => '<li class="row">' + row + '</li>').join('');
    });`,
  ],
};
const SHELL =
  '<!doctype html><link rel="stylesheet" href="/app.css"><ul id="root"></ul><script src="/app.js"></script>';
let bundles = 0;

const server = createServer(({ url }, response) => {
  const send = (type, body, control = 'no-store') =>
    response.writeHead(200, { 'content-type': type, 'cache-control': control }).end(body);
  if (url === '/app.js') bundles++;
  if (FILES[url]) send(...FILES[url], 'max-age=3600');
  else if (url.startsWith('/page/')) send('text/html', SHELL);
  else if (url.startsWith('/api/'))
    send('application/json', JSON.stringify(Array.from({ length: ROWS }, (_, row) => `${url} ${row}`)));
  else response.writeHead(404).end();
});
await once(server.listen(0, '127.0.0.1'), 'listening');
const urls = Array.from(
  { length: pages },
  (_, page) => `http://127.0.0.1:${server.address().port}/page/${page}`,
);

async function renderWithSilkline(onPage) {
  const parse = (response) => ({ texts: response.css('li.row::text').getAll() });
  const options = { render: { waitFor: 'li.row' }, browser, browserPages: tabs, log: 'warn' };
  let rows = 0;
  for await (const { texts } of crawl({ name: 'render', start: urls, parse }, options)) {
    rows += texts.length;
    onPage?.(rows / ROWS);
  }
  return rows;
}

function checkRows(name, rows) {
  if (rows !== pages * ROWS) throw new Error(`${name} read ${rows} rows of ${pages * ROWS}.`);
}

/** The megabytes of a process's descendants, with shared memory counted once. */
function memoryBelow(id) {
  let total = 0;
  try {
    for (const task of readdirSync(`/proc/${id}/task`)) {
      for (const child of readFileSync(`/proc/${id}/task/${task}/children`, 'utf8').match(/\d+/g) ?? []) {
        const kilobytes =
          /^Pss:\s+(\d+)/m.exec(readFileSync(`/proc/${child}/smaps_rollup`, 'utf8'))?.[1] ?? 0;
        total += (kilobytes * 1024) / 1e6 + memoryBelow(child);
      }
    }
  } catch (error) {
    // A process or a thread can end while it is read.
    if (error.code !== 'ENOENT' && error.code !== 'ESRCH') throw error;
  }
  return total;
}

async function measureMemory() {
  const samples = [];
  const rows = await renderWithSilkline((done) => {
    if (done % Math.ceil(pages / SAMPLES) !== 0) return;
    globalThis.gc();
    const { heapUsed, external } = process.memoryUsage();
    const [node, chromium] = [(heapUsed + external) / 1e6, memoryBelow(process.pid)].map(Math.round);
    samples.push({ pages: done, 'Node, MB': node, 'Chromium, MB': chromium });
  });
  checkRows('Silkline', rows);
  console.table(samples);
  const half = Math.ceil(samples.length / 2);
  for (const column of ['Node, MB', 'Chromium, MB']) {
    const peak = (part) => Math.max(...part.map((sample) => sample[column]));
    if (peak(samples.slice(half)) <= peak(samples.slice(0, half)) * MAX_GROWTH) continue;
    console.error(`"${column}" is not flat.`);
    process.exitCode = 1;
  }
}

async function measureSpeed() {
  const { renderAll } = await import('./peers/crawlee-playwright.js');
  const contenders = { Silkline: renderWithSilkline, Crawlee: () => renderAll(urls, { browser, tabs }) };
  const best = {};
  // The contenders take turns, so that a change in the machine's load reaches both.
  for (let pass = 0; pass < passes; pass++) {
    for (const [name, render] of Object.entries(contenders)) {
      bundles = 0;
      const start = performance.now();
      checkRows(name, await render());
      const speed = Number(((pages * 1000) / (performance.now() - start)).toFixed(1));
      best[name] = { 'pages/s': Math.max(best[name]?.['pages/s'] ?? 0, speed), 'bundle downloads': bundles };
    }
  }
  console.log(`${pages} pages, ${tabs} at once, with the browser's start. The best of ${passes} passes.`);
  console.table(best);
  if (best.Silkline['pages/s'] >= best.Crawlee['pages/s']) return;
  console.error('Silkline must be at least level with Crawlee.');
  process.exitCode = 1;
}

await (memory ? measureMemory() : measureSpeed());
server.close();
