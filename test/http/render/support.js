import { file } from '../../spiders/support.js';
import { crawlAll } from '../../support/crawling.js';
import { findProgram, needs } from '../../support/programs.js';

export const chromium = findProgram('chromium');
export const withBrowser = needs(chromium, 'chromium');

/** A page whose script shows, in `#out`, what the async function body `code` returns or throws. */
export function showing(code, head = '') {
  return `<!doctype html>${head}<body><script type="module">
    const shown = await (async () => { ${code} })().catch((error) => error.name);
    document.body.append(Object.assign(document.createElement('p'), { id: 'out', textContent: shown }));
  </script>`;
}

export const OUT = { render: { waitFor: '#out', timeout: 120_000 } };

export function outOf(response) {
  return { out: response.css('#out').text() };
}

export const script = (source) => file(source, 'text/javascript');

/** Crawls with one browser, and gives each start request's response or error under its name, beside `crawled`. */
export async function renderAll(requests, options, spider) {
  const start = Object.entries(requests).map(([name, each]) => each.with({ data: { name } }));
  const parse = (response) => ({ [response.data.name]: response });
  const onError = (error) => ({ [error.request.data.name]: error });
  const crawled = await crawlAll({ start, parse, onError, ...spider }, options);
  return Object.assign({ crawled }, ...crawled.items);
}
