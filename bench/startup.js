// Compares the start-up of this build with another: node bench/startup.js <folder of the other build> [rounds]
// The two builds take turns, so a busy machine slows both alike. Each figure is the median of whole processes.
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';

const [other, rounds = '21'] = process.argv.slice(2);
if (other === undefined || !(Number(rounds) >= 1)) {
  console.error('Usage: node bench/startup.js <folder of another built checkout> [rounds]');
  process.exit(2);
}
const builds = [resolve(other), join(import.meta.dirname, '..')];

const server = createServer((request, response) => {
  if (request.url === '/robots.txt') response.writeHead(404).end();
  else response.setHeader('content-type', 'text/html').end('<!doctype html><h1>Title</h1><p>Text</p>');
}).listen(0, '127.0.0.1');
await once(server, 'listening');
const url = `http://127.0.0.1:${server.address().port}/`;

const script = (source) => ['--input-type=module', '-e', source];
const crawlOf = (value) =>
  script(`
    import { crawl } from 'silkline';
    const parse = (response) => ({ value: ${value} });
    const items = await crawl({ name: 'startup', start: '${url}', parse }, { log: 'silent' }).toArray();
    if (!items[0]?.value) throw new Error('The crawl gave no item.');`);

const CASES = {
  'import only': script("import 'silkline';"),
  'one page, CSS': crawlOf("response.css('h1::text').get()"),
  'one page, CSS and XPath': crawlOf("response.css('h1::text').get() + response.xpath('//p/text()').get()"),
  'silkline crawl': ['dist/cli/main.js', 'crawl', url],
  'silkline --help': ['dist/cli/main.js', '--help'],
};

const REPORT_CPU = `data:text/javascript,process.on('exit', () => {
  const { user, system } = process.cpuUsage();
  process.stderr.write('cpu=' + (user + system));
});`;

async function measure(cwd, args) {
  const began = performance.now();
  const { stderr } = await promisify(execFile)(process.execPath, ['--import', REPORT_CPU, ...args], { cwd });
  return { wall: performance.now() - began, cpu: Number(/cpu=(\d+)$/.exec(stderr)[1]) / 1000 };
}

const median = (samples, key) =>
  Math.round(samples.map((sample) => sample[key]).sort((a, b) => a - b)[samples.length >> 1]);

const table = {};
for (const [name, args] of Object.entries(CASES)) {
  const samples = builds.map(() => []);
  for (let round = 0; round < Number(rounds); round++) {
    for (const [index, folder] of builds.entries()) samples[index].push(await measure(folder, args));
  }
  table[name] = {};
  for (const key of ['wall', 'cpu']) {
    const [before, after] = samples.map((each) => median(each, key));
    Object.assign(table[name], {
      [`${key} other`]: before,
      [`${key} this`]: after,
      [`${key} change`]: after - before,
    });
  }
}
server.close();
console.log('Milliseconds:');
console.table(table);
