import { CheerioCrawler, Configuration, LogLevel, log } from '@crawlee/cheerio';
import { cheerioFields } from '../support/fields.js';

log.setLevel(LogLevel.OFF);

const crawler = new CheerioCrawler(
  {
    // Left alone, it starts at one connection and takes longer than the crawl to reach sixteen.
    minConcurrency: 16,
    maxConcurrency: 16,
    // A refused type would leave a timer that keeps the process for another 30 seconds.
    additionalMimeTypes: ['text/plain'],
    async requestHandler({ request, response, contentType, $, enqueueLinks }) {
      if (response.statusCode !== 200 || !contentType.type.includes('html')) return;
      const url = request.loadedUrl.split('#')[0];
      const anchors = $('a[href]').toArray();
      console.log(
        JSON.stringify({
          url,
          title: $('title').first().text(),
          links: anchors.length,
          fields: cheerioFields($),
        }),
      );
      // As for Scrapy: a page's repeated links are left out, which halves the time on the Python manual.
      const urls = [...new Set(anchors.map(({ attribs }) => attribs.href.split('#')[0]))].filter(Boolean);
      await enqueueLinks({ urls, baseUrl: url, strategy: 'same-hostname' });
    },
  },
  // In memory, as the others are.
  new Configuration({ persistStorage: false }),
);

await crawler.run([process.argv[2]]);
