import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { fileAt } from './files.js';
import { htmlAt, page } from './pages.js';

const HTML = 'text/html; charset=utf-8';

function loginPage(action: string, notice = ''): string {
  return page(
    'Log in',
    `${notice}<form id="login" method="post" action="${action}">
  <input type="hidden" name="token" value="d3m0">
  <label>User <input name="user" placeholder="demo"></label>
  <label>Password <input name="password" type="password" placeholder="silk"></label>
  <button>Log in</button>
</form>`,
  );
}

function account(path: string): string | undefined {
  const order = /^\/account\/orders\/([1-3])$/.exec(path)?.[1];
  if (order) return page(`Order ${order}`, `<p class="total">${Number(order) * 12}.00</p>`);
  const links = [1, 2, 3].map((id) => `<a class="order" href="orders/${id}">Order ${id}</a>`);
  return path === '/account/' ? page('Your orders', links.join('\n')) : undefined;
}

async function handleRequest(
  request: IncomingMessage,
  response: ServerResponse,
  origin: string,
): Promise<unknown> {
  const url = new URL(origin + request.url);
  const send = (status: number, type: string, body: string | Buffer): unknown =>
    response.writeHead(status, { 'content-type': type, 'content-length': Buffer.byteLength(body) }).end(body);
  if (url.pathname === '/login' || url.pathname === '/signin') {
    if (request.method !== 'POST') return send(200, HTML, loginPage(url.pathname));
    const { token, user, password } = Object.fromEntries(new URLSearchParams(await text(request)));
    if (token !== 'd3m0' || user !== 'demo' || password !== 'silk') {
      const refusal = loginPage(url.pathname, '<p class="error">Wrong user or password.</p>\n');
      // Many real sites answer a wrong password with 200, and /signin imitates them.
      return send(url.pathname === '/signin' ? 200 : 403, HTML, refusal);
    }
    return response.writeHead(303, { location: '/account/', 'set-cookie': 'user=demo; Path=/' }).end();
  }
  const needsLogin = url.pathname.startsWith('/account/');
  if (needsLogin && !request.headers.cookie?.includes('user=demo'))
    return response.writeHead(302, { location: '/login' }).end();
  const html = needsLogin ? account(url.pathname) : htmlAt(url);
  if (html) return send(200, HTML, html);
  if (htmlAt(new URL(`${origin}${url.pathname}/`)))
    return response.writeHead(301, { location: `${url.pathname}/` }).end();
  const file = await fileAt(url);
  return file ? send(200, ...file) : send(404, HTML, page('Not found', ''));
}

/**
 * Serves a small site to practise on, on loopback: /quotes/, /shop/, /categories/, /products/<id>/ (with stock.json,
 * reviews and manual.txt), /gallery/, /app/ (with scroll, more, search and parts), /login and /signin (demo, silk),
 * /account/, /search, /api/products, /sitemap.xml, /feed.xml, /prices.csv and /outlet/.
 */
export async function serveDemoSite(port = 0): Promise<{ origin: string; server: Server }> {
  const server = createServer();
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  server.on('request', (request, response) =>
    handleRequest(request, response, origin).catch(() => response.destroy()),
  );
  return { origin, server };
}
