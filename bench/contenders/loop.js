// The hand-written loop under the two scripts without a framework: undici, a queue, a Set and a Map of cookies.
import { gunzipSync } from 'node:zlib';
import { Agent, request } from 'undici';

/** Crawls from the URL on the command line. `read` gives a page's title, hrefs and fields. */
export function loop(read) {
  const start = new URL(process.argv[2]);
  const dispatcher = new Agent({ connections: 16 });
  const seen = new Set([start.href]);
  const queue = [start.href];
  const cookies = new Map();
  let next = 0;
  let active = 0;

  async function visit(url) {
    const sent = { 'accept-encoding': 'gzip', cookie: [...cookies.values()].join('; ') || undefined };
    const { statusCode, headers, body } = await request(url, { dispatcher, headers: sent });
    for (const line of [headers['set-cookie'] ?? []].flat())
      cookies.set(line.split('=', 1)[0], line.split(';', 1)[0]);
    const isGzip = headers['content-encoding'] === 'gzip';
    const text = isGzip ? gunzipSync(await body.arrayBuffer()).toString() : await body.text();
    if (statusCode !== 200 || !headers['content-type'].includes('html')) return;
    const { title, hrefs, fields } = read(text);
    process.stdout.write(`${JSON.stringify({ url, title, links: hrefs.length, fields })}\n`);
    for (const href of hrefs) {
      const link = URL.parse(href, url);
      if (link?.origin !== start.origin) continue;
      const [target] = link.href.split('#', 1);
      if (seen.has(target)) continue;
      seen.add(target);
      queue.push(target);
    }
  }

  function fill() {
    for (; active < 16 && next < queue.length; active++) {
      visit(queue[next++]).then(() => {
        active--;
        fill();
      });
    }
    if (active === 0) dispatcher.close();
  }
  fill();
}
