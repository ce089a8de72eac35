import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { appendFileSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { folderWith, silkline, spider, start } from '../../cli/support.js';
import { crawlAll, ndjsonOf } from '../../support/crawling.js';
import { links, serve } from '../../support/site.js';
import { readArchive, responsePaths, responseRecord } from '../../support/warc.js';

const PAGES = 90;
const paths = Array.from({ length: PAGES }, (_, n) => `/${n}`);
const PARSE = "*parse(response) { yield { url: response.url }; yield* response.followAll('a'); }";

for (const [name, kills] of Object.entries({ 'a.warc.gz': [25, 60], '{batch:3}.warc.gz': [45] })) {
  test(`${name} is valid and has every page after a kill and a resume`, async (t) => {
    let running;
    const site = await serve(t, ({ url }) => {
      if (site.log.length >= kills[0]) running.child.kill('SIGKILL');
      const n = Number(url.slice(1));
      return links(...paths.slice(n + 1, n + 4)) + randomBytes(9000).toString('hex');
    });
    const cwd = folderWith(t, { 'spider.mjs': spider(site.url('/0'), PARSE) });
    const settings = [`warc=pages/${name}`, 'warcBatchBytes=100000', 'checkpointInterval=20'];
    const args = [
      'crawl',
      'spider.mjs',
      '--job',
      'job',
      '-o',
      'items.ndjson',
      ...settings.flatMap((text) => ['-s', text]),
    ];
    const files = () =>
      readdirSync(join(cwd, 'pages'))
        .sort()
        .map((file) => join(cwd, 'pages', file));
    for (; kills.length > 0; kills.shift()) {
      running = start(t, args, { cwd });
      assert.equal(await running.ended, null, running.stderr);
      // A kill seldom falls inside a write, so this adds what it would leave there.
      const last = files().findLast((file) => file.endsWith('.gz'));
      appendFileSync(last, gzipSync(responseRecord(site.url('/torn'), 'text')).subarray(0, 70));
    }
    const { code, stderr } = await silkline(args, { cwd });
    assert.equal(code, 0, stderr);

    const records = (await Promise.all(files().map(readArchive))).flat();
    assert.deepEqual(new Set(responsePaths(records)), new Set(['/robots.txt', ...paths]));
    assert.equal(files().length > 1, name.includes('{batch'));
    const urls = (items) => items.map(({ url }) => url).sort();
    assert.deepEqual(
      urls(ndjsonOf(readFileSync(join(cwd, 'items.ndjson'), 'utf8'))),
      paths.map(site.url).sort(),
    );
    const replayed = await crawlAll(
      { start: paths.map(site.url), parse: ({ url }) => ({ url }) },
      { replay: join(cwd, 'pages') },
    );
    assert.deepEqual(urls(replayed.items), paths.map(site.url).sort());
  });
}
