// Tree building and queries on Debian's manuals: apt-get install postgresql-doc-15 python3.11-doc sqlite3-doc
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseDocument } from 'htmlparser2';
import { parse } from 'parse5';
import { parseHtml } from 'silkline';
import { hrefsOf } from '../dist/select/hrefs.js';
import { buildFast } from '../dist/select/html/fast.js';
import { Page } from '../dist/select/page.js';

const MANUALS = {
  'postgresql-doc-15': '/usr/share/doc/postgresql-doc-15/html',
  'python3.11-doc': '/usr/share/doc/python3.11/html',
  'sqlite3-doc': '/usr/share/doc/sqlite3',
};

/** The best of three passes, in milliseconds. */
function time(inputs, work) {
  const passes = [1, 2, 3].map(() => {
    const start = performance.now();
    for (const input of inputs) work(input);
    return performance.now() - start;
  });
  return Math.min(...passes);
}

function titleAndLinks(body) {
  const { root } = new Page('http://127.0.0.1/', body, 'text/html');
  return [root.css('title::text').get(), hrefsOf(root.css('a[href]'))];
}

const rows = {};
for (const [name, folder] of Object.entries(MANUALS)) {
  const files = existsSync(folder) ? readdirSync(folder, { recursive: true }) : [];
  const bodies = files
    .filter((file) => file.endsWith('.html'))
    .map((file) => readFileSync(join(folder, file)));
  if (bodies.length === 0) {
    console.log(`Skipped, needs: apt-get install ${name}`);
    continue;
  }
  const texts = bodies.map(String);
  const megabytes = bodies.reduce((sum, body) => sum + body.length, 0) / 1e6;
  const speed = (ms) => Math.round((megabytes * 1000) / ms);
  const fast = bodies.filter((body) => typeof buildFast(body) !== 'string').length;
  const [ours, theirs] = [time(texts, parseHtml), time(texts, parseDocument)];
  rows[name] = {
    pages: bodies.length,
    MB: Math.round(megabytes),
    'fast path %': Number(((100 * fast) / bodies.length).toFixed(1)),
    parseHtml: speed(ours),
    parseDocument: speed(theirs),
    ratio: Number((theirs / ours).toFixed(1)),
    parse5: speed(time(texts, (text) => parse(text, { scriptingEnabled: false }))),
    'bytes to title and links': speed(time(bodies, titleAndLinks)),
  };
}
console.log('Speeds are in MB/s; pages that fall back to parse5 are included.');
console.table(rows);
