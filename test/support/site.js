import { once } from 'node:events';
import { createServer } from 'node:http';
import { createHttp2Server, overHttp2 } from './http2-mode.js';

/**
 * Serves a site on loopback until the test ends. `routes` is a handler `(req, res)` or an object of
 * paths to handlers or HTML. A handler that returns a string answers with it; any other path is a 404.
 * `log` lists every request, and `paths()` their targets without /robots.txt.
 */
export async function serve(t, routes, { host = '127.0.0.1' } = {}) {
  const log = [];
  const sockets = new Set();
  const server = (overHttp2 ? createHttp2Server : createServer)(async (req, res) => {
    log.push({ method: req.method, path: req.url, headers: req.headers, at: performance.now() });
    const route = routeFor(routes, req.url);
    if (route === undefined) return res.writeHead(404).end();
    const body = typeof route === 'function' ? await route(req, res) : route;
    if (typeof body !== 'string') return;
    if (!res.hasHeader('content-type')) res.setHeader('content-type', 'text/html; charset=utf-8');
    res.end(body);
  });
  server.on('connection', (socket) => sockets.add(socket.on('close', () => sockets.delete(socket))));
  await once(server.listen(0, host), 'listening');
  t.after(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  const origin = `${overHttp2 ? 'https' : 'http'}://${host}:${server.address().port}`;
  const paths = () => log.map((entry) => entry.path).filter((path) => path !== '/robots.txt');
  return { origin, host, url: (path = '/') => origin + path, log, paths, sockets };
}

function routeFor(routes, target) {
  if (typeof routes === 'function') return target === '/robots.txt' ? undefined : routes;
  return (
    routes[target] ?? routes[target.split('?')[0]] ?? (target === '/robots.txt' ? undefined : routes['*'])
  );
}

/** A route that redirects. */
export function redirect(location, status = 302) {
  return (_req, res) => void res.writeHead(status, { location }).end();
}

/** A route that answers with a status. */
export function status(code, body = '') {
  return (_req, res) => void res.writeHead(code).end(body);
}

/** Markup for a list of links. */
export function links(...hrefs) {
  return hrefs.map((href) => `<a href="${href}">${href}</a>`).join('');
}
