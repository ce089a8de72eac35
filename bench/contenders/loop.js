// The hand-written loop under the two scripts without a framework: undici, a queue and a Set.
import { Agent, request } from 'undici';

/** Crawls from the URL on the command line. `read` gives a page's title and its hrefs. */
export function loop(read) {
  const start = new URL(process.argv[2]);
  const dispatcher = new Agent({ connections: 16 });
  const seen = new Set([start.href]);
  const queue = [start.href];
  let next = 0;
  let active = 0;

  async function visit(url) {
    const { statusCode, headers, body } = await request(url, { dispatcher });
    const text = await body.text();
    if (statusCode !== 200 || !headers['content-type'].includes('html')) return;
    const { title, hrefs } = read(text);
    process.stdout.write(`${JSON.stringify({ url, title, links: hrefs.length })}\n`);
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
