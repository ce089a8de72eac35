// Only compiled: the item type that is inferred from callbacks.
import { type CrawlResponse, csvFeed, defineSpider, group, pager, request } from 'silkline';
import { base, type Unchecked, yields } from './same.js';

const spread = (response: CrawlResponse) => ({ ...response.data, name: response.text });
yields<Unchecked>()(defineSpider({ ...base, parse: spread }));
yields<Unchecked>()(defineSpider({ ...base, callbacks: { spread } }));
yields<Unchecked>()(defineSpider({ ...base, parse: pager({ callback: spread }) }));
yields<Unchecked>()({ ...base, callbacks: { spread } });

export const detail = (response: CrawlResponse) => ({ name: response.text });
export async function* review(response: CrawlResponse) {
  yield { stars: response.status };
}
export function* list(response: CrawlResponse) {
  yield* response.followAll('a.item', detail);
  yield response.follow('/reviews', { callback: review, priority: 1 });
  yield response.follow('/next', list);
  yield response.follow('/home');
  yield response.retry();
}
export const home = (response: CrawlResponse) => response.followAll('a.list', list);
type Name = { name: string };
type Stars = { stars: number };

export const listing = defineSpider({ ...base, parse: list });
yields<Name | Stars>()(listing);
yields<Name | Stars>()(defineSpider({ ...base, parse: home }));
yields<Name | Stars>()({ ...base, parse: home });
yields<Name>()(defineSpider({ ...base, parse: (response) => response.submit('form', {}, detail) }));
yields<Name>()(defineSpider({ ...base, parse: csvFeed((row) => request(row.url, { callback: detail })) }));

export const inline = defineSpider({
  ...base,
  *parse(response) {
    yield response.follow('/a', (page) => ({ name: page.text }));
    yield* response.followAll('a', { callback: (page) => ({ stars: page.status }), data: { page: 1 } });
    yield* response.followAll('a.next', { priority: 1 });
  },
});
yields<Name | Stars>()(inline);

// The compiler cannot see these functions' items.
yields<Unchecked>()(defineSpider({ ...base, start: request('https://example.com/', { callback: detail }) }));
yields<Unchecked>()(
  defineSpider({
    ...base,
    parse: (response) => group(list(response).next().value ?? [], { onDone: () => ({ done: true }) }),
  }),
);

// followAll() takes a link that may be missing.
yields<Name>()(
  defineSpider({ ...base, parse: (response) => response.followAll(response.nextPage(), detail) }),
);
