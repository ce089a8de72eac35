// Logs in, and then crawls with the session's cookies: npx jiti examples/login.ts
import { pipeline } from 'node:stream/promises';
import { crawl, defineSpider, ndjson, rules } from 'silkline';
import { site } from './demo-site.js';

const orders = defineSpider({
  name: 'login',
  start: `${site}/login`,
  parse: (response) => response.submit('form#login', { user: 'demo', password: 'silk' }, 'account'),
  callbacks: {
    account: rules([{ within: 'a.order', callback: 'order' }]),
    order: (response) => ({ order: response.css('h1').text(), total: Number(response.css('.total').text()) }),
  },
});

await pipeline(crawl(orders), ndjson(), process.stdout);
