import { CheerioCrawler, Configuration, LogLevel, log } from '@crawlee/cheerio';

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
      console.log(JSON.stringify({ url, title: $('title').first().text(), links: $('a[href]').length }));
      await enqueueLinks();
    },
  },
  // In memory, as the others are.
  new Configuration({ persistStorage: false }),
);

await crawler.run([process.argv[2]]);
