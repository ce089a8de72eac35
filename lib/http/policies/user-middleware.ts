import { describe } from '../../base/check.js';
import { SilklineError } from '../../base/error.js';
import type { Middleware } from '../../model/callback.js';
import { CrawlRequest } from '../../model/request.js';
import { CrawlResponse } from '../../model/response.js';
import type { DownloadContext } from '../context.js';

function invalidMiddleware(message: string): SilklineError {
  return new SilklineError('INVALID_MIDDLEWARE', message);
}

/** Validates what a user's middleware passes to `next` and what it returns, so the other policies can rely on both. */
export function userMiddleware(context: DownloadContext, middleware: Middleware): Middleware {
  return async (request, next) => {
    const response: unknown = await middleware(request, async (passed: unknown) => {
      if (!(passed instanceof CrawlRequest)) {
        throw invalidMiddleware(
          `next() takes the request, or request.with({ … }), but got ${describe(passed)}.`,
        );
      }
      if (passed.lineage) return next(passed);
      return next(
        new CrawlRequest(passed.url, {
          ...passed,
          lineage: request.lineage,
          openRequest: request.openRequest,
        }),
      );
    });
    if (!(response instanceof CrawlResponse)) {
      throw invalidMiddleware(
        'A middleware returned no response. It must return the result of next(request), or a CrawlResponse.',
      );
    }
    response.run = context.run;
    return response;
  };
}
