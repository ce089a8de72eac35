import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { crawl } from 'silkline';
import { keptLog } from '../support/crawling.js';
import { until } from '../support/programs.js';

export const ADDRESS = /http:\/\/127\.0\.0\.1:\d+\/(?=\n)/;

/**
 * Crawls `urls` with the status page, and keeps the run open until `finish()` is called. It resolves when the URLs are
 * done, unless `waits` is false.
 */
export async function heldCrawl(t, urls, spider, { waits = true, ...options } = {}) {
  const log = keptLog();
  let release;
  let isIdle = false;
  const released = new Promise((resolve) => {
    release = resolve;
  });
  async function* start(run) {
    yield* urls;
    await run.idle();
    isIdle = true;
    await released;
  }
  const stream = crawl({ name: 'test', start, ...spider }, { status: 0, logTo: log, retries: 0, ...options });
  const items = stream.toArray();
  items.catch(() => {});
  t.after(() => void stream.destroy());
  const url = await until(() => ADDRESS.exec(log.lines.join(''))?.[0]);
  if (waits) await until(() => isIdle);
  const finish = () => {
    release();
    return items;
  };
  return { run: stream.run, url, finish };
}

/** One request, on a connection of its own. Unlike `fetch`, it can set `Host`. */
export function get(url, options = {}) {
  return new Promise((resolve, reject) => {
    const answered = async (response) =>
      resolve({ status: response.statusCode, headers: response.headers, body: await text(response) });
    request(url, { agent: false, ...options }, answered)
      .on('error', reject)
      .end();
  });
}
