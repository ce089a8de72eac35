import assert from 'node:assert/strict';
import { crawlAll } from '../../support/crawling.js';
import { offline } from '../../support/pipelines.js';

export const start = 'http://127.0.0.1/';

const HOME = `<h1>Shop</h1><a href="#top" id="top">Top</a>
  <ul><li><a href="/1">one</a><li><a href="/2">two</a><li><a href="/3">three</a></ul>
  <li class="next"><a class="next" href="/next"><span class="arrow">next</span></a></li>
  <form action="/login" method="post"><input name="username"><input type="password" name="password"></form>
  <button data-url="/more">Show</button><dl><dt>Open<dd>Daily</dl>`;

/** Crawls a small site. Adds `paths`, which are those requested after the home page, and the log's `warnings`. */
export async function crawlShop(spider, options) {
  const paths = [];
  const site = offline((url) => {
    if (url.pathname === '/missing') throw new Error('no such page');
    if (url.pathname === '/') return HOME;
    paths.push(url.pathname + url.search);
    return '<h1>Page</h1>';
  });
  const result = await crawlAll({ start, ...spider }, { ...site, retries: 0, ...options });
  return { ...result, paths: paths.sort(), warnings: result.log.filter((line) => / warn /.test(line)) };
}

/** A spider whose `parse` runs for the home page only. */
export function onHome(parse, callbacks = {}) {
  return {
    parse: (response, run) => (response.url === start ? parse(response, run) : undefined),
    callbacks: { detail() {}, ...callbacks },
  };
}

export function assertOneWarning({ warnings }, pattern) {
  assert.equal(warnings.length, 1, warnings.join(''));
  assert.match(warnings[0], pattern);
}
