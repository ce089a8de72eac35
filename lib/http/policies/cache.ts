import type { Middleware } from '../../model/downloader.js';
import type { Run } from '../../model/run.js';
import type { HttpCache } from '../cache/http-cache.js';

/** The policy behind the `cache` option. Its code and its database load with the first request. */
export function cache(run: Run, folder: string): { send: Middleware; close(): Promise<void> } {
  let opened: Promise<HttpCache> | undefined;

  async function open(): Promise<HttpCache> {
    const { HttpCache } = await import('../cache/http-cache.js');
    try {
      return new HttpCache(run, folder);
    } catch (error) {
      // Going on would fetch everything that the user meant to spare the site.
      run.fail(error as Error);
      throw error;
    }
  }

  return {
    async send(request, next) {
      const { useCache, sink } = run.optionsFor(request);
      if (!useCache || sink) return next(request);
      run.signal.throwIfAborted();
      opened ??= open();
      return (await opened).send(request, next);
    },
    close: async () => (await opened?.catch(() => undefined))?.close(),
  };
}
