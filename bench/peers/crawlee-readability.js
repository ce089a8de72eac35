// Each page's main content, as Crawlee's users get it. It stays text: turning it into Markdown would cost more.
import { Configuration, LinkeDOMCrawler, LogLevel, log } from '@crawlee/linkedom';
import { Readability } from '@mozilla/readability';

log.setLevel(LogLevel.OFF);

const crawler = new LinkeDOMCrawler(
  {
    minConcurrency: 16,
    maxConcurrency: 16,
    async requestHandler({ request, window: { document }, enqueueLinks }) {
      const url = request.loadedUrl.split('#')[0];
      // The links come first, because Readability changes the tree.
      const hrefs = [...document.querySelectorAll('a[href]')].map(
        (link) => link.getAttribute('href').split('#')[0],
      );
      await enqueueLinks({
        urls: [...new Set(hrefs)].filter(Boolean),
        baseUrl: url,
        strategy: 'same-hostname',
      });
      const { title, textContent } = new Readability(document).parse() ?? {};
      console.log(JSON.stringify({ url, title, text: textContent }));
    },
  },
  new Configuration({ persistStorage: false }),
);

await crawler.run([process.argv[2]]);
