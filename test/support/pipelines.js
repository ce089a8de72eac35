import { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { CrawlResponse, callbacks, createRun, download, parse } from 'silkline';
import { keptLog } from './crawling.js';

/** A callback that yields each page's path and follows every link. */
export function* walk(response) {
  yield { path: response.url.slice(new URL(response.url).origin.length) };
  yield* response.followAll('a');
}

export const pathsOf = (items) => items.map((item) => item.path);

/** Options under which nothing is sent: every request gets the HTML that `page` gives for its URL. */
export function offline(page = () => '') {
  const answer = async (request) =>
    new CrawlResponse(request, {
      body: await page(new URL(request.url), request),
      headers: { 'content-type': 'text/html' },
    });
  return { robots: false, middleware: [answer] };
}

/** The explicit form of a crawl, with streams of the test's own at each joint. */
export function explicit(spider, options, { requests = [], responses = [], items: stages = () => [] } = {}) {
  const log = keptLog();
  const run = createRun({ name: 'test', ...spider }, { logTo: log, retryDelay: 1, ...options });
  const items = [];
  const sink = new Writable({
    objectMode: true,
    write(item, _encoding, done) {
      items.push(item);
      done();
    },
  });
  const made = (list) => list.map((make) => make(run));
  const done = pipeline(
    run.source,
    ...made(requests),
    download(run),
    ...made(responses),
    parse(run),
    callbacks(run),
    ...stages(run),
    sink,
  );
  return { run, items, done, log: log.lines };
}

/** Resolves with the value of `read` once that has stopped changing. */
export async function settled(read) {
  for (let same = 0, last, looks = 0; looks < 400; looks++) {
    await sleep(50);
    same = read() === last ? same + 1 : 0;
    last = read();
    if (same === 8) return last;
  }
  throw new Error('It never settled');
}

export const range = (length) => Array.from({ length }, (_, index) => index);
