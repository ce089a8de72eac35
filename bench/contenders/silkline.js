// The plain spider, with every default on.
import { pipeline } from 'node:stream/promises';
import { crawl, defineSpider, ndjson } from 'silkline';
import { fields } from '../support/fields.js';

const selectors = fields.map(
  ([, selector, attribute]) => `${selector}::${attribute ? `attr(${attribute})` : 'text'}`,
);

const spider = defineSpider({
  name: 'site',
  start: [process.argv[2]],
  allowedDomains: ['127.0.0.1'],
  *parse(response) {
    if (response.kind !== 'html') return;
    yield {
      url: response.url,
      title: response.css('title::text').get(),
      links: response.css('a[href]').length,
      fields: selectors.map((selector) => response.css(selector).get()),
    };
    yield* response.followAll('a');
  },
});

await pipeline(crawl(spider, { concurrency: 16, perHost: 16 }), ndjson(), process.stdout);
