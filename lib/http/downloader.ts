import { hostOf } from '../base/url.js';
import type { Downloader, Next } from '../model/downloader.js';
import { CrawlResponse } from '../model/response.js';
import type { Run } from '../model/run.js';

/** Sends requests through the run's middleware, within the host limits. */
export function createDownloader(run: Run): Downloader {
  const agent = import('undici').then(({ Agent }) => new Agent());
  const transport: Next = async (request) => {
    const slot = await run.limits.acquire(hostOf(request.url), request);
    try {
      const { origin, pathname, search } = new URL(request.url);
      const { method, headers, body } = request;
      run.stats.requests++;
      slot.sent();
      const answer = await (await agent).request({ origin, path: pathname + search, method, headers, body });
      const bytes = Buffer.from(await answer.body.arrayBuffer());
      run.stats.countResponse(answer.statusCode);
      return new CrawlResponse(request, { status: answer.statusCode, headers: answer.headers, body: bytes });
    } finally {
      slot.release();
    }
  };
  return {
    send: run.options.middleware.reduceRight<Next>(
      (next, policy) => (request) => policy(request, next),
      transport,
    ),
    session: () => ({ clear: () => {} }),
    close: async () => (await agent).destroy(),
  };
}
