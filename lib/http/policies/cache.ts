import type { Middleware } from '../../model/callback.js';
import type { HttpCache } from '../cache/http-cache.js';
import type { DownloadContext } from '../context.js';

/** The policy behind the `cache` option. Its code and its database load with the first request. */
export function cache(
  context: DownloadContext,
  folder: string,
): { send: Middleware; close(): Promise<void> } {
  let opened: Promise<HttpCache> | undefined;

  async function open(): Promise<HttpCache> {
    const { HttpCache } = await import('../cache/http-cache.js');
    try {
      return new HttpCache(context, folder);
    } catch (error) {
      // Fail the whole run. Without the cache, the crawl would send all the requests that the user wanted to avoid.
      context.fail(error as Error);
      throw error;
    }
  }

  return {
    async send(request, next) {
      const { useCache, sink } = context.optionsFor(request);
      if (!useCache || sink) return next(request);
      context.signal.throwIfAborted();
      opened ??= open();
      return (await opened).send(request, next);
    },
    close: async () => (await opened?.catch(() => undefined))?.close(),
  };
}
