// Exports a million items in every format, each in a process of its own, and prints its speed and memory.
//   node bench/export.js [items]
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { crawl, defineItem, writeTo } from 'silkline';

const Product = defineItem({
  id: {},
  name: {},
  price: { serializer: (price) => price.toFixed(2) },
  tags: {},
  seen: {},
});
const plain = (id) => ({
  id,
  name: `Lamp "${id}", <green>`,
  price: id / 8,
  tags: ['a', 'b'],
  seen: '2026-01-01',
});
const KINDS = {
  plain,
  declared: (id) => Product(plain(id)),
  'late column': (id, count) => (id === count - 1 ? { ...plain(id), late: true } : plain(id)),
};
const CASES = [
  ...['ndjson', 'ndjson.gz', 'json', 'csv', 'xml'].map((format) => [format, 'plain']),
  ['csv', 'late column'],
  ['ndjson', 'declared'],
];

const [count, path, kind] = [Number(process.argv[2] ?? 1e6), ...process.argv.slice(3)];
const peak = () => Math.round(process.resourceUsage().maxRSS / 1024);

async function exportAll() {
  let early;
  function* parse() {
    for (let id = 0; id < count; id++) {
      if (id === count >> 2) early = peak();
      yield KINDS[kind](id, count);
    }
  }
  const spider = { name: 'export', start: 'data:,', parse, stages: (run) => [writeTo(run, path)] };
  const began = performance.now();
  const items = crawl(spider, { log: 'warn' });
  await items.toArray();
  if (items.run.stats.items !== count || items.run.stats.errors > 0) throw new Error('Items were lost.');
  return {
    'items/s': Math.round((count * 1000) / (performance.now() - began)),
    'peak MB at 25%': early,
    'peak MB at end': peak(),
    'file MB': Math.round(statSync(path).size / 2 ** 20),
  };
}

function measure([format, items]) {
  const folder = mkdtempSync(join(tmpdir(), 'silkline-bench-'));
  try {
    const args = [import.meta.filename, count, join(folder, `items.${format}`), items];
    return { format, items, ...JSON.parse(execFileSync(process.execPath, args)) };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

if (path) console.log(JSON.stringify(await exportAll()));
else console.table(CASES.map(measure));
