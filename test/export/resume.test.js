import assert from 'node:assert/strict';
import {
  appendFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { parse } from 'csv-parse/sync';
import Database from 'libsql';
import { crawl, parseXml, writeTo } from 'silkline';
import { ndjsonOf } from '../support/crawling.js';
import { tempFolder } from '../support/programs.js';
import { chainSite, crawlChain, itemOf, PAGES } from './job-feeds.js';
import { read } from './support.js';

const expected = Array.from({ length: PAGES }, (_, n) => itemOf(n));
const withoutBlanks = (row) => Object.fromEntries(Object.entries(row).filter(([, value]) => value !== ''));
const FILES = ['a.ndjson', 'a.ndjson.gz', 'a.json', 'a.json.gz', 'a.csv', 'a.csv.gz'];

function itemsIn(path) {
  const text = read(path);
  if (path.includes('.csv')) return parse(text, { columns: true }).map(withoutBlanks);
  return path.includes('.ndjson') ? ndjsonOf(text) : JSON.parse(text);
}

async function setUp(t) {
  const folder = tempFolder(t);
  const site = await chainSite(t);
  const at = (name) => join(folder, name);
  return { folder, site, at, go: (targets, options) => crawlChain(site, at('job'), targets, options) };
}

for (const [how, steps] of Object.entries({
  stops: [{ stop: 1 }, { stop: 5 }, { stop: 9 }],
  cancellations: [{ cancel: 1 }, { cancel: 2 }, { cancel: 5 }, { stop: 7 }, { cancel: 8 }],
})) {
  test(`every format holds each item once after ${how}, whose files were closed`, async (t) => {
    const { at, go } = await setUp(t);
    const targets = [...FILES.map(at), at('a.xml'), { target: at('b/{batch}.csv'), batch: 3 }];
    for (const step of steps) {
      await go(targets, { overwrite: true, ...step });
      for (const name of FILES) assert.equal(itemsIn(at(name)).at(-1).n === 'uncommitted', 'cancel' in step);
    }
    await go(targets, { overwrite: true });
    for (const name of FILES) assert.deepEqual(itemsIn(at(name)), expected, name);
    assert.deepEqual(
      parseXml(read(at('a.xml')))
        .css('n::text')
        .getAll(),
      expected.map(({ n }) => n),
    );
    assert.deepEqual(readdirSync(at('b')).sort(), ['1.csv', '2.csv', '3.csv', '4.csv']);
    assert.deepEqual(
      [1, 2, 3, 4].flatMap((n) => itemsIn(at(`b/${n}.csv`))),
      expected,
    );
  });
}

test('cuts off a torn line and half a gzip member, and removes a half-made rewrite', async (t) => {
  const { at, go } = await setUp(t);
  await go(FILES.map(at), { cancel: 2 });
  const torn = Buffer.from('"x\n{"é').subarray(0, -1);
  for (const name of FILES)
    appendFileSync(at(name), name.endsWith('.gz') ? gzipSync(torn).subarray(0, 14) : torn);
  writeFileSync(at('.a.csv.tmp'), 'n,te');
  await go(FILES.map(at), { stop: 3 });
  assert.ok(!existsSync(at('.a.csv.tmp')));
  await go(FILES.map(at));
  for (const name of FILES) assert.deepEqual(itemsIn(at(name)), expected, name);
});

test('keeps what a file held before the job, in its own form', async (t) => {
  const { at, go } = await setUp(t);
  writeFileSync(at('a.csv'), 'Text;N\r\nmine;old');
  for (const step of [{ cancel: 0 }, { cancel: 4 }, {}]) await go(at('a.csv'), step);
  assert.ok(read(at('a.csv')).startsWith('Text;N;late;later\r\nmine;old;;\r\n'));
  const rows = parse(read(at('a.csv')), { delimiter: ';', from: 3 });
  assert.deepEqual(
    rows,
    expected.map(({ n, text, late = '', later = '' }) => [text, n, late, later]),
  );
});

test('nothing is on disk before the first commit, and a finished job touches nothing', async (t) => {
  const { folder, at, go, site } = await setUp(t);
  const target = at('{time}.json');
  const stages = (run) => [writeTo(run, target)];
  const open = () => assert.fail(readdirSync(folder).join());
  const early = crawl(
    { name: 'chain', start: site.url('/0'), stages, open, parse() {} },
    { job: at('job'), log: 'silent' },
  );
  await assert.rejects(early.toArray(), /: job$/);
  await go(target, { stop: 1 });
  const [name] = readdirSync(folder).sort();
  await new Promise((resolve) => setTimeout(resolve, 1000 - (Date.now() % 1000)));
  await go(target);
  const { mtimeMs } = statSync(at(name));
  await go(target, { overwrite: true });
  assert.deepEqual(readdirSync(folder).sort(), [name, 'job']);
  assert.deepEqual(itemsIn(at(name)), expected);
  assert.equal(statSync(at(name)).mtimeMs, mtimeMs);
});

test('refuses to resume with other targets, or with a file that was removed, shortened or edited', async (t) => {
  const { at, go } = await setUp(t);
  const targets = [at('a.ndjson'), at('a.csv')];
  await go(targets, { stop: 5 });
  const refused = (given, message, options) =>
    assert.rejects(go(given, options), { code: 'FEED_CHANGED', message });
  await refused(targets[0], /writes to .*a\.csv and .*a\.ndjson, but was given/);
  await refused([...targets, at('b.csv')], /b\.csv/);
  await refused(targets, /cannot continue in xml/, { format: 'xml' });
  for (const path of targets) {
    const whole = readFileSync(path);
    truncateSync(path, 40);
    await refused(targets, /shortened or edited/);
    rmSync(path);
    await refused(targets, /is missing/);
    writeFileSync(path, whole);
  }
  const whole = read(targets[0]);
  writeFileSync(targets[0], `{"mine":1}\n${whole}`);
  await refused(targets, /shortened or edited/);
  writeFileSync(targets[0], whole);
  await go(targets);
  for (const path of targets) assert.deepEqual(itemsIn(path), expected);
});

test('a relative path stays with its job, whatever the working folder', async (t) => {
  const { folder, site, at } = await setUp(t);
  const home = process.cwd();
  try {
    process.chdir(folder);
    await crawlChain(site, 'one/job', 'one/a.json', { stop: 2 });
    renameSync('one/job', 'one/renamed');
    process.chdir('one');
    await crawlChain(site, 'renamed', './one/a.json');
  } finally {
    process.chdir(home);
  }
  assert.deepEqual(itemsIn(at('one/a.json')), expected);
});

/** Runs one job a few times, each from a working folder with its own spelling of the job and the target. */
async function fromFolders(t, steps) {
  const { folder, site, at } = await setUp(t);
  mkdirSync(at('sub'));
  symlinkSync(folder, at('sub/link'));
  const home = process.cwd();
  try {
    for (const [cwd, target, options] of steps(at)) {
      process.chdir(at(cwd));
      await crawlChain(site, cwd === '.' ? 'job' : '../job', target, { overwrite: true, ...options });
    }
  } finally {
    process.chdir(home);
  }
  return at;
}

test('a job knows its file under any spelling of the path', async (t) => {
  const at = await fromFolders(t, (at) => [
    ['.', 'a.csv', { stop: 1 }],
    ['.', at('a.csv'), { stop: 4 }],
    ['sub', '../a.csv', { stop: 7 }],
    ['sub', 'link/a.csv'],
  ]);
  assert.deepEqual(itemsIn(at('a.csv')), expected);
});

test('a SQLite file stays with its job too', async (t) => {
  const at = await fromFolders(t, (at) => [
    ['.', 'sqlite:a.db?key=n', { stop: 1 }],
    ['sub', 'sqlite:a.db?key=n', { stop: 4 }],
    ['sub', `sqlite:${at('a.db')}?timeout=5000&key=n`],
  ]);
  const database = new Database(at('a.db'));
  assert.equal(database.prepare('select n from items').all().length, PAGES);
  database.close();
  assert.deepEqual(readdirSync(at('sub')), ['link']);
});

test('refuses to resume in another table, or without its SQLite file', async (t) => {
  const { at, go } = await setUp(t);
  const target = `sqlite:${at('a.db')}?key=n`;
  await go(target, { stop: 1 });
  await assert.rejects(go(`${target}&table=other`), { code: 'FEED_CHANGED', message: /but was given/ });
  rmSync(at('a.db'));
  await assert.rejects(go(target), { code: 'FEED_CHANGED', message: /a\.db is missing/ });
});

test('warns of a first file that comes when the job has given items already', async (t) => {
  const { at, go } = await setUp(t);
  await go('-', { stop: 1, filter: () => false });
  assert.match(
    (await go(at('a.csv'), { stop: 3 })).join(''),
    /earlier runs were written to another output.*a\.csv/,
  );
  assert.doesNotMatch((await go(at('a.csv'))).join(''), /earlier runs/);
});
