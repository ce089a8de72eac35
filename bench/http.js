// The downloader against a bare undici.request loop, each a whole process: node bench/http.js [rounds]
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { promisify } from 'node:util';
import { gzipSync } from 'node:zlib';

const page = Buffer.from(`<title>Page</title>${'<p>Some words on a small page.</p>'.repeat(60)}`);
const zipped = gzipSync(page);

const clients = {
  silkline: ({ concurrency, perHost }) => `
    const { crawl } = await import('silkline');
    const spider = { name: 'bench', start: urls, parse: (response) => ({ size: response.body.length }) };
    const options = { concurrency: ${concurrency}, perHost: ${perHost}, log: 'warn', proxy: false };
    for await (const { size } of crawl(spider, options)) bytes += size;`,
  'undici.request': ({ concurrency }) => `
    const { request } = await import('undici');
    const { gunzipSync } = await import('node:zlib');
    const queue = urls.values();
    await Promise.all(Array.from({ length: ${concurrency} }, async () => {
      for (const url of queue) {
        const { headers, body } = await request(url);
        const whole = Buffer.from(await body.arrayBuffer());
        bytes += (headers['content-encoding'] ? gunzipSync(whole) : whole).length;
      }
    }));`,
};

const cases = [
  { name: '1 page', pages: 1, hosts: 1, concurrency: 8, perHost: 8, path: 'plain' },
  { name: '10,000 pages', pages: 10_000, hosts: 1, concurrency: 32, perHost: 32, path: 'plain' },
  {
    name: '10,000 pages, gzip, chunked',
    pages: 10_000,
    hosts: 1,
    concurrency: 32,
    perHost: 32,
    path: 'gzip',
  },
  { name: '10,000 pages, a cookie', pages: 10_000, hosts: 1, concurrency: 32, perHost: 32, path: 'cookie' },
  {
    name: '10,000 pages, 1,000 hosts',
    pages: 10_000,
    hosts: 1000,
    concurrency: 256,
    perHost: 8,
    path: 'plain',
  },
];

function answer({ url }, res) {
  res.setHeader('content-type', 'text/html');
  if (url === '/robots.txt') return res.end('User-agent: *\nDisallow: /private\n');
  if (url.startsWith('/gzip')) return res.writeHead(200, { 'content-encoding': 'gzip' }).end(zipped);
  if (url === '/cookie/0') res.setHeader('set-cookie', 'id=1; Path=/');
  res.end(page);
}

const servers = [];
for (let host = 0; host < 1000; host++) {
  servers.push(createServer(answer).listen(0, `127.0.${Math.floor(host / 250)}.${(host % 250) + 1}`));
  await once(servers[host], 'listening');
}
const origins = servers.map((server) => `http://${server.address().address}:${server.address().port}`);

async function measure(client, { pages, hosts, path, ...limits }) {
  const source = `
    const origins = ${JSON.stringify(origins.slice(0, hosts))};
    const urls = Array.from({ length: ${pages} }, (_, n) => origins[n % origins.length] + '/${path}/' + n);
    let bytes = 0;
    ${client(limits)}
    process.on('exit', () => console.log(JSON.stringify({ bytes, ...process.resourceUsage() })));`;
  const began = performance.now();
  const args = ['--input-type=module', '-e', source];
  const { stdout } = await promisify(execFile)(process.execPath, args, { cwd: import.meta.dirname });
  const { bytes, userCPUTime, systemCPUTime, maxRSS } = JSON.parse(stdout);
  if (bytes !== pages * page.length) throw new Error(`Got ${bytes} bytes instead of ${pages * page.length}`);
  return {
    wall: performance.now() - began,
    cpu: (userCPUTime + systemCPUTime) / 1000,
    memory: maxRSS / 1024,
  };
}

for (const each of cases) {
  console.log(each.name);
  for (const [name, client] of Object.entries(clients)) {
    const rounds = [];
    for (let round = 0; round < Number(process.argv[2] ?? 3); round++)
      rounds.push(await measure(client, each));
    const median = (key) =>
      Math.round(rounds.map((one) => one[key]).sort((a, b) => a - b)[rounds.length >> 1]);
    console.log(
      `  ${name.padEnd(15)} ${median('wall')} ms, ${median('cpu')} ms of CPU, ${median('memory')} MB`,
    );
  }
}
for (const server of servers) server.close();
