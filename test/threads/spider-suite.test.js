import { describe, test } from 'node:test';
import { passAgain } from '../support/rerun.js';

/** The tests that are left out, by the start of their names. */
const LEFT_OUT = [
  // With threads, the next download starts before a page's links are known, so the order is less strict.
  'order chooses breadth or depth first',
];

describe('the spider tests pass with threads', { concurrency: 2 }, () => {
  for (const files of [
    ['stages/callbacks', 'spiders/pager', 'spiders/redirects', 'spiders/route', 'spiders/rules'],
    ['spiders/categories', 'spiders/sitemap', 'spiders/feeds/xml-feed', 'spiders/feeds/csv-feed'],
  ]) {
    const urls = files.map((name) => import.meta.resolve(`../${name}.test.js`));
    test(files.join(', '), () => passAgain(urls, { TEST_THREADS: '1' }, LEFT_OUT));
  }
});
