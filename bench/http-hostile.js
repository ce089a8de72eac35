// What a slow, strained or hostile server costs: node bench/http-hostile.js
import { setTimeout as sleep } from 'node:timers/promises';
import { brotliBomb, encoded, endless, gzipBomb, trickle } from '../test/http/support/bodies.js';
import { fetchAll } from '../test/http/support/crawl.js';
import { runScript } from '../test/support/crawling.js';
import { serve } from '../test/support/site.js';

const cleanups = [];
const scope = { after: (cleanup) => cleanups.push(cleanup) };
const pages = (site, count) => Array.from({ length: count }, (_, n) => site.url(`/${n}`));
const after = (ms) => () => sleep(ms, 'page', { ref: false });

const hostile = await serve(scope, {
  '/gzip-bomb': encoded('gzip', gzipBomb()),
  '/brotli-bomb': encoded('br', brotliBomb()),
  '/endless': endless(),
  '/trickle': trickle(1000),
});
for (const name of ['gzip-bomb', 'brotli-bomb', 'endless', 'trickle']) {
  const { stdout } = await runScript(`
    import { crawl } from 'silkline';
    const spider = { name: 'bench', start: '${hostile.url(`/${name}`)}', parse() {}, onError: ({ code }) => ({ code }) };
    const items = crawl(spider, { log: 'silent', timeout: ${name === 'trickle' ? 3000 : 60_000}, retries: 0 });
    const [{ code }] = await items.toArray();
    const { elapsed, peakMemory } = items.run.stats;
    console.log(code, 'after', elapsed, 'ms, in', Math.round(peakMemory / 1e6), 'MB');`);
  console.log(`${name}: ${stdout.trim()}`);
}

const quick = [];
for (let n = 1; n < 20; n++)
  quick.push(...pages(await serve(scope, after(50), { host: `127.0.0.${n}` }), 50));
const slow = pages(await serve(scope, after(5000), { host: '127.0.0.20' }), 5000);
for (const [name, start, options = {}] of [
  ['warming up', quick],
  ['19 hosts alone', quick],
  ['19 hosts alone, with the 24 slots that a slow host leaves', quick, { concurrency: 24 }],
  ['19 hosts behind 5,000 pages of one that takes 5 s', [...slow, ...quick]],
]) {
  const began = performance.now();
  let left = quick.length;
  const parse = ({ url }, run) => {
    if (url.includes('127.0.0.20') || --left > 0) return;
    console.log(`${name}: ${Math.round(performance.now() - began)} ms`);
    run.stop();
  };
  await fetchAll(start, options, { parse });
}

for (const capacity of [2, 6]) {
  const loads = [];
  let load = 0;
  const site = await serve(scope, async () => {
    loads.push(++load);
    await sleep(100 * Math.max(1, load / capacity));
    load--;
    return 'page';
  });
  await fetchAll(pages(site, 2000), { autoThrottle: true, perHost: 32, maxTime: 20_000 });
  const settled = loads.slice(loads.length >> 1);
  const mean = settled.reduce((sum, each) => sum + each) / settled.length;
  console.log(
    `autoThrottle, capacity ${capacity}: ${mean.toFixed(1)} at once, at most ${Math.max(...loads)}`,
  );
}
for (const cleanup of cleanups) cleanup();
