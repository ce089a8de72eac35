import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const here = (path) => join(import.meta.dirname, '..', path);
const script = (path) => (url) => [process.execPath, here(path), url];

function npmPeer(label, name, path) {
  const manifest = here(`peers/node_modules/${name}/package.json`);
  if (!existsSync(manifest)) return { label, missing: 'npm ci --prefix bench/peers' };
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
  const command = (url) => [
    python,
    '-B',
    '-m',
    'scrapy',
    'runspider',
    spider,
    '-a',
    `url=${url}`,
    '-o',
    '-:jsonlines',
  ];
  return { label: `Scrapy ${version.stdout.trim()}`, peer: true, command };
}

/** Each crawler with its `label`, and either `command(url)` or the line that installs it as `missing`. */
export const allContenders = {
  silkline: { label: 'Silkline', command: script('contenders/silkline.js') },
  bare: { label: 'Bare loop', command: script('contenders/bare.js') },
  floor: { label: 'Floor (no tree)', command: script('contenders/floor.js') },
  crawler: npmPeer('node-crawler', 'crawler', 'peers/node-crawler.js'),
  crawlee: npmPeer('Crawlee', '@crawlee/cheerio', 'peers/crawlee.js'),
  scrapy: scrapy(),
};
