import { createHash } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { join, relative } from 'node:path';
import { crawlAll } from '../support/crawling.js';

export const sha1 = (text) => createHash('sha1').update(text).digest('hex');
export const md5 = (bytes) => createHash('md5').update(bytes).digest('hex');

/** A route whose answer differs for each URL. */
export const echo = (req) => `content of ${req.url}`;

/** A route that answers with these bytes. */
export function bytes(body, type = 'application/octet-stream', headers = {}) {
  return (_req, res) => void res.writeHead(200, { 'content-type': type, ...headers }).end(body);
}

/** Has the site's front page yield copies of `items` into one media stage. `options` may be a function of the run. */
export async function store(stage, site, items, options, runOptions) {
  const spider = {
    start: site.url(),
    allowedDomains: [site.host],
    parse: () => items.map((item, n) => ({ n, ...item })),
    stages: (run) => [stage(run, typeof options === 'function' ? options(run) : options)],
  };
  const result = await crawlAll(spider, { robots: false, ...runOptions });
  result.items.sort((a, b) => a.n - b.n);
  return { ...result, codes: result.errors.map(({ code }) => code).sort() };
}

/** Every file below a folder, but for the store's own records. */
export function listing(folder) {
  return readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => relative(folder, join(entry.parentPath, entry.name)))
    .filter((path) => !path.startsWith('.silkline/'))
    .sort();
}

/** How often a site was asked for a path. */
export function hits(site, path) {
  return site.paths().filter((each) => each === path).length;
}
