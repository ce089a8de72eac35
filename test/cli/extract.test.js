import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { createRun } from 'silkline';
import { Extraction } from '../../dist/cli/crawling/extraction.js';
import { htmlAt } from '../../dist/cli/demo-site/pages.js';
import { fittedTable } from '../../dist/cli/terminal/fitted-table.js';
import { findRecords } from '../../dist/shell/records.js';
import { pageWith, repeat } from '../extract/pages.js';
import { execute, keptLog } from '../support/crawling.js';
import { CONTROL, demoSite, folderWith, HOSTILE, main, silkline } from './support.js';

const demoPage = (path) =>
  pageWith(htmlAt(new URL(`http://demo.example${path}`)), `http://demo.example${path}`);

/** The items that these flags make of a page, and what the run was told. */
function extract(flags, page) {
  const log = keptLog();
  const run = createRun({ name: 'test', start: [], parse() {} }, { logTo: log });
  return { items: [...new Extraction(flags).extractItems(page, run)], told: log.lines };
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

test('--extract product on listings alone says how to reach the products', async (t) => {
  const origin = await demoSite(t);
  const { stderr } = await silkline([
    'crawl',
    `${origin}/outlet/`,
    '--extract',
    'product',
    '--follow',
    'next',
  ]);
  assert.match(stderr, /No items: 4 pages arrived, but none has a product.*add --follow/);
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
  assert.throws(() => new Extraction({ extract: 'tables', each: 'tr' }), /cannot be combined with --each/);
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
  const sale = pageWith('<p><s>$9</s> $7</p><i><del>$5</del></i><b title="$3">');
  assert.deepEqual(
    extract({ field: ['a:price=p', 'b:price=i', 'c:price=b::attr(title)', 'd:price=p::text'] }, sale).items,
    [{ a: 7, b: 5, c: 3, d: 7 }],
  );
  assert.match(told.join('\n'), /"p" is "Sold out" on .* not a price/);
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

test('suggested fields give the present price, the exact date and the real picture', () => {
  const card = (at) => `<div class="p-card"><img src="data:," data-src="/${at}.png">
    <a class="font-bold truncate" href="/${at}">Pot ${at}</a><time datetime="2025-03-0${at + 1}">Day ${at}</time>
    <p class="p-card__price">${at % 2 ? `<del>$2${at}</del> <ins>$1${at}</ins>` : `$1${at}`}</p></div>`;
  assert.deepEqual(suggestedItems(repeat(4, card))[1], {
    image: 'https://shop.example/1.png',
    title: 'Pot 1',
    link: 'https://shop.example/1',
    date: new Date('2025-03-02'),
    price: 11,
    old_price: 21,
  });
});

/** The items that the flags from `suggest` make of a page. */
function suggestedItems(html) {
  const page = pageWith(html);
  const { each, fields } = findRecords(page);
  const field = fields.map(
    ({ name, conversion, selector }) => `${name}${conversion ? `:${conversion}` : ''}=${selector}`,
  );
  return extract({ each, field }, page).items;
}

test('a record of two table rows has the fields of both', () => {
  const record = (at) => `<tr class="story"><td class="title"><a href="/${at}">Story ${at}</a>
    <tr><td class="about"><span class="score">${at} points</span> <span class="author">User ${at}</span>`;
  const items = suggestedItems(`<table>${repeat(4, record)}</table>`);
  assert.equal(items.length, 4);
  assert.deepEqual([items[2].title, items[2].score, items[2].author], ['Story 2', '2 points', 'User 2']);
});

test('a text that the listing cuts short is taken from its title', () => {
  const card = (at) =>
    `<li><h3><a href="/${at}" title="Book ${at} of the tea trade">Book ${at} of ...</a></h3><b>$${at}</b>`;
  assert.equal(suggestedItems(`<ul>${repeat(4, card)}</ul>`)[1].title, 'Book 1 of the tea trade');
});

test('a conversion that does not exist gets a warning, and stays in the name', () => {
  const { items, told } = extract({ field: ['n:int=b', 'dc:title=b'] }, pageWith('<b>5</b>'));
  assert.deepEqual(items, [{ 'n:int': '5', 'dc:title': '5' }]);
  assert.equal(told.length, 1);
  assert.match(told[0], /":int" is not a conversion.*--field 'n:number=b'/);
});

test('a definition list has records with terms, and a menu has none', () => {
  const { fields } = findRecords(
    pageWith(`<dl>${repeat(3, (at) => `<dt>Term ${at}<dd>Meaning ${at}`)}</dl>`),
  );
  assert.deepEqual(
    fields.map(({ name }) => name),
    ['term', 'text'],
  );
  assert.equal(
    findRecords(pageWith(`<nav>${repeat(5, (at) => `<a href="/${at}">Menu ${at}</a>`)}</nav>`)),
    undefined,
  );
});

test('the table of rows is aligned and cut by the columns of a terminal', () => {
  const rows = [
    ['name', 'n'],
    ['赤いやかんです', '1'],
    ['Pot', '2'],
  ];
  assert.deepEqual(fittedTable(rows, 14), ['  name       n', '  赤いやか…  1', '  Pot        2']);
});
