// Crawls every URL on the command line. With --idle it then keeps the run open, and counts what is still held.
import { createHook } from 'node:async_hooks';
import { readdirSync, readlinkSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { crawl } from 'silkline';

const idle = process.argv[2] === '--idle';
const report = {};

// Node lists no unreferenced timer, so they are counted as they come and go.
const timers = new Set();
const hook = createHook({
  init: (id, type) => type === 'Timeout' && timers.add(id),
  destroy: (id) => timers.delete(id),
});
if (idle) hook.enable();

function sockets() {
  const kinds = readdirSync('/proc/self/fd').map((fd) => {
    try {
      return readlinkSync(`/proc/self/fd/${fd}`);
    } catch {
      return '';
    }
  });
  return kinds.filter((kind) => kind.startsWith('socket:')).length;
}

const spider = {
  name: 'broad',
  async *start(run) {
    yield* process.argv.slice(idle ? 3 : 2);
    if (!idle) return;
    await run.idle();
    report.after = 10;
    await sleep(report.after * 1000);
    await new Promise(setImmediate);
    await new Promise(setImmediate);
    Object.assign(report, { sockets: sockets(), timers: timers.size });
  },
  *parse(response) {
    yield { title: response.css('title::text').get() };
    yield* response.followAll('a');
  },
};

report.pages = (await crawl(spider, { concurrency: 256 }).toArray()).length;
console.log(JSON.stringify(report));
