import { isAppShell } from '../../http/render/app-shell.js';
import type { CrawlResponse, Run } from '../../index.js';

const MAX_KEPT = 6;
const MAX_BYTES = 1024 * 1024;

/** Keeps a few pages until the first item arrives, and then only the first, to tell afterwards whether the crawl needed a browser. */
export class AppShellWatch {
  /** The first pages, and the latest one. */
  #pages: CrawlResponse[] = [];

  constructor(run: Run) {
    if (run.options.render) return;
    const stopKeeping = run.on('response', (response) => {
      if (response.error || response.request.overrides?.render || response.body.length > MAX_BYTES) return;
      this.#pages[Math.min(this.#pages.length, MAX_KEPT - 1)] = response;
    });
    const stopWaiting = run.on('item', () => {
      this.#pages = this.#pages.slice(0, 1);
      stopKeeping();
      stopWaiting();
    });
  }

  /** The advice for a crawl that has found little, if one of its pages was an empty shell for scripts. */
  advice(): string | undefined {
    const shell = this.#pages.find(isAppShell);
    return shell && `${shell.url} is almost empty until its scripts run. To run them, add: --render auto`;
  }
}
