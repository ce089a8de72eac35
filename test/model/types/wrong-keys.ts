// Each key with the comment "wrong" must give one compile error, and no other line may give any.
import { crawl, defineSpider, defineTypedSpider, pager, rules } from 'silkline';
import { base } from './same.js';

const misplacedOption = defineSpider({
  ...base,
  delay: 500, // wrong
  parse: (response) => ({ url: response.url }),
});
for await (const item of crawl(misplacedOption)) item.url;

defineSpider({
  ...base,
  options: {
    perhost: 1, // wrong
  },
  parse: (response) => ({ url: response.url }),
  onError: (error) => ({ url: error.url }),
  callbacks: { detail: (response) => ({ url: response.url }) },
});

defineSpider({
  name: 'types',
  startUrls: [], // wrong
  parse: (response) => ({ url: response.url }),
});

defineSpider({
  ...base,
  parse: (response) => response.follow('/', 'detail'),
  detail: (response, run) => ({ url: response.url, name: run.args.name }), // wrong
});

defineSpider({
  ...base,
  callback: { detail: (response) => ({ url: response.url }) }, // wrong
});

defineSpider<{ url: string }>({
  ...base,
  allowedDomain: ['example.com'], // wrong
});

defineTypedSpider<{ item: { url: string } }>({
  ...base,
  delay: 500, // wrong
  parse: (response) => ({ url: response.url }),
});

pager({
  item: 'a', // wrong
  callback: (response) => ({ url: response.url }),
});

rules([
  {
    restrictCss: 'a', // wrong
    callback: (response) => ({ url: response.url }),
  },
]);
