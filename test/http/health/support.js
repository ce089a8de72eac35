import { once } from 'node:events';
import { createServer } from 'node:http';
import { links } from '../../support/site.js';

export const pathsTo = (count) => Array.from({ length: count }, (_, n) => `/p/${n}`);

/** Follows the start page's links, and gives an item for each of them. */
export function shop(site) {
  return {
    start: site.url(),
    parse: (response) => response.followAll('a', 'page'),
    callbacks: { page: ({ url, request }) => ({ path: new URL(url).pathname, retried: request.retried }) },
  };
}

export const pathsIn = (items) => items.map(({ path }) => path).sort();

/**
 * A site of `count` pages that can go down. `down(how)` takes `refuse`, `reset`, `hang` or a status. `onPage` is called
 * before a page is served, with the number served so far; if it returns true, it has answered the request itself.
 */
export async function unreliableSite(t, count, onPage = () => {}, host = '127.0.0.1') {
  let trouble;
  let served = 0;
  const server = createServer((req, res) => {
    if (!trouble && req.url !== '/' && req.url !== '/robots.txt' && onPage(served++, req, res) === true)
      return;
    site.log.push({ method: req.method, path: req.url, trouble });
    if (trouble === 'reset' || trouble === 'refuse') req.socket.destroy();
    else if (typeof trouble === 'number') res.writeHead(trouble).end();
    else if (trouble === 'hang') return;
    else if (req.url === '/robots.txt') res.writeHead(404).end();
    else
      res
        .writeHead(200, { 'content-type': 'text/html' })
        .end(req.url === '/' ? links(...site.paths) : 'page');
  });
  await once(server.listen(0, host), 'listening');
  const { port } = server.address();
  const close = () => server.close().closeAllConnections();
  t.after(close);
  const site = {
    log: [],
    paths: pathsTo(count).sort(),
    url: (path = '/') => `http://${host}:${port}${path}`,
    down(how) {
      trouble = how;
      if (how === 'refuse') close();
    },
    up() {
      if (trouble === 'refuse') server.listen(port, host);
      trouble = undefined;
    },
  };
  return site;
}

/** A log target that calls `action` whenever a host or the crawl is paused. */
export function whenPaused(action) {
  const lines = [];
  return { lines, write: (line) => lines.push(line) && /is paused/.test(line) && action() };
}
