import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { Extraction } from '../../dist/cli/crawling/extraction.js';
import { htmlAt } from '../../dist/cli/demo-site/pages.js';
import { findRecords } from '../../dist/shell/records.js';
import { pageWith, repeat } from '../extract/pages.js';
import { execute } from '../support/crawling.js';
import { CONTROL, demoSite, folderWith, HOSTILE, main, silkline } from './support.js';

const demoPage = (path) =>
  pageWith(htmlAt(new URL(`http://demo.example${path}`)), `http://demo.example${path}`);

/** The items that these flags make of a page, and what the run was told. */
function extract(flags, page) {
  const told = [];
  const run = { stats: { count: (name) => told.push(name) }, log: { warn: (text) => told.push(text) } };
  return { items: [...new Extraction(flags).extractItems(page, run)], told };
}

test('--extract product crawls a shop, beside --field and --follow next', async (t) => {
  const origin = await demoSite(t);
  const flags = ['--extract', 'product', '--field', 'was:price=del', '--follow', 'next', '--follow', '.card'];
  const { items, code, stderr } = await silkline(['crawl', `${origin}/outlet/`, ...flags]);
  assert.equal(code, 0, stderr);
  assert.equal(items.length, 20);
  assert.deepEqual(
    items.find(({ sku }) => sku === 'OUT-102'),
    {
      url: `${origin}/outlet/2`,
      name: 'Green kettle',
      price: 8.6,
      currency: 'EUR',
      sku: 'OUT-102',
      gtin: null,
      brand: 'Silkware',
      availability: 'InStock',
      images: [`${origin}/images/green-kettle.png`],
      description: 'A green kettle at a fifth off.',
      was: 10.75,
    },
  );
  assert.match(stderr, /pages without a product: 4/);
});

test('each kind of --extract gives its items', () => {
  const itemsOf = (kind) => extract({ extract: kind }, demoPage('/outlet/guide')).items;
  assert.match(itemsOf('content')[0].text, /A kettle has one job/);
  assert.match(itemsOf('markdown')[0].markdown, /^## Size and speed$/m);
  assert.deepEqual(
    itemsOf('tables').map(({ table, Size }) => [table, Size]),
    [
      [1, 'Small'],
      [1, 'Large'],
    ],
  );
  assert.equal(itemsOf('metadata')[0].openGraph.site_name, 'The Outlet');
  assert.deepEqual(
    itemsOf('structured').map(({ type, data }) => [type, data.author.name]),
    [['Article', 'The Snail']],
  );
  assert.throws(() => new Extraction({ extract: 'tables', each: 'tr' }), /does not go with --each/);
});

test('--extract tables looks inside layout tables, and loses no column', () => {
  const page = pageWith('<table><tr><td><table><tr><th>url<th>b<tr><td>1<td>2</table></table>');
  assert.deepEqual(extract({ extract: 'tables' }, page).items, [
    { url: page.url, table: 1, 'url column': '1', b: '2' },
  ]);
});

test('--extract exports no credentials', () => {
  const page = pageWith('<link rel="canonical" href="/a">', 'https://user:secret@shop.example/');
  assert.doesNotMatch(JSON.stringify(extract({ extract: 'metadata' }, page).items), /secret/);
});

test("conversions use the page's language, and report what they cannot read", () => {
  const page = pageWith(
    '<html lang="de"><b>1.234</b><b>2,5</b><i>03/04/2025</i><time datetime="2025-01-02">then</time><p>Sold out</p>',
  );
  const { items, told } = extract({ field: ['n[]:number=b', 'd:date=i', 't:date=time', 'p:price=p'] }, page);
  assert.deepEqual(items, [
    { n: [1234, 2.5], d: new Date('2025-04-03'), t: new Date('2025-01-02'), p: null },
  ]);
  assert.match(told.join('\n'), /"p" is "Sold out" on .* no price/);
  assert.throws(() => new Extraction({ field: ['a:url:date=a'] }), /only one of :url and :date/);
});

test('the command that suggest prints gets all the records', async (t) => {
  const [origin, cwd] = [await demoSite(t), folderWith(t)];
  const { stdout } = await silkline(['suggest', `${origin}/outlet/`]);
  assert.match(
    stdout,
    /title +link +price +stock +added\n +Red kettle +\/outlet\/1 +7.6 +0 left +2025-03-01/,
  );
  const command = stdout.slice(stdout.indexOf('silkline crawl')).replace('silkline', '"$0" "$1"');
  const { code, stderr } = await execute('sh', ['-c', command, process.execPath, main], { cwd });
  assert.equal(code, 0, stderr);
  assert.equal(readFileSync(join(cwd, 'items.csv'), 'utf8').trim().split('\n').length, 21);
});

test("suggest reads a file, keeps a page's text out of the shell, and says when nothing repeats", async (t) => {
  const rows = repeat(3, (at) => `<tr class="a';rm"><td>${HOSTILE}${at}<td>${at * 2}`);
  const cwd = folderWith(t, {
    'a.html': `<meta charset="utf-8"><table><tr><th>$(id) name<th>n${rows}</table>`,
    'b.html': '<p>One',
  });
  const [found, none] = await Promise.all(
    ['a.html', 'b.html'].map((file) => silkline(['suggest', file], { cwd })),
  );
  assert.match(found.stdout, /Found 3 records.*--field 'id_name=td:nth-of-type\(1\)'/s);
  assert.doesNotMatch(found.stdout, CONTROL);
  assert.equal(none.code, 1);
  assert.match(none.stderr, /no repeated records/);
});

test('records are the main list, across the rows of a grid and without the menu', () => {
  const menu = `<nav><ul>${repeat(30, (at) => `<li><a href="/m${at}">Department ${at}</a>`)}</ul></nav>`;
  const card = (at) =>
    `<div class="card"><h2><a href="/${at}">Pot ${at}</a></h2><b>$${at}.50</b><button>Buy</button></div>`;
  const grid = repeat(3, (row) => `<div class="row">${repeat(3, (at) => card(3 * row + at))}</div>`);
  const { each, fields } = findRecords(pageWith(menu + grid));
  assert.equal(each, 'div.card');
  assert.deepEqual(
    fields.map(({ name, conversion }) => [name, conversion]),
    [
      ['title', undefined],
      ['link', 'url'],
      ['price', 'price'],
    ],
  );
  const quotes = findRecords(demoPage('/quotes/')).fields;
  assert.deepEqual(
    quotes.map(({ name, isList }) => [name, isList]),
    [
      ['text', false],
      ['author', false],
      ['tag', true],
    ],
  );
});
