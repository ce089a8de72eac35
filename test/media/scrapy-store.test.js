import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { test } from 'node:test';
import { files } from 'silkline';
import { execute, ndjsonOf } from '../support/crawling.js';
import { needs, tempFolder } from '../support/programs.js';
import { serve } from '../support/site.js';
import { store } from './storing.js';

const PYTHON = '/usr/bin/python3';
const found =
  spawnSync(PYTHON, ['-c', 'import importlib.util as u; exit(not u.find_spec("scrapy"))']).status === 0;
const SPIDER = `
import json, sys, scrapy
from scrapy.crawler import CrawlerProcess
folder, start, *urls = sys.argv[1:]
class Files(scrapy.Spider):
    name = 'files'
    start_urls = [start]
    def parse(self, response):
        yield {'file_urls': urls}
process = CrawlerProcess({
    'ITEM_PIPELINES': {'scrapy.pipelines.files.FilesPipeline': 1}, 'FILES_STORE': folder, 'LOG_LEVEL': 'ERROR',
    'FEEDS': {'stdout:': {'format': 'jsonlines'}}, 'TELNETCONSOLE_ENABLED': False, 'HTTPPROXY_ENABLED': False})
process.crawl(Files)
process.start()
`;

test('a store that Scrapy filled is reused', needs(found, 'python3-scrapy'), async (t) => {
  const site = await serve(t, { '*': (req) => req.url });
  const usual = [
    '/a.pdf',
    '/b.docx',
    '/plain',
    '/run.php?id=3',
    '/get?f=c.zip',
    '/UP.PDF',
    '/é ü.txt',
    '/x[1]|^.txt',
    '/list?a[]={1}&b=c.csv',
    '/d.tar.gz',
  ];
  const odd = [
    '/e.pdf?v=2',
    '/f.JPEG',
    '/g.pdf#page=2',
    '/h.unknown',
    '/i.tar.bz2',
    '/j.php',
    '/k.png?as=l.gif',
    '/m.HTM',
    '/n.pdf/',
    '/mail?to=a.com',
  ];
  const urls = [...usual, ...odd].map((path) => site.url(path));
  const folder = tempFolder(t);
  const { stdout, stderr } = await execute(PYTHON, ['-c', SPIDER, folder, site.url(), ...urls]);
  const theirs = ndjsonOf(stdout)[0].files.map(({ path, checksum }) => ({
    path,
    checksum,
    status: 'uptodate',
  }));
  assert.equal(theirs.length, urls.length, stderr);

  const reused = await store(files, site, [{ file_urls: urls }], { store: folder });
  assert.deepEqual(
    reused.items[0].files.map(({ url: _url, ...rest }) => rest),
    theirs,
  );
  const fresh = await store(files, site, [{ file_urls: urls.slice(0, usual.length) }], {
    store: tempFolder(t),
  });
  assert.deepEqual(
    fresh.items[0].files.map(({ path }) => path),
    theirs.slice(0, usual.length).map(({ path }) => path),
  );
});
