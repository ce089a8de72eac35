// Writes a million items to Parquet and to xlsx, each in a process of its own, and prints the time and the peak memory.
//   node bench/tables.js [items]
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { crawl, writeTo } from 'silkline';

const [count, path] = [Number(process.argv[2] ?? 1e6), process.argv[3]];
const seconds = (milliseconds) => Number((milliseconds / 1000).toFixed(1));

function product(id) {
  return {
    id,
    url: `https://shop.example/lamps/${id}`,
    name: `Lamp "${id}", <green>`,
    price: id / 8,
    inStock: id % 3 > 0,
    seen: new Date(Date.UTC(2026, 0, 1) + id * 1000),
    tags: ['light', `room-${id % 20}`],
    seller: { name: `Seller ${id % 1000}`, rating: id % 5 },
  };
}

async function writeAll() {
  const began = performance.now();
  let yielded;
  function* parse() {
    for (let id = 0; id < count; id++) yield product(id);
    yielded = performance.now();
  }
  const spider = { name: 'tables', start: 'data:,', parse, stages: (run) => [writeTo(run, path)] };
  const items = crawl(spider, { log: 'warn' });
  await items.toArray();
  const ended = performance.now();
  const { stats } = items.run;
  if (stats.items !== count || stats.errors > 0) throw new Error('Items were lost.');
  return {
    'total s': seconds(ended - began),
    'conversion s': seconds(ended - yielded),
    'peak MB': Math.round(stats.peakMemory / 2 ** 20),
    'file MB': Math.round(statSync(path).size / 2 ** 20),
  };
}

if (path) console.log(JSON.stringify(await writeAll()));
else {
  const folder = mkdtempSync(join(tmpdir(), 'silkline-bench-'));
  const run = (format) =>
    execFileSync(process.execPath, [import.meta.filename, count, join(folder, `items.${format}`)]);
  try {
    // NDJSON shows what the crawl costs without a conversion.
    console.table(['ndjson', 'parquet', 'xlsx'].map((format) => ({ format, ...JSON.parse(run(format)) })));
  } finally {
    rmSync(folder, { recursive: true });
  }
}
