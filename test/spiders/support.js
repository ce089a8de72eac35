import { CrawlResponse } from 'silkline';
import { crawlAll } from '../support/crawling.js';

/** A route that answers with bytes. */
export function file(body, type = 'application/octet-stream') {
  return (_req, res) => void res.writeHead(200, { 'content-type': type }).end(body);
}

export function warningsIn(log) {
  return log.filter((line) => / warn /.test(line));
}

/** An item that says which page it is from. */
export function pathOf(response) {
  const { pathname, search } = new URL(response.url);
  return { path: pathname + search };
}

export function sorted(items, key = 'path') {
  return items.map((item) => item[key]).sort();
}

/** Gives `body` to `parse` as the answer to a start request, without a server. */
export async function read(parse, body, { type, ...options } = {}) {
  const headers = type ? { 'content-type': type } : {};
  const answer = async (request) => new CrawlResponse(request, { body: Buffer.from(body), headers });
  const result = await crawlAll(
    { start: 'http://127.0.0.1/feed', parse },
    { middleware: [answer], ...options },
  );
  return { ...result, warnings: warningsIn(result.log) };
}
