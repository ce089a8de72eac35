import assert from 'node:assert/strict';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { stringify } from 'csv-stringify/sync';
import fc from 'fast-check';
import { urlsOf } from '../../dist/cli/start-list/urls.js';

const [A, B, COMMAS] = ['http://h.test/a', 'http://h.test/café', 'http://h.test/map?at=1,2;3'];

async function read(content, name = 'urls.txt', size = Infinity) {
  const bytes = Buffer.from(content);
  const chunks = [];
  for (let at = 0; at < bytes.length; at += size) chunks.push(bytes.subarray(at, at + size));
  const found = { urls: [], warnings: [] };
  for await (const url of urlsOf(chunks, { name, warn: (text) => found.warnings.push(text) }))
    found.urls.push(url);
  return found;
}

const wide = (text) => Buffer.from(text, 'utf16le');

for (const [what, content, urls = [A, B], name = 'urls.txt'] of [
  ['a BOM and CRLF', `\ufeff${A}\r\n${B}\r\n`],
  ['old Mac line ends', `${A}\r${B}`],
  ['UTF-16', wide(`\ufeff${A}\r\n${B}`)],
  ['big-endian UTF-16 without a BOM', wide(`${A}\n${B}`).swap16()],
  [
    'blank lines and comments',
    `# mine\n\n  ${A}  # first\n// http://h.test/off\n#http://h.test/off\n\u00a0${B}\n\n`,
  ],
  ['a title and a header', `My list, from March\n\nURL\n${A}\n${B}`],
  ['quotes', `"${A}"\n'${B}'`],
  ['bullets and brackets', `- ${A}\n2. <${B}>\n* [map](${COMMAS})`, [A, B, COMMAS]],
  ['a JSON array', JSON.stringify([A, B], undefined, 2)],
  ['commas inside URLs', `${COMMAS}\n${A},1\n${B}`, [COMMAS, `${A},1`, B]],
  ['commas inside every URL', `${COMMAS}\n${COMMAS}4`, [COMMAS, `${COMMAS}4`]],
  ['commas in one column', `url\n${A},1\n${B},2`, [`${A},1`, `${B},2`]],
  ['extra columns', `url,name\n${A},x\n"${COMMAS}",y\n,\n`, [A, COMMAS]],
  ['extra columns and no header', `${A},Blue kettle\n${B},Bowl`],
  ['a CSV file with no header', `${A},1\n${B},2`, [A, B], 'urls.csv'],
  ['empty extra columns', `${A};;\n${B};;`],
  ['tabs', `${COMMAS}\tx\n${B}`, [COMMAS, B]],
  ['semicolons and decimal commas', `sep=;\nPrices;;\nname;price;link\nx;1,5;${A}\ny;2,5;${B}`],
  ['two columns of URLs', `image,URL\n${A}.png,${A}\n,${B}`],
  ['a cell of several lines', `url,note\n${A},"see\n${COMMAS}\n"\n${B},"a ""b"""`],
  ['a quote that is never closed', `url,note\n${A},"5 inch\n${B},x`],
  ['rows that begin with #', `Name,URL\n#1 Dad mug,${A}\n# a note\n#N/A,${B}`],
  ['rows that begin with # and no header', `#1,${A}\n#2,${B}`],
  ['a header that begins with #', `#;Maker;URL\n1;${COMMAS.slice(0, -2)};${A}\n2;;${B}`],
  ['a URL that is switched off', `url,image\n#${A}/off,${A}.png\n${A},\n${B},`],
  [
    'a cell of several lines before the URL',
    `Note,Maker,URL\n"Tall\n${A}/x, grey",${A}/m,${A}\nx,${A}/m,${B}`,
  ],
  ['a name of several lines', `"Maker\n(site)",URL\n${A}/m,${A}\n${A}/m,${B}`],
  ['a weaker name before URL', `Website\tImage URL\tLink\tURL\n${A}/w\t${A}/i\t${A}/l\t${A}\n\t\t\t${B}`],
  ['a typed header', `Shop links,,\n\nName, Image URL, Product URL:\nx, ${A}.png, ${A}\ny, , ${B}`],
  ['a column of link texts', `Link,Address,Where\nView,Main St 1,${A}\nView,Main St 2,${B}`],
  ['a repeated header', `name,url\nx,${A}\nname,url\ny,${B}\n\x1a`],
  ['a Markdown table', `| Maker | URL |\n| --- | :-- |\n| ${A}/m | ${A} |\n| | ${B} |`],
  ['a title with a comma', `Links, March\n${A}\n${COMMAS}`, [A, COMMAS]],
  ['two stray quotes', `url,note\n${A},"5 inch\n${B},x\n"${COMMAS}",y`, [A, B, COMMAS]],
  ['rows that begin with "# " and no header', `# 1 Dad mug,${A}\n# 2 Mum mug,${B}`],
  ['a comma without quotes before the URL', `Name,Maker,URL\nLamp, tall,${A}/m,${A}\nCup,${A}/m,${B}`],
  [
    'columns lined up with spaces',
    `Name      Maker                URL\nBig lamp  ${A}/m      ${A}\n# later\nCup                            ${B}`,
  ],
  ['columns lined up with tabs', `Name\t\tMaker\t\t\tURL\nLampshade\t${A}/m\t${A}\nCup\t\t${A}/m\t${B}`],
  ['two spaces in its title', `Start  URLs\n${A}\n${B}`],
  ['a second table', `Name,URL\nx,${A}\n\nURL,Title,Maker\n${B},y,${A}/m`],
  ['a joined file with another order', `Maker,URL\n${A}/m,${A}\nURL,Maker\n${B},${A}/m`],
  ['formulas', `Name,URL\nx,"=HYPERLINK(""${A}"",""Lamp"")"\ny,="${B}"\nz,'${A}`, [A, B, A]],
  ['invisible characters', `Name,URL\nx,\u200b${A}\ny,${B}\u200e`],
  ['nothing', '', []],
]) {
  test(`a start list with ${what}`, async () =>
    assert.deepEqual(await read(content, name), { urls, warnings: [] }));
}

for (const [what, content, warning] of [
  ['a legacy encoding', Buffer.from(`${A}\n${B}`, 'latin1'), /windows-1252/],
  ['columns that might be part of the URLs', `${A},1\n${B},2`, /another column/],
  ['a line without a URL', `${A}\nTotal: 2\n${B}`, /Line 2 of urls.txt has no http\(s\) URL: Total: 2/],
  [
    'no link in its first row',
    `Name,Maker,URL\nSoon,${A}/m,\nx,${A}/m,${A}\ny,,${B}`,
    /Line 2 .* has no http/,
  ],
  ['a source above its header', `Source:,${A}/s\nName,URL\nx,${A}\ny,${B}`, /Line 1 .* above the header/],
  ['a cell too many', `Name,URL\nLamp,tall,${A}\nCup,${B}`, /Line 2 .* more cells than the header/],
  ['a URL in an unnamed column', `Name,URL\nx,${A},${A}/m\ny,${B},${A}/m`, /more cells than the header/],
  ['the word URL as a value', `Type,Name,URL\nx,y,${A}\nURL,z,\nx,y,${B}`, /Line 3 .* has no http/],
  [
    'a missing URL between columns of spaces',
    `Name  URL                 Maker\nx     ${A}     ${A}/m\ny                         ${A}/m\nz     ${B}`,
    /Line 3 .* has no http/,
  ],
  ['a local file', `file:///notes.txt\n${A}\n${B}`, /Line 1 /],
]) {
  test(`a start list with ${what} is read, with a warning`, async () => {
    const { urls, warnings } = await read(content);
    assert.deepEqual([urls, warnings.length], [[A, B], 1]);
    assert.match(warnings[0], warning);
  });
}

test('a URL that may have been cut or joined is read with one warning', async () => {
  for (const [content, urls, warning] of [
    [`${A} Lamp\n${B} Cup`, [`${A} Lamp`, `${B} Cup`], /Line 1 .* has a space in its URL/],
    [`Name,URL\nx,${A}?at=1,2`, [`${A}?at=1`], /Line 2 .* more cells than the header/],
    [`${`See,${A}\n`.repeat(3)}Name,Maker,URL\nx,${A}/m,${B}`, [A, A, A, B], /Line 4 .* is a header/],
  ]) {
    const found = await read(content);
    assert.deepEqual([found.urls, found.warnings.length], [urls, 1]);
    assert.match(found.warnings[0], warning);
  }
});

test('what is no list of URLs is refused', async () => {
  await assert.rejects(read('apples\npears'), /has no URL/);
  await assert.rejects(read(gzipSync(A)), /is not text/);
  await assert.rejects(read('PK\x03\x04\x14\0\0\0'), /is not text/);
  await assert.rejects(read('x'.repeat(3 << 20), 'urls.txt', 65_536), /more than 1 MiB/);
});

test('a list reads alike however it is encoded and cut into chunks', async () => {
  const lists = fc.array(fc.stringMatching(/^[a-zé東]{1,8}$/).map((path) => `${A}/${path}`));
  const forms = [
    fc.constantFrom('\n', '\r\n', '\r'),
    fc.constantFrom('utf8', 'utf16le'),
    fc.integer({ min: 1, max: 40 }),
    fc.boolean(),
  ];
  const property = fc.asyncProperty(lists, ...forms, async (urls, end, encoding, size, isTable) => {
    const lines = isTable ? ['url,name', ...urls.map((url) => `${url},x`), `${A},x`] : [...urls, A];
    const found = await read(Buffer.from(`\ufeff${lines.join(end)}`, encoding), 'stdin', size);
    assert.deepEqual(found, { urls: [...urls, A], warnings: [] });
  });
  await fc.assert(property, { seed: 1 });
});

test('the column headed URL is read from any table, however it is cut into chunks', async () => {
  const cell = fc.constantFrom(
    '',
    '#1',
    'a, b',
    'a;b',
    '1,5',
    'x\ny',
    '5" "',
    'link',
    `${A}/other`,
    `see\n${A}/other`,
  );
  const rows = fc.array(
    fc.tuple(fc.array(cell, { minLength: 3, maxLength: 3 }), fc.constantFrom(A, B, COMMAS, '')),
  );
  const forms = [fc.constantFrom(',', ';', '\t', '|'), fc.nat(3), fc.constantFrom(7, Infinity)];
  const property = fc.asyncProperty(rows, ...forms, async (table, delimiter, column, size) => {
    const all = [[['Name', 'Note', 'Maker'], 'URL'], ...table, [['', '', ''], A]];
    const text = stringify(
      all.map(([cells, url]) => cells.toSpliced(column, 0, url)),
      { delimiter },
    );
    const { urls } = await read(text, 'stdin', size);
    assert.deepEqual(urls, [...table.map(([, url]) => url).filter(Boolean), A]);
  });
  await fc.assert(property, { seed: 1, numRuns: 150 });
});
