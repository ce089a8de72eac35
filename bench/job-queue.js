// The memory that a job folder needs for a long queue, and the time that it takes to resume. Linux only.
// Usage: node bench/job-queue.js [requests] [callback|start|hosts|start-hosts]
import { execFile } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { CrawlResponse, crawl, readJob, request } from 'silkline';

const SHAPES = {
  callback: 'from one callback, on one host',
  start: 'from start with startFirst, on one host',
  hosts: 'from one callback, each on a host of its own',
  'start-hosts': 'from start with startFirst, each on a host of its own',
};

/** Every address is a loopback one. */
function urlOf(shape, n) {
  const host = shape.endsWith('hosts') ? `127.${1 + (n >> 16)}.${(n >> 8) & 255}.${n & 255}` : '127.0.0.1';
  return `http://${host}/catalogue/product-${n}.html`;
}

function cpuTime() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** Fills the job, or resumes it for 1,000 pages. A middleware answers every request, so nothing is sent. */
async function work(phase, shape, count, job) {
  function* all() {
    for (let n = 0; n < count; n++) yield request(urlOf(shape, n), { callback: 'page' });
    items.run.stop('filled');
  }
  const start = shape.startsWith('start') ? all : 'http://127.0.0.1/';
  const answer = async (asked) => new CrawlResponse(asked, { status: 200 });
  const spider = { name: 'queue', start, parse: all, callbacks: { page() {} } };
  const options = { job, log: 'error', robots: false, startFirst: true, middleware: [answer] };
  const items = crawl(spider, phase === 'resume' ? { ...options, maxPages: 1000 } : options);
  let first;
  items.run.on('request', () => (first ??= [performance.now(), cpuTime()]));
  await items.toArray();
  console.log(JSON.stringify({ first, cpu: cpuTime() }));
}

/** Watches from outside, since the process blocks while it writes. */
async function measure(...args) {
  const began = performance.now();
  const running = promisify(execFile)(process.execPath, [import.meta.filename, '--work', ...args]);
  let peak = 0;
  const watch = setInterval(() => {
    const status = readFileSync(`/proc/${running.child.pid}/status`, 'utf8');
    peak = Math.max(peak, Number(/RssAnon:\s*(\d+)/.exec(status)?.[1] ?? 0) * 1024);
  }, 10);
  running.child.on('exit', () => clearInterval(watch));
  const { stdout } = await running;
  return { peak: `${Math.round(peak / 1e6)} MB`, ...JSON.parse(stdout), took: performance.now() - began };
}

const seconds = (ms) => `${(ms / 1000).toFixed(2)} s`;

async function main(count = 5_000_000, ...shapes) {
  for (const shape of shapes.length > 0 ? shapes : Object.keys(SHAPES)) {
    const job = mkdtempSync(join(tmpdir(), 'silkline-bench-'));
    try {
      const fill = await measure('fill', shape, count, job);
      const { queued } = await readJob(job);
      const disk = Math.round(statSync(join(job, 'store.mdb')).size / 1e6);
      const resume = await measure('resume', shape, count, job);
      console.log(`${queued.toLocaleString('en')} queued requests, ${SHAPES[shape]}`);
      console.log(
        `  queueing: ${seconds(fill.took)} (${seconds(fill.cpu)} of CPU), ${fill.peak} of private memory, ${disk} MB on disk`,
      );
      console.log(
        `  resuming: first request ${seconds(resume.first[0])} (${seconds(resume.first[1])} of CPU) after the process began, ${resume.peak}`,
      );
    } finally {
      rmSync(job, { recursive: true });
    }
  }
}

const [mode, phase, shape, count, job] = process.argv.slice(2);
if (mode === '--work') await work(phase, shape, Number(count), job);
else await main(...process.argv.slice(2));
