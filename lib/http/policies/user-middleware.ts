import { describe } from '../../base/check.js';
import { SilklineError } from '../../base/error.js';
import type { Middleware } from '../../model/callback.js';
import { CrawlRequest } from '../../model/request.js';
import { CrawlResponse } from '../../model/response.js';
import type { DownloadContext } from '../context.js';

function misuse(message: string): SilklineError {
  return new SilklineError('INVALID_MIDDLEWARE', message);
}

/** Holds a user's middleware to the contract, so that the policies around it can rely on that. */
export function userMiddleware(context: DownloadContext, middleware: Middleware): Middleware {
  return async (request, next) => {
    const response: unknown = await middleware(request, async (passed: unknown) => {
      if (!(passed instanceof CrawlRequest)) {
        throw misuse(`next() takes the request, or request.with({ … }), but got ${describe(passed)}.`);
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
      throw misuse(
        'A middleware gave no response. It must return what next(request) gives, or a CrawlResponse.',
      );
    }
    response.run = context.run;
    return response;
  };
}
