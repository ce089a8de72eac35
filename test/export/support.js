import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { gunzipSync } from 'node:zlib';
import { crawl, writeTo } from 'silkline';
import { keptLog } from '../support/crawling.js';
import { serve } from '../support/site.js';

/** What a pure exporter makes of `items`. */
export async function exported(exporter, items) {
  const [bytes] = await Promise.all([buffer(exporter), pipeline(Readable.from(items), exporter)]);
  return bytes;
}

export async function exportedText(exporter, items) {
  return String(await exported(exporter, items));
}

/** Crawls one page that yields `items` through `stages`. A failure of the run is given as `failure`. */
export async function through(t, items, stages, options = {}) {
  const site = await serve(t, () => 'page');
  const log = keptLog();
  const parse = typeof items === 'function' ? items : () => items;
  const stream = crawl({ name: 'shop', start: site.url(), parse, stages }, { logTo: log, ...options });
  const errors = [];
  stream.run.on('error', (error) => errors.push(error));
  const result = { site, errors, log: log.lines, stats: stream.run.stats };
  return stream.toArray().then(
    (output) => ({ ...result, items: output }),
    (failure) => ({ ...result, failure }),
  );
}

/** Like `through`, into `writeTo`. */
export function attempt(t, items, targets, options) {
  return through(t, items, (run) => [writeTo(run, targets, options)]);
}

/** Like `attempt`, where the run must succeed. */
export async function write(t, items, targets, options) {
  const result = await attempt(t, items, targets, options);
  if (result.failure) throw result.failure;
  return result;
}

/** A file's text, unpacked if it is gzip. */
export function read(...parts) {
  const path = join(...parts);
  return String(/\.gz$/i.test(path) ? gunzipSync(readFileSync(path)) : readFileSync(path));
}
