import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const here = (path) => join(import.meta.dirname, '..', path);
const script =
  (path) =>
  (url, fields = '') => [process.execPath, here(path), url, fields];

function npmPeer(label, name, path) {
  const manifest = here(`peers/node_modules/${name}/package.json`);
  if (!existsSync(manifest)) return { label, missing: 'npm install --prefix bench/peers' };
  return {
    label: `${label} ${JSON.parse(readFileSync(manifest)).version}`,
    peer: true,
    command: script(path),
  };
}

function scrapy() {
  const python = '/usr/bin/python3';
  const version = spawnSync(python, ['-c', 'import scrapy; print(scrapy.__version__)'], { encoding: 'utf8' });
  if (version.status !== 0) return { label: 'Scrapy', missing: 'apt-get install python3-scrapy' };
  const spider = here('peers/scrapy_spider.py');
  const command = (url, fields = '') => [
    python,
    '-B',
    '-m',
    'scrapy',
    'runspider',
    spider,
    '-a',
    `url=${url}`,
    '-a',
    `fields=${fields}`,
    '-o',
    '-:jsonlines',
  ];
  return { label: `Scrapy ${version.stdout.trim()}`, peer: true, command };
}

/** Each crawler with its `label`, and either `command(url, fields)` or the line that installs it as `missing`. */
export const allContenders = {
  silkline: { label: 'Silkline', command: script('contenders/silkline.js') },
  bare: { label: 'Bare loop', command: script('contenders/bare.js') },
  floor: { label: 'Floor (no tree)', command: script('contenders/floor.js'), noFields: true },
  crawler: npmPeer('node-crawler', 'crawler', 'peers/node-crawler.js'),
  crawlee: npmPeer('Crawlee', '@crawlee/cheerio', 'peers/crawlee.js'),
  scrapy: scrapy(),
  'spider-rs': {
    ...npmPeer('spider-rs', '@spider-rs/spider-rs', 'peers/spider-rs.js'),
    peer: false,
    urlsOnly: true,
    // Its list also has the URLs that were no page, such as broken links.
    listsAllLinks: true,
    // It can hang.
    seconds: 30,
  },
};

function markdown(threads) {
  const settings = ['concurrency=16', 'perHost=16', `threads=${threads}`].flatMap((each) => ['-s', each]);
  return (url) => [
    process.execPath,
    here('../dist/cli/main.js'),
    'crawl',
    url,
    '--extract',
    'markdown',
    ...settings,
  ];
}

/** The crawlers that give each page's main content. */
export const contentContenders = {
  silkline: { label: 'Silkline', command: markdown(1), urlsOnly: true },
  threads: { label: 'Silkline, 2 threads', command: markdown(2), urlsOnly: true },
  crawlee: {
    ...npmPeer('Readability on Crawlee', '@crawlee/linkedom', 'peers/crawlee-readability.js'),
    urlsOnly: true,
  },
};
