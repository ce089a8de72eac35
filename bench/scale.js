// How Silkline scales: ten times the pages, a million queued requests, an endless source, and 1,000 slow hosts.
//   node bench/scale.js [pages] [queue] [endless] [broad]
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { measure, shown, spread } from './support/measure.js';
import { serveSite } from './support/sites.js';

const contender = (name, ...args) => [
  process.execPath,
  join(import.meta.dirname, 'contenders', name),
  ...args,
];

async function thrice(command) {
  const runs = [];
  for (let round = 0; round < 3; round++) runs.push(await measure(command));
  return runs;
}

async function listen(host, handler) {
  const server = createServer({ keepAliveTimeout: 120_000 }, handler).listen({
    port: 0,
    host,
    backlog: 1024,
  });
  await once(server, 'listening');
  return { server, origin: `http://${host}:${server.address().port}` };
}

const parts = {
  async pages() {
    for (const site of ['shop', 'large-shop']) {
      const { url, stop } = await serveSite(site);
      const runs = await thrice(contender('silkline.js', url));
      stop();
      const pages = runs[0].output.trim().split('\n').length;
      const each = (spread(runs, 'wall').median / pages) * 1e6;
      console.log(`${pages} pages: ${each.toFixed(0)} µs a page, ${shown(spread(runs, 'memory'), 0)} MB`);
    }
  },

  async queue() {
    const { url, stop } = await serveSite('shop');
    for (const kind of ['links', 'data']) {
      const runs = await thrice(contender('million.js', url, kind));
      console.log(
        `${runs[0].output.trim()} queued requests (${kind}): ${shown(spread(runs, 'memory'), 0)} MB`,
      );
    }
    stop();
  },

  async endless() {
    const { url, stop } = await serveSite('shop');
    console.log(
      (
        await measure([process.execPath, '--expose-gc', ...contender('endless.js', url).slice(1)])
      ).output.trim(),
    );
    stop();
  },

  async broad() {
    const [hosts, pagesEach, latency] = [1000, 50, 100];
    const answer = (request, response) => {
      const page = Number(request.url.slice(1));
      const hrefs = [1, 2, 3, 4].map((n) => page * 4 + n).filter((to) => to < pagesEach);
      response.writeHead(Number.isNaN(page) ? 404 : 200, { 'content-type': 'text/html' });
      setTimeout(
        () =>
          response.end(`<title>${page}</title>${hrefs.map((to) => `<a href="/${to}">${to}</a>`).join('')}`),
        latency,
      );
    };
    const names = Array.from({ length: hosts }, (_, n) => `127.1.${Math.floor(n / 250)}.${(n % 250) + 1}`);
    const sites = await Promise.all(names.map((host) => listen(host, answer)));
    const runs = await thrice(contender('broad.js', ...sites.map(({ origin }) => `${origin}/0`)));
    const reports = runs.map(({ output }) => JSON.parse(output));
    if (reports.some(({ pages }) => pages !== hosts * pagesEach))
      throw new Error('The broad crawl missed pages.');
    const rates = runs.map(({ wall }) => ({ rate: (hosts * pagesEach) / wall }));
    const share = (spread(rates, 'rate').median / ((256 * 1000) / latency)) * 100;
    console.log(
      `Broad crawl: ${shown(spread(rates, 'rate'), 0)} pages a second, ${share.toFixed(0)}% of what the latency allows`,
    );
    console.log(`  ${shown(spread(runs, 'memory'), 0)} MB`);
    const idle = JSON.parse(
      (await measure(contender('broad.js', '--idle', ...sites.map(({ origin }) => `${origin}/49`)))).output,
    );
    console.log(`  Once idle: ${idle.sockets} sockets and ${idle.timers} timers after ${idle.after} s`);
    for (const { server } of sites) server.close().closeAllConnections();
  },
};

for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(parts)) await parts[name]();
