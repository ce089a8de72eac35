// A thread that serves a generated shop, so that serving costs the crawler's thread nothing.
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { parentPort, workerData } from 'node:worker_threads';

const pages = workerData as number;
const TEXT: string = '<p>Sturdy, <b>light</b> and made to last, with a handle that stays cool.</p>\n'.repeat(
  14,
);

/** About 2 kB. Four links lead on, as in a tree, and twelve lead to pages that other pages link to as well. */
function pageAt(id: number): string {
  const onward = [1, 2, 3, 4].map((step) => id * 4 + step).filter((next) => next < pages);
  const related = Array.from({ length: 12 }, (_, step) => (id * 31 + step * 17) % (id + 1));
  const links = [...onward, ...related].map((to) => `<li><a href="/products/${to}">Product ${to}</a></li>`);
  return `<!doctype html><html><head><title>Product ${id}</title></head><body><h1>Product ${id}</h1>
<span class="price">${id % 90}.50</span>${TEXT}<ul>${links.join('\n')}</ul></body></html>`;
}

const server = createServer((request, response) => {
  const id = Number(/^\/products\/(\d+)$/.exec(request.url ?? '')?.[1]);
  response.statusCode = id < pages ? 200 : 404;
  response.setHeader('content-type', 'text/html; charset=utf-8').end(id < pages ? pageAt(id) : '');
});
server.listen(0, '127.0.0.1', () => parentPort?.postMessage((server.address() as AddressInfo).port));
