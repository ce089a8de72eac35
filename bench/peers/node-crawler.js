import Crawler from 'crawler';
import { cheerioFields } from '../support/fields.js';

const start = new URL(process.argv[2]);
const seen = new Set([start.href]);

const crawler = new Crawler({
  maxConnections: 16,
  silence: true,
  callback(error, response, done) {
    if (error || response.statusCode !== 200 || !response.headers['content-type'].includes('html'))
      return done();
    const { $, options } = response;
    const url = String(options.url);
    const anchors = $('a[href]').toArray();
    console.log(
      JSON.stringify({
        url,
        title: $('title').first().text(),
        links: anchors.length,
        fields: cheerioFields($),
      }),
    );
    for (const { attribs } of anchors) {
      const link = URL.parse(attribs.href, url);
      const target = link?.origin === start.origin && link.href.split('#', 1)[0];
      if (target && seen.size < seen.add(target).size) crawler.add(target);
    }
    done();
  },
});

crawler.add(start.href);
