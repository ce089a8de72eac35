import { crawl } from '../crawl.js';
import type { CallbackMiddleware, Options, Spider } from '../model/callback.js';
import { isNewGroup } from '../model/group.js';
import { mergeOptions } from '../model/options.js';
import { isRetry } from '../model/outcomes.js';
import { CrawlRequest } from '../model/request.js';
import type { CrawlResponse } from '../model/response.js';
import { findCallback } from '../model/spider.js';

/** The result of running one callback on one page. */
export interface PageResult {
  items: object[];
  requests: CrawlRequest[];
  /** Absent if the page never reached the callback. */
  response?: CrawlResponse;
  /** The first error, from the download or from the callback. */
  error?: Error;
}

/** The requests in a callback's output; `undefined` for an item. */
function requestsIn(output: object): CrawlRequest[] | undefined {
  if (isNewGroup(output)) return output.members.flatMap((member) => requestsIn(member) ?? []);
  return output instanceof CrawlRequest ? [output] : undefined;
}

/**
 * Middleware that collects the requests that a callback yields, so that they are not crawled. Items pass
 * through.
 */
function collectRequests(result: PageResult): CallbackMiddleware {
  return async function* (response, next, run) {
    result.response = response;
    try {
      for await (const output of next(response)) {
        const requests = requestsIn(output);
        if (!requests) yield output;
        for (const request of requests ?? []) {
          request.used = true;
          result.requests.push(request);
          findCallback(run.spider, request.callback);
        }
      }
    } catch (thrown) {
      const retry = isRetry(thrown) ? response.retry(thrown.reason) : undefined;
      if (!retry) throw thrown;
      retry.used = true;
      result.requests.push(retry);
    }
  };
}

/** Crawls one request and follows nothing. The spider's stages, its `onError` and its job are not used. */
export async function crawlPage(spider: Spider, request: CrawlRequest, given: Options): Promise<PageResult> {
  const result: PageResult = { items: [], requests: [] };
  const {
    job: _job,
    retryFailed: _retryFailed,
    status: _status,
    ...options
  } = mergeOptions(spider.options, given);
  const singlePageSpider = {
    ...spider,
    start: request.with({ offsite: true }),
    options,
    stages: undefined,
    onError: undefined,
  };
  const items = crawl<object>(singlePageSpider, {
    callbackMiddleware: [collectRequests(result), ...(options.callbackMiddleware ?? [])],
  });
  items.run.on('error', (error) => {
    result.error ??= error;
  });
  result.items = await items.toArray();
  return result;
}
