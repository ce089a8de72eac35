// Serves a generated shop from a worker thread, so that serving takes no time from the crawler's thread.
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { parentPort, workerData } from 'node:worker_threads';

const pages = workerData as number;
const TEXT: string = '<p>Sturdy, <b>light</b> and made to last, with a handle that stays cool.</p>\n'.repeat(
  14,
);

/**
 * Renders a page of about 2 kB. Four links go to its children in a tree, and twelve are duplicates of other
 * pages' links.
 */
function renderPage(id: number): string {
  const children = [1, 2, 3, 4].map((step) => id * 4 + step).filter((next) => next < pages);
  const related = Array.from({ length: 12 }, (_, step) => (id * 31 + step * 17) % (id + 1));
  const links = [...children, ...related].map((to) => `<li><a href="/products/${to}">Product ${to}</a></li>`);
  return `<!doctype html><html><head><title>Product ${id}</title></head><body><h1>Product ${id}</h1>
<span class="price">${id % 90}.50</span>${TEXT}<ul>${links.join('\n')}</ul></body></html>`;
}

const server = createServer((request, response) => {
  const id = Number(/^\/products\/(\d+)$/.exec(request.url ?? '')?.[1]);
  response.statusCode = id < pages ? 200 : 404;
  response.setHeader('content-type', 'text/html; charset=utf-8').end(id < pages ? renderPage(id) : '');
});
server.listen(0, '127.0.0.1', () => parentPort?.postMessage((server.address() as AddressInfo).port));
