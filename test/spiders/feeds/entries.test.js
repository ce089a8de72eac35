import assert from 'node:assert/strict';
import { test } from 'node:test';
import { sitemap, xmlFeed } from 'silkline';
import { read } from '../support.js';

process.env.TZ = 'Asia/Tokyo';

/** The path and the date of each page that a sitemap lists. */
async function entriesOf(body, options) {
  const entries = [];
  const filter = ({ url, lastmod }) => void entries.push([new URL(url).pathname, lastmod?.toISOString()]);
  await read(sitemap({ callback: () => {}, filter, ...options }), body, { type: 'text/xml' });
  return entries;
}

test('xml:base counts on the feed, on an entry and on a link', async () => {
  const body = `<feed xml:base="blog/"><entry><link href="a"/></entry>
    <entry xml:base="2026/"><link xml:base="05/" href="b"/></entry><entry xml:base="/"><link>c</link></entry></feed>`;
  const paths = ['/blog/a', '/blog/2026/05/b', '/c'];
  assert.deepEqual(
    (await entriesOf(body)).map(([path]) => path),
    paths,
  );
  const parse = xmlFeed('entry', (entry, response) => ({ url: response.follow(entry.css('link')).url }));
  const { items } = await read(parse, body, { type: 'application/atom+xml' });
  assert.deepEqual(
    items.map(({ url }) => new URL(url).pathname),
    paths,
  );
});

test('a date without a zone is UTC on every machine', async () => {
  const feed = (date) => `<rss><item><link>/a</link><pubDate>${date}</pubDate></item></rss>`;
  for (const date of [
    'Mon, 08 Jan 2024 05:00:00',
    '8 January 2024 05:00',
    'Jan 8, 2024 5:00 AM',
    '2024-01-08 05:00:00',
    '2024-01-08T05:00',
    '2024-01-08T06:00:00+0100',
    'Mon, 08 Jan 24 00:00:00 EST',
  ]) {
    assert.deepEqual(await entriesOf(feed(date)), [['/a', '2024-01-08T05:00:00.000Z']], date);
  }
  assert.deepEqual(await entriesOf(feed('03/04/2024')), [['/a', undefined]]);
  assert.equal((await entriesOf(feed('8 Jan 2024'), { since: '2024-01-08T23:00' })).length, 1);
  assert.equal((await entriesOf(feed('2024-01-08T05:00Z'), { since: '2024-01-08T06:00' })).length, 0);
});

test('no <loc> is lost where the tags between entries are missing', async () => {
  const [a, b] = ['<loc>/a</loc>', '<loc>/b</loc>'];
  const [early, late] = ['<lastmod>2020</lastmod>', '<lastmod>2024</lastmod>'];
  for (const entries of [
    `<url>${a}${early}<image:loc>/a.png</image:loc>${b}${late}</url>`,
    `<url>${early}${a}${late}${b}</url>`,
    `<url>${a}${early}<url>${b}${late}</url></url>`,
  ]) {
    assert.deepEqual(await entriesOf(`<urlset>${entries}</urlset>`), [
      ['/a', '2020-01-01T00:00:00.000Z'],
      ['/b', '2024-01-01T00:00:00.000Z'],
    ]);
  }
  assert.equal((await entriesOf(`<urlset><url>${a}</url>${b}</url></urlset>`)).length, 2);
});
