import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { callbacks, crawl, createRun, defineItem, download, parse, parseHtml, writeTo } from 'silkline';
import { execute, ndjsonOf, root, runScript } from '../support/crawling.js';
import { tempFolder, until } from '../support/programs.js';
import { serve } from '../support/site.js';
import { attempt, read, through, write } from './support.js';

const items = [
  { name: 'Lamp', price: 12.5 },
  { name: 'Desk', price: 80 },
];
const lines = '{"name":"Lamp","price":12.5}\n{"name":"Desk","price":80}\n';
const numbered = (count) => Array.from({ length: count }, (_, n) => ({ n }));
const idleRun = () => createRun({ name: 'idle', start: [] }, { log: 'silent' });
const linux = { skip: process.platform !== 'linux' };

/** A program that writes what `generator` yields to `target`. */
function program(url, generator, target) {
  return `import { pipeline } from 'node:stream/promises';
    import { crawl, writeTo } from 'silkline';
    const items = crawl({ name: 'x', start: '${url}', parse: ${generator} }, { log: 'error' });
    await pipeline(items, writeTo(items.run, ${JSON.stringify(target)}));`;
}

test('writes several targets, each in the format of its extension in any case', async (t) => {
  const folder = tempFolder(t);
  const names = ['a.ndjson', 'b.JSONL', 'c.json', 'd.Csv', 'e.tsv', 'new/f.xml', 'g.jl.GZ', 'h.json.gz'];
  await write(
    t,
    items,
    names.map((name) => join(folder, name)),
  );
  for (const name of ['a.ndjson', 'b.JSONL', 'g.jl.GZ']) assert.equal(read(folder, name), lines);
  for (const name of ['c.json', 'h.json.gz']) assert.deepEqual(JSON.parse(read(folder, name)), items);
  assert.equal(read(folder, 'd.Csv'), 'name,price\nLamp,12.5\nDesk,80\n');
  assert.equal(read(folder, 'e.tsv'), 'name\tprice\nLamp\t12.5\nDesk\t80\n');
  assert.match(read(folder, 'new/f.xml'), /<price>80<\/price><\/item>\n<\/items>\n$/);
  assert.equal(readdirSync(folder).length, names.length);
});

test('ends a pipeline of the bare stages', async (t) => {
  const path = join(tempFolder(t), 'out.txt');
  const site = await serve(t, () => 'page');
  const run = createRun({ name: 'x', start: site.url(), parse: () => items }, { log: 'silent' });
  const target = writeTo(run, pathToFileURL(path), { format: 'ndjson' });
  await pipeline(run.source, download(run), parse(run), callbacks(run), target);
  assert.equal(read(path), lines);
});

test('a target has options of its own, over the shared ones', async (t) => {
  const folder = tempFolder(t);
  const targets = [
    { target: join(folder, 'cheap.csv'), filter: (item) => item.price < 50, fields: { price: 'EUR' } },
    join(folder, 'all.csv'),
    join(folder, 'all.json'),
  ];
  await write(t, items, targets, { delimiter: ';', bom: true });
  assert.equal(read(folder, 'cheap.csv'), '\ufeffEUR\n12.5\n');
  assert.equal(read(folder, 'all.csv'), '\ufeffname;price\nLamp;12.5\nDesk;80\n');
  assert.deepEqual(JSON.parse(read(folder, 'all.json')), items);
});

test('a crawl without items leaves valid files', async (t) => {
  const folder = tempFolder(t);
  const Product = defineItem({ name: {}, price: {} });
  const targets = ['a.json', 'b.ndjson.gz', 'c.xml'].map((name) => join(folder, name));
  await write(t, [], [...targets, { target: join(folder, 'd.csv'), fields: Product }]);
  assert.deepEqual(JSON.parse(read(folder, 'a.json')), []);
  assert.equal(read(folder, 'b.ndjson.gz'), '');
  assert.match(read(folder, 'c.xml'), /<items>\n<\/items>/);
  assert.equal(read(folder, 'd.csv'), 'name,price\n');
});

test('a late column ends in the header, and earlier rows get their cell', async (t) => {
  const folder = tempFolder(t);
  const late = [{ a: 'x\ny' }, { a: '' }, { b: 2, a: 1 }, { 'c,d': 3 }];
  writeFileSync(join(folder, 'real.csv'), '', { mode: 0o600 });
  symlinkSync('real.csv', join(folder, 'out.csv'));
  await write(t, late, [join(folder, 'out.csv'), join(folder, 'out.csv.gz')]);
  for (const name of ['real.csv', 'out.csv.gz']) {
    assert.equal(read(folder, name), 'a,b,"c,d"\n"x\ny",,\n"",,\n1,2,\n,,3\n');
  }
  assert.equal(statSync(join(folder, 'real.csv')).mode & 0o777, 0o600);
  assert.deepEqual(readdirSync(folder).sort(), ['out.csv', 'out.csv.gz', 'real.csv']);
});

test('fills in placeholders, and writes batches without an empty last one', async (t) => {
  const folder = tempFolder(t);
  await write(t, numbered(4), join(folder, '{name}/{time}_{worker}_{batch:3}.json'), { batch: 2 });
  const names = readdirSync(join(folder, 'shop')).sort();
  assert.equal(names.length, 2);
  assert.match(
    names[1],
    new RegExp(`^\\d{4}-\\d\\d-\\d\\dT\\d\\d-\\d\\d-\\d\\d_${hostname()}-1_002\\.json$`),
  );
  assert.deepEqual(JSON.parse(read(folder, 'shop', names[1])), [{ n: 2 }, { n: 3 }]);
});

test('batches go on after those that are there, and overwrite replaces the whole series', async (t) => {
  const folder = tempFolder(t);
  const target = join(folder, 'part-{batch}.csv');
  await write(t, numbered(3), target, { batch: 2 });
  await write(t, numbered(1), target, { batch: 2 });
  assert.deepEqual(
    [1, 2, 3].map((n) => read(folder, `part-${n}.csv`)),
    ['n\n0\n1\n', 'n\n2\n', 'n\n0\n'],
  );
  writeFileSync(join(folder, 'part-2024.csv'), 'mine');
  await write(t, [{ m: 1 }], target, { batch: 2, overwrite: true });
  assert.deepEqual(readdirSync(folder).sort(), ['part-1.csv', 'part-2024.csv']);
  assert.equal(read(folder, 'part-1.csv'), 'm\n1\n');
});

test('a refused target fails before the first request, and leaves the others as they were', async (t) => {
  const folder = tempFolder(t);
  writeFileSync(join(folder, 'old.csv'), 'kept\n');
  writeFileSync(join(folder, 'old.json'), '[1]');
  writeFileSync(join(folder, 'old.xml'), '<a/>');
  mkdirSync(join(folder, 'folder.csv'));
  const good = [{ target: join(folder, 'old.csv'), overwrite: true }, join(folder, 'new/a.json')];
  const refused = {
    'old.json': 'FEED_EXISTS',
    'old.xml': 'FEED_EXISTS',
    'folder.csv': 'FEED_FAILED',
    'old.xml/a.csv': 'FEED_FAILED',
    'old.csv': 'INVALID_TARGET',
  };
  for (const [name, code] of Object.entries(refused)) {
    const { failure, site } = await attempt(t, items, [...good, join(folder, name)]);
    assert.equal(failure.code, code);
    assert.ok(failure.message.includes(name), failure.message);
    assert.equal(site.log.length, 0);
    assert.deepEqual(readdirSync(folder).sort(), ['folder.csv', 'old.csv', 'old.json', 'old.xml']);
    assert.equal(read(folder, 'old.csv'), 'kept\n');
  }
  await write(t, items, join(folder, 'old.json'), { overwrite: true });
  assert.deepEqual(JSON.parse(read(folder, 'old.json')), items);
});

test('a later open hook that fails leaves a file that was to be replaced', async (t) => {
  const path = join(tempFolder(t), 'old.json');
  writeFileSync(path, '[1]');
  const stages = (run) => [writeTo(run, path, { overwrite: true })];
  const spider = { name: 'x', start: [], stages, open: () => assert.fail('no login') };
  await assert.rejects(crawl(spider, { log: 'silent' }).toArray(), /no login/);
  assert.equal(read(path), '[1]');
});

test('bad targets and options are refused at once, by name', () => {
  const cases = [
    ['out.ods', {}, /format of out.ods.*\.csv/],
    ['out.gz', {}, /format of out.gz/],
    ['{tmie}.csv', {}, /\{tmie\}.*"time"/],
    ['a.csv', { batch: 2 }, /need a \{batch\}/],
    ['{batch}.csv', {}, /"batch" option/],
    ['sftp://me:secret@127.0.0.1/a.csv', {}, /me:\*\*\*@/],
    ['a.csv', { delimeter: ';' }, /"delimiter"/],
    [{ target: 'a.csv', fields: ['a', 'a'] }, {}, /distinct/],
    [[], {}, /at least one/],
    [undefined, {}, /takes a path/],
  ];
  for (const [target, options, message] of cases)
    assert.throws(() => writeTo(idleRun(), target, options), message);
});

test('says so when it gets items but its run is never read', async (t) => {
  const writing = pipeline(Readable.from(items), writeTo(idleRun(), join(tempFolder(t), 'a.csv')));
  await assert.rejects(writing, { code: 'RUN_NOT_STARTED' });
});

test('an item that cannot be written costs that item alone', async (t) => {
  const folder = tempFolder(t);
  const circular = { extra: 1 };
  circular.self = circular;
  const filter = (item) => item.name !== 'bad' || assert.fail('filter broke');
  const targets = ['a.json', 'a.csv'].map((name) => join(folder, name));
  const { errors } = await write(t, [circular, items[0], { name: 'bad' }, items[1]], targets, { filter });
  assert.deepEqual(JSON.parse(read(folder, 'a.json')), items);
  assert.equal(read(folder, 'a.csv'), 'name,price\nLamp,12.5\nDesk,80\n');
  assert.deepEqual(
    errors.map(({ code }) => code),
    Array(4).fill('UNEXPORTABLE_ITEM'),
  );
  assert.match(errors[0].message, /a\.json: it contains itself/);
});

test('warns of a chosen field that no item had', async (t) => {
  const { log } = await write(t, items, join(tempFolder(t), 'a.csv'), { fields: ['name', 'prize'] });
  assert.match(log.join(''), /had the field "prize". Did you mean "price"/);
});

test('a slow crawl shows each item at once, and a cancelled one leaves valid files', async (t) => {
  const folder = tempFolder(t);
  const names = ['a.json', 'b.ndjson.gz', 'c.csv'];
  const controller = new AbortController();
  async function* slow() {
    yield items[0];
    await until(() => names.every((name) => statSync(join(folder, name)).size > 0));
    yield { late: 1 };
    await until(() => read(folder, 'a.json').includes('late'));
    controller.abort();
  }
  const stages = (run) => [
    writeTo(
      run,
      names.map((name) => join(folder, name)),
    ),
  ];
  const { failure } = await through(t, slow, stages, { signal: controller.signal });
  assert.equal(failure.name, 'AbortError');
  assert.deepEqual(JSON.parse(read(folder, 'a.json')), [items[0], { late: 1 }]);
  assert.equal(ndjsonOf(read(folder, 'b.ndjson.gz')).length, 2);
  assert.equal(read(folder, 'c.csv'), 'name,price,late\nLamp,12.5,\n,,1\n');
});

test('stdout takes any format, and reports a late column', async (t) => {
  const site = await serve(t, () => 'page');
  const target = { target: '-', format: 'csv' };
  const { stdout, stderr, code } = await runScript(
    program(site.url(), '() => [{ a: 1 }, { a: 2, b: 3 }]', target),
  );
  assert.deepEqual([stdout, code], ['a\n1\n2\n', 0]);
  assert.match(stderr, /"b" first appeared after the CSV header/);
});

test('a page cannot steer a terminal', async (t) => {
  const site = await serve(t, () => 'page');
  const source = program(site.url(), "() => ({ a: '\\x1b[2J\\x9b' })", { target: '-', format: 'csv' });
  const { stdout } = await runScript(`process.stdout.isTTY = true; ${source}`);
  assert.equal(stdout, 'a\n\\u001b[2J\\u009b\n');
});

test('a closed stdout ends the crawl quietly', async (t) => {
  const site = await serve(t, () => 'page');
  const generator =
    "function* (page) { yield { text: 'x'.repeat(9999) }; yield page.follow('?' + Math.random()); }";
  const args = ['--input-type=module', '-e', program(site.url(), generator, '-')];
  const child = spawn(process.execPath, args, { cwd: root, timeout: 60_000 });
  child.stdout.once('data', () => child.stdout.destroy());
  const [[code], stderr] = await Promise.all([once(child, 'exit'), child.stderr.toArray()]);
  assert.deepEqual([code, stderr.join('')], [0, '']);
});

test('a full disk ends the run with a clear error', { skip: !existsSync('/dev/full') }, async (t) => {
  const path = join(tempFolder(t), 'out.csv');
  symlinkSync('/dev/full', path);
  const { failure } = await attempt(t, items, path);
  assert.equal(failure.code, 'FEED_FAILED');
  assert.match(failure.message, /out\.csv: the disk is full/);
});

test('a write that fails half way leaves whole rows and a non-zero exit code', linux, async (t) => {
  const site = await serve(t, () => 'page');
  const path = join(tempFolder(t), 'out.json');
  const source = program(site.url(), 'function* () { for (let n = 0; n < 1e6; n++) yield { n }; }', path);
  const limited = [
    '-c',
    'ulimit -f 400; exec "$0" "$@"',
    process.execPath,
    '--input-type=module',
    '-e',
    source,
  ];
  const { code, stderr } = await execute('sh', limited);
  assert.equal(code, 1);
  assert.match(stderr, /Cannot write to .*out\.json: EFBIG/);
  const kept = JSON.parse(read(path));
  assert.ok(kept.length > 1000);
  assert.deepEqual(kept, numbered(kept.length));
});

test('an item that holds a selection is left out alone, in every kind of feed', async (t) => {
  const folder = tempFolder(t);
  const files = ['a.ndjson', 'a.json', 'a.csv', 'a.xml'].map((name) => join(folder, name));
  const given = [{ n: 'one' }, { n: parseHtml('<p>two').css('p') }, { n: 'three' }];
  const { errors, stats } = await write(t, given, [...files, `sqlite:${join(folder, 'a.db')}`]);
  assert.deepEqual(
    errors.map(({ code }) => code),
    [...files.map(() => 'UNEXPORTABLE_ITEM'), 'ROW_REFUSED'],
  );
  for (const { message } of errors) assert.match(message, /A selection is not data/);
  for (const file of files) assert.deepEqual(read(file).match(/one|two|three/g), ['one', 'three']);
  assert.equal(stats.counters.rowsWritten, 2);
});
