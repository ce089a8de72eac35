// The time and the memory that `onlyChanged` needs for many keys. Linux only.
// Usage: node bench/changes.js [keys] [ordered|random]
import { execFileSync } from 'node:child_process';
import { hash } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { crawl, onlyChanged } from 'silkline';
import { scratchFolder } from './support/measure.js';

/** The process's own memory in MB. The store's cached pages do not count, because the system can take them back. */
function ownMemory() {
  return Math.round(/RssAnon:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1] / 1024);
}

/** On day 2, of every 100 items one is new, one has changed and one is gone. */
function* itemsOf(count, order, day) {
  for (let n = 0; n < count; n++) {
    const id = day === 2 && n % 100 === 0 ? count + n : n;
    const name = order === 'random' ? hash('md5', String(id)) : id;
    const price = day === 2 && n % 100 === 1 ? 2 : 1;
    yield { url: `https://shop.example/products/${name}`, name: `Product ${id}`, price };
  }
}

async function work(store, count, order, day) {
  let peak = 0;
  const sample = () => {
    peak = Math.max(peak, ownMemory());
  };
  function* parse() {
    let n = 0;
    for (const item of itemsOf(count, order, day)) {
      if (n++ % 5000 === 0) sample();
      yield item;
    }
  }
  const timer = setInterval(sample, 100);
  const stages = (run) => [onlyChanged(run, { store, key: 'url' })];
  const items = crawl({ name: 'changes', start: 'data:text/html,', parse, stages }, { log: 'error' });
  for await (const _ of items);
  clearInterval(timer);
  const seconds = performance.now() / 1000;
  const disk = Math.round(statSync(join(store, 'known.mdb')).size / 1e6);
  console.log(
    `day ${day}: ${seconds.toFixed(1)} s, ${Math.round(count / seconds)} items/s, ${peak} MB of memory, ${disk} MB of disk`,
    items.run.stats.counters,
  );
}

const [first = '1000000', ...rest] = process.argv.slice(2);
if (first === '--work') await work(rest[0], Number(rest[1]), rest[2], Number(rest[3]));
else {
  const store = join(scratchFolder(), 'changes');
  for (const day of ['1', '2']) {
    const args = [import.meta.filename, '--work', store, first, rest[0] ?? 'ordered', day];
    execFileSync(process.execPath, args, { stdio: 'inherit' });
  }
}
