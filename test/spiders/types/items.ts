import { categories, csvFeed, defineSpider, type ItemOf, pager, rules, sitemap, xmlFeed } from 'silkline';

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

/** Compiles only if the spider's items are exactly `Item`. */
declare function yields<Item>(): <S>(
  spider: S,
  ...proof: Same<ItemOf<S>, Item> extends true ? [] : [never]
) => void;

const base = { name: 'types', start: [] };
const listing = { next: 'a.next', items: 'a.item' };

const rows = defineSpider({ ...base, parse: csvFeed((row) => row) });
yields<Record<string, string>>()(rows);

const nodes = defineSpider({
  ...base,
  parse: xmlFeed('item', async function* (node, response) {
    yield response.follow(node);
    yield { title: node.text() };
  }),
});
yields<{ title: string }>()(nodes);

const ruled = defineSpider({
  ...base,
  parse: rules([{ allow: 'a' }, { callback: (response) => ({ url: response.url }) }, { callback: 'named' }], {
    start: (response) => ({ status: response.status }),
  }),
  callbacks: { named: (response) => ({ text: response.text }) },
});
yields<{ url: string } | { status: number } | { text: string }>()(ruled);

const mapped = defineSpider({
  ...base,
  parse: sitemap({
    rules: [{ allow: 'a', callback: (response) => ({ url: response.url }) }],
    callback: (response) => ({ status: response.status }),
    filter: (entry) => entry.lastmod,
  }),
});
yields<{ url: string } | { status: number }>()(mapped);

const nested = defineSpider({
  ...base,
  callbacks: {
    one: categories({
      levels: ['a'],
      pager: { ...listing, callback: (response) => ({ url: response.url }) },
    }),
    two: categories({
      levels: ['a', (response) => response.links()],
      pager: pager({ ...listing, callback: (response) => ({ status: response.status }) }),
    }),
  },
});
yields<{ url: string } | { status: number }>()(nested);

// @ts-expect-error: a misspelt option
pager({ ...listing, callback: 'item', maxPage: 1 });
// @ts-expect-error: a misspelt option
rules([{ allow: 'a', folow: true }]);
// @ts-expect-error: a misspelt option
sitemap({ callback: 'item', sinse: '2026' });
