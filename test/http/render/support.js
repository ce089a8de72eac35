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
