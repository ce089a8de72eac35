// What one Redis carries: node bench/redis.js [pages]
// Real workers crawl pages that a middleware makes up, so nothing is fetched and Redis does all that a crawl asks of it.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { CrawlResponse, crawl, request } from 'silkline';
import { randomId } from '../dist/jobs/redis/layout.js';
import { commandOf, scripts } from '../dist/jobs/redis/scripts.js';
import { startRedis } from '../test/support/redis.js';

const WORKERS = 2;
const SETTINGS = { appendonly: 'yes', 'hash-max-listpack-value': 1024 };
const SHAPES = [
  { name: 'one host, 10 links a page', hosts: 1, links: 10 },
  { name: '1,000 hosts, 10 links a page', hosts: 1000, links: 10 },
  { name: '1,000 hosts, 50 links a page', hosts: 1000, links: 50 },
];

function urlOf(page, hosts) {
  const host = page % hosts;
  return `http://127.1.${host >> 8}.${host & 255}/catalogue/category/some-product-name-${page}.html`;
}

/** Ten links of a page lead down a tree, and so are new. The others lead to pages that are known. */
async function work({ job, pages, hosts, links }) {
  const answer = async (given) => {
    const slot = await stream.run.limits.acquire(new URL(given.url).hostname, given);
    slot.sent();
    await new Promise(setImmediate);
    slot.release();
    return new CrawlResponse(given, { status: 200 });
  };
  function* parse(response) {
    const page = Number(/(\d+)\.html/.exec(response.url)[1]);
    for (let link = 1; link <= links; link++) {
      const child = page * 10 + link;
      const target = link <= 10 && child < pages ? child : (child * 7919) % (page + 1);
      yield request(urlOf(target, hosts));
    }
  }
  const options = { job, middleware: [answer], robots: false, log: 'warn', concurrency: 128, perHost: 128 };
  const stream = crawl({ name: 'bench', start: urlOf(0, hosts), parse }, options);
  await stream.toArray();
  process.send(stream.run.stats.pages, () => process.disconnect());
}

async function withRedis(measure, settings) {
  const cleanups = [];
  const redis = await startRedis(
    { after: (cleanup) => cleanups.push(cleanup) },
    { ...SETTINGS, ...settings },
  );
  const figure = async (name) => Number(new RegExp(`${name}:(\\S+)`).exec(await redis.command('INFO'))[1]);
  try {
    await measure(redis, figure);
  } finally {
    for (const cleanup of cleanups) await cleanup();
  }
}

async function busySeconds(figure) {
  return (await figure('used_cpu_sys_main_thread')) + (await figure('used_cpu_user_main_thread'));
}

function throughput(shape, pages) {
  return withRedis(async (redis, figure) => {
    const began = performance.now();
    const task = JSON.stringify({ ...shape, pages, job: redis.url });
    const workers = Array.from({ length: WORKERS }, () => fork(import.meta.filename, ['worker', task]));
    const counts = await Promise.all(workers.map((worker) => once(worker, 'message')));
    const seconds = (performance.now() - began) / 1000;
    const done = counts.reduce((sum, [count]) => sum + count, 0);
    if (done !== pages) throw new Error(`Crawled ${done} of ${pages} pages.`);
    const busy = await busySeconds(figure);
    const [rate, ceiling, cost] = [pages / seconds, pages / busy, (busy / pages) * 1e6].map(Math.round);
    console.log(
      `${shape.name}: ${rate} requests/s; Redis takes ${cost} µs each, so ${ceiling}/s fill its core`,
    );
  });
}

/** Queues followed requests, with the referrer that they carry, and leaves before any is due. */
function queueMemory(count, hosts, listpack) {
  return withRedis(
    async (redis, figure) => {
      const answer = (given) => new CrawlResponse(given, { status: 200 });
      function* parse() {
        for (let page = 1; page <= count; page++) yield request(urlOf(page, hosts));
      }
      const before = await figure('used_memory');
      const options = { job: redis.url, middleware: [answer], robots: false, log: 'warn', maxPages: 1 };
      await crawl({ name: 'bench', start: urlOf(0, hosts), parse }, options).toArray();
      const bytes = Math.round(((await figure('used_memory')) - before) / count);
      console.log(
        `a waiting request, ${count / hosts} to a host, hash-max-listpack-value ${listpack}: ${bytes} bytes`,
      );
    },
    { 'hash-max-listpack-value': listpack },
  );
}

/** A billion fingerprints put 60 into each of 2²⁴ buckets, so a few buckets that full show what each then costs. */
function fingerprints(perBucket) {
  const [claim, findSeen] = ['claim', 'findSeen'].map((name) => new Map(scripts).get(commandOf(name)));
  const buckets = 4096;
  const oneEach = () =>
    Array.from({ length: buckets }, (_, at) => at.toString(16).padStart(4, '0') + randomId().slice(4));
  return withRedis(async (redis, figure) => {
    const run = (script, args) => redis.command('EVAL', script, 0, 'bench:', '0 ', ...args);
    for (let round = 0; round < perBucket; round++)
      await run(
        claim,
        oneEach().flatMap((id) => [id, id]),
      );
    const bytes = (await redis.command('MEMORY', 'USAGE', 'bench:seen', 'SAMPLES', 0)) / buckets / perBucket;
    const before = await busySeconds(figure);
    for (let round = 0; round < 20; round++) await run(findSeen, oneEach());
    const cost = (((await busySeconds(figure)) - before) / buckets / 20) * 1e6;
    console.log(
      `a fingerprint, ${perBucket} to a bucket: ${bytes.toFixed(1)} bytes, and ${cost.toFixed(1)} µs to look up`,
    );
  });
}

if (process.argv[2] === 'worker') await work(JSON.parse(process.argv[3]));
else {
  for (const shape of SHAPES) await throughput(shape, Number(process.argv[2] ?? 15_000));
  for (const [hosts, listpack] of [
    [1, 64],
    [1, 1024],
    [20_000, 1024],
  ])
    await queueMemory(20_000, hosts, listpack);
  for (const perBucket of [1, 60]) await fingerprints(perBucket);
}
