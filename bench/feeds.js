// How the time to read a sitemap or a feed grows with its size, and how soon malformed files are through.
import { CrawlResponse, crawl, csvFeed, sitemap, xmlFeed } from 'silkline';

const repeat = (count, make) => Array.from({ length: count }, (_, i) => make(i)).join('');
const filling = (megabytes, make) => repeat(Math.round((megabytes * 1e6) / make(100_000).length), make);

/** Reads `text` as the start page, without a network. The requests that it leads to are queued, and not sent. */
async function time(parse, text) {
  const body = Buffer.from(text);
  const answer = async (request) => new CrawlResponse(request, { body });
  const options = { middleware: [answer], maxPages: 1, log: 'silent' };
  const start = performance.now();
  const stream = crawl({ name: 'bench', start: 'http://127.0.0.1/file', parse }, options);
  let records = 0;
  for await (const _ of stream) records++;
  return { MB: Number((body.length / 1e6).toFixed(1)), records, ms: Math.round(performance.now() - start) };
}

let queued = 0;
const readers = {
  sitemap: sitemap({ callback: () => {}, filter: () => ++queued }),
  xml: xmlFeed('item', (item) => ({ title: item.css('title').text(), price: item.css('price').text() })),
  csv: csvFeed((row) => row),
};

const about = 'A sturdy kettle, with a whistle and a handle that stays cool. Descale it twice a year.';
const url = (i) => `<url><loc>http://127.0.0.1/products/${i}/</loc><lastmod>2026-01-15</lastmod></url>\n`;
const item = (i) => `<item><title>Kettle ${i}</title><price>9.50</price><about>${about}</about></item>\n`;
const row = (i) => `${i},Kettle ${i},9.50,"${about}"\n`;

const SIZES = {
  sitemap: [[12_500, 25_000, 50_000], (count) => `<urlset>${repeat(count, url)}</urlset>`],
  xml: [[12.5, 25, 50], (megabytes) => `<rss>${filling(megabytes, item)}</rss>`],
  csv: [[12.5, 25, 50], (megabytes) => `id,name,price,about\n${filling(megabytes, row)}`],
};
const growth = [];
for (const [reader, [sizes, make]] of Object.entries(SIZES)) {
  await time(readers[reader], make(sizes[0] / 5));
  for (const size of sizes) {
    queued = 0;
    const { MB, records, ms } = await time(readers[reader], make(size));
    const count = queued || records;
    growth.push({ reader, MB, records: count, ms, 'µs a record': Number(((ms * 1000) / count).toFixed(1)) });
  }
}
console.table(growth);

const MALFORMED = {
  'records without end tags': ['xml', `<rss>${'<item><title>x</title>'.repeat(50_000)}</rss>`],
  'elements without end tags': ['xml', '<a xmlns:b="c">'.repeat(70_000)],
  'ever more namespaces': ['xml', repeat(50_000, (i) => `<a xmlns:n${i}="c"><item/>`)],
  'stray end tags': ['xml', `${'<a>'.repeat(100_000)}${'</b>'.repeat(200_000)}`],
  'a tag without an end': ['xml', `<rss><item ${'a="'.repeat(300_000)}`],
  'white space': ['sitemap', `${' \n'.repeat(500_000)}x`],
  'stray quotes in each row': ['csv', `a,b\n${'"x" y,1\n'.repeat(50_000)}`],
  'a quote that never closes': ['csv', `a,b\n"${'x,1\n'.repeat(250_000)}`],
  'short rows': ['csv', `a,b,c\n${'x,1\n'.repeat(250_000)}`],
  'one name for every column': ['csv', `${'a,'.repeat(100_000)}a\n${'1\n'.repeat(1000)}`],
};
const malformed = {};
for (const [name, [reader, text]] of Object.entries(MALFORMED))
  malformed[name] = await time(readers[reader], text);
console.table(malformed);
