// Crawls a site that has a bad moment, and counts the items kept, the requests wasted and the time lost.
//   node bench/trouble.js [--pages 2000] [--seconds 5] [--troubles refused,502,429,limit] [--only silkline,scrapy]
// Each crawler keeps its own defaults for retries. `limit` allows `--rate` requests a second, without a burst.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { allContenders } from './support/contenders.js';
import { measure } from './support/measure.js';

const { values: flags } = parseArgs({
  options: {
    pages: { type: 'string', default: '2000' },
    seconds: { type: 'string', default: '5' },
    rate: { type: 'string', default: '50' },
    troubles: { type: 'string', default: 'refused,502,429,limit' },
    only: { type: 'string', default: 'silkline,crawlee,scrapy' },
  },
});
const [pages, seconds, rate] = [flags.pages, flags.seconds, flags.rate].map(Number);

const TITLES = {
  refused: `Connections are dropped for ${seconds} s`,
  502: `502 for ${seconds} s`,
  429: `429 without Retry-After for ${seconds} s`,
  limit: `429 above ${rate} requests a second`,
};

const index = Array.from({ length: pages - 1 }, (_, n) => `<a href="/p/${n}">${n}</a>`).join('');

/**
 * Serves the site. The trouble begins after a tenth of the pages. A closed port could not count the requests that it
 * refuses, so `refused` resets each connection instead.
 */
async function serve(trouble) {
  const site = { requests: 0 };
  let troubleEnds;
  let lastAllowed = -Infinity;
  function isTroubled(now) {
    if (trouble === undefined || site.requests <= pages / 10) return false;
    troubleEnds ??= now + seconds * 1000;
    if (trouble !== 'limit') return now < troubleEnds;
    if (now - lastAllowed < 1000 / rate) return true;
    lastAllowed = now;
    return false;
  }
  const server = createServer((req, res) => {
    if (req.url === '/robots.txt') return void res.writeHead(404).end();
    site.requests++;
    const html = { 'content-type': 'text/html' };
    if (!isTroubled(performance.now()))
      res.writeHead(200, html).end(`<title>Page</title>${req.url === '/' ? index : ''}`);
    else if (trouble === 'refused') req.socket.resetAndDestroy();
    else res.writeHead(Number(trouble) || 429, html).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  site.url = `http://127.0.0.1:${server.address().port}/`;
  site.stop = () => server.close().closeAllConnections();
  return site;
}

async function crawlThrough({ command }, trouble) {
  const site = await serve(trouble);
  const { output, wall } = await measure(command(site.url)).finally(site.stop);
  const lines = output.split('\n').filter(Boolean);
  const items = new Set(lines.map((line) => JSON.parse(line).url)).size;
  return { items, wasted: site.requests - items, wall };
}

const chosen = flags.only.split(',').map((name) => allContenders[name]);
const contenders = chosen.filter(({ missing }) => !missing);
console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}. One run each, ${pages} pages.`);
for (const { label, missing } of chosen) if (missing) console.log(`${label} is missing: ${missing}`);
console.log(
  'Time lost is the time beyond that of the same crawler on the healthy site. Giving up loses little time.',
);

const healthy = new Map();
for (const contender of contenders) healthy.set(contender, await crawlThrough(contender));
for (const trouble of flags.troubles.split(',')) {
  console.log(
    `\n| ${TITLES[trouble]} | Items kept | Requests wasted | Time lost, s |\n| --- | --- | --- | --- |`,
  );
  for (const contender of contenders) {
    const { items, wasted, wall } = await crawlThrough(contender, trouble);
    const lost = wall - healthy.get(contender).wall;
    console.log(`| ${contender.label} | ${items} | ${wasted} | ${lost.toFixed(1)} |`);
  }
}
