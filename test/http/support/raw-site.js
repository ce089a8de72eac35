import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { crawlAll } from './crawl.js';

function echo({ method, target, cookie, body }) {
  const text = [method, target, cookie && `[${cookie}]`, body].filter(Boolean).join(' ');
  const page = `<h1>${text.replaceAll('&', '&amp;').replaceAll('<', '&lt;')}</h1>`;
  const type = 'Content-Type: text/html; charset=utf-8';
  return `HTTP/1.1 200 OK\r\n${type}\r\nContent-Length: ${page.length}\r\nConnection: close\r\n\r\n${page}`;
}

function requestIn(text) {
  const end = text.indexOf('\r\n\r\n');
  if (end < 0) return undefined;
  const header = (name) => new RegExp(`\r\n${name}: *([^\r]*)`, 'i').exec(text.slice(0, end))?.[1];
  const body = text.slice(end + 4);
  if (body.length < Number(header('content-length') ?? 0)) return undefined;
  const [method, target] = text.split(' ');
  return { method, target, cookie: header('cookie'), body };
}

/**
 * Serves raw bytes, one to a character, and closes after each answer. `routes` maps a target to its first, second, …
 * answer. `null`, and any other target, gives a page that echoes the request. `piece` writes that many bytes at a time.
 */
export async function serveRaw(routes, { piece = Infinity } = {}) {
  const requests = [];
  const sockets = new Set();

  function answerTo(request) {
    if (request.target === '/robots.txt')
      return 'HTTP/1.1 404 Not Found\r\nContent-Length: 0\r\nConnection: close\r\n\r\n';
    const earlier = requests.filter(({ target }) => target === request.target).length;
    requests.push(request);
    const answers = routes[request.target] ?? [null];
    return answers[Math.min(earlier, answers.length - 1)]?.replaceAll('{host}', host) ?? echo(request);
  }

  const server = createServer({ noDelay: true }, (socket) => {
    let text = '';
    sockets.add(socket.on('error', () => {}));
    socket.on('data', async (bytes) => {
      text += bytes.toString('latin1');
      const request = requestIn(text);
      if (!request) return;
      socket.removeAllListeners('data');
      let answer = answerTo(request);
      for (; answer.length > piece; answer = answer.slice(piece), await sleep(1)) {
        socket.write(answer.slice(0, piece), 'latin1');
      }
      socket.end(answer, 'latin1');
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const host = `127.0.0.1:${server.address().port}`;
  const close = () => {
    for (const socket of sockets) socket.destroy();
    server.close();
  };
  return { url: `http://${host}/`, requests, close };
}

/** Starts at `/`, follows `a#go` or submits `form#go`, and gives the text of the last page's `h1` or the error's code. */
export async function headingAt(routes, { piece, ...options } = {}) {
  const site = await serveRaw(routes, { piece });
  try {
    const spider = {
      start: site.url,
      parse(response) {
        if (response.css('a#go').length > 0) return response.follow(response.css('a#go'));
        if (response.css('form#go').length > 0) return response.submit('form#go');
        return { text: response.xpath('string(//h1)').get() };
      },
    };
    const { items, errors } = await crawlAll(spider, options);
    return items[0]?.text ?? errors[0]?.code;
  } finally {
    site.close();
  }
}
