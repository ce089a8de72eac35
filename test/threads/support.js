import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { folderWith, silkline } from '../cli/support.js';
import { links, serve } from '../support/site.js';

/** A site whose home page links to `count` pages, `/p/0` and so on. */
export function numberedSite(t, count) {
  const paths = Array.from({ length: count }, (_, number) => `/p/${number}`);
  const pages = paths.map((path, number) => [path, `<title>Page ${number}</title><p>${'x'.repeat(9000)}`]);
  return serve(t, { '/': links(...paths), '/side': 'side', ...Object.fromEntries(pages) });
}

/** The source of a spider that follows the home page's links to the callback `page`. */
export function spiderSource(site, page, { before = '', members = '' } = {}) {
  return `import { threadId } from 'node:worker_threads';
${before}
export default {
  name: 'test',
  module: import.meta.url,
  start: ${JSON.stringify(site.url('/'))},
  parse: (response) => response.followAll('a', 'page'),
  callbacks: { async *page(response, run) { const number = Number(response.url.split('/').at(-1)); ${page} } },
  ${members}
};`;
}

/** Runs a spider's source from the command line, with two threads. */
export function crawlSource(t, source, flags = [], options = {}) {
  const cwd = folderWith(t, { 'spider.mjs': source });
  return silkline(['crawl', 'spider.mjs', '-s', 'threads=2', ...flags], { cwd, ...options });
}

/** Writes a spider's source to a file, and imports it. */
export async function importSource(t, source) {
  const folder = folderWith(t, { 'spider.mjs': source });
  return (await import(pathToFileURL(join(folder, 'spider.mjs')))).default;
}

export function numbersOf(items) {
  return items.map((item) => item.number).sort((a, b) => a - b);
}

export function range(count, except = []) {
  return Array.from({ length: count }, (_, number) => number).filter((number) => !except.includes(number));
}
