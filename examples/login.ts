// Signs in, and does so again if the session expires: npx jiti examples/login.ts
import { pipeline } from 'node:stream/promises';
import { crawl, defineSpider, ndjson, rules } from 'silkline';
import { site } from './demo-site.js';

const orders = defineSpider({
  name: 'login',
  start: `${site}/account/`,
  login: {
    async signIn(run) {
      const page = await run.fetch(`${site}/login`);
      await run.fetch(page.submit('form#login', { user: 'demo', password: 'silk' }));
    },
    isSignedOut: (response) => response.css('form#login').length > 0,
  },
  parse: rules([{ within: 'a.order', callback: 'order' }]),
  callbacks: {
    order: (response) => ({ order: response.css('h1').text(), total: Number(response.css('.total').text()) }),
  },
});

await pipeline(crawl(orders), ndjson(), process.stdout);
