// How queries grow with the length of a list, and how soon hostile documents are answered or refused.
import { parseHtml, parseXml } from 'silkline';

const repeat = (count, make) => Array.from({ length: count }, (_, i) => make(i)).join('');

function time(work) {
  const start = performance.now();
  work();
  return Math.round(performance.now() - start);
}

const QUERIES = [
  ['xpath', '//li/a/@href'],
  ['xpath', '//li/following-sibling::li[1]'],
  ['xpath', '//li/preceding-sibling::li[1]'],
  ['xpath', '//li/preceding-sibling::h2[1]'],
  ['css', 'ul > li:nth-child(2n) a::attr(href)'],
];
const growth = Object.fromEntries(QUERIES.map(([, query]) => [query, {}]));
for (const count of [25_000, 50_000, 100_000, 200_000]) {
  const html = `<ul><h2>List</h2>${repeat(count, (i) => `<li><a href="/${i}">${i}</a></li>`)}</ul>`;
  for (const [method, query] of QUERIES) {
    const page = parseHtml(html);
    growth[query][`${count} items`] = time(() => page[method](query).getAll());
  }
}
console.log('Milliseconds for a query and getAll() on a new tree');
console.table(growth);

const HOSTILE = {
  '100,000 nested elements': '<div>'.repeat(100_000),
  '1,000,000 attributes on one element': `<a ${repeat(1e6, (i) => `a${i}="" `)}/>`,
  '1,000,000 attributes on 100,000 elements': `<p>${`<a ${repeat(10, (i) => `a${i}="" `)}></a>`.repeat(1e5)}</p>`,
};
const outcomes = [];
for (const [document, text] of Object.entries(HOSTILE)) {
  for (const parse of [parseHtml, parseXml]) {
    let outcome = 'a tree';
    const ms = time(() => {
      try {
        parse(text);
      } catch (error) {
        outcome = error.code ?? error.message;
      }
    });
    outcomes.push({ document, parser: parse.name, outcome, ms });
  }
}
console.table(outcomes);
