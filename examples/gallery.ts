// Saves a gallery under the pictures' own names: npx jiti examples/gallery.ts [folder]
import { pipeline } from 'node:stream/promises';
import { crawl, defineSpider, images, ndjson } from 'silkline';
import { site } from './demo-site.js';

const gallery = defineSpider({
  name: 'gallery',
  start: [`${site}/gallery/`],
  *parse(response) {
    for (const picture of response.css('img')) {
      yield { title: picture.attr('alt'), image_urls: [picture.attr('src')] };
    }
  },
  stages: (run) => [
    images(run, {
      store: process.argv[2] ?? 'gallery',
      // If two pictures have the same name, the second gets a suffix.
      path: ({ name }) => name,
      format: 'original',
      minWidth: 100,
      thumbs: { small: [50, 50] },
    }),
  ],
});

await pipeline(crawl(gallery), ndjson(), process.stdout);
