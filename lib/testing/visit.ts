import { crawl } from '../crawl.js';
import type { CallbackMiddleware, Options, Spider } from '../model/callback.js';
import { isNewGroup } from '../model/group.js';
import { mergeOptions } from '../model/options.js';
import { isRetry } from '../model/outcomes.js';
import { CrawlRequest } from '../model/request.js';
import type { CrawlResponse } from '../model/response.js';
import { findCallback } from '../model/spider.js';

/** What one callback made of one page. */
export interface Visit {
  items: object[];
  requests: CrawlRequest[];
  /** Missing where the page never reached the callback. */
  response?: CrawlResponse;
  /** The first fault: of the download, or of the callback. */
  error?: Error;
}

/** The requests in a callback's output; `undefined` for an item. */
function requestsIn(output: object): CrawlRequest[] | undefined {
  if (isNewGroup(output)) return output.members.flatMap((member) => requestsIn(member) ?? []);
  return output instanceof CrawlRequest ? [output] : undefined;
}

/** Takes the requests that a callback yields out of the crawl, and lets its items pass. */
function keepingRequests(visit: Visit): CallbackMiddleware {
  return async function* (response, next, run) {
    visit.response = response;
    try {
      for await (const output of next(response)) {
        const requests = requestsIn(output);
        if (!requests) yield output;
        for (const request of requests ?? []) {
          request.used = true;
          visit.requests.push(request);
          findCallback(run.spider, request.callback);
        }
      }
    } catch (thrown) {
      const retry = isRetry(thrown) ? response.retry(thrown.reason) : undefined;
      if (!retry) throw thrown;
      retry.used = true;
      visit.requests.push(retry);
    }
  };
}

/** Crawls one request and follows nothing. The spider's stages, its `onError` and its job are left out. */
export async function visit(spider: Spider, request: CrawlRequest, given: Options): Promise<Visit> {
  const result: Visit = { items: [], requests: [] };
  const { job: _job, retryFailed: _retryFailed, ...options } = mergeOptions(spider.options, given);
  const alone = {
    ...spider,
    start: request.with({ offsite: true }),
    options,
    stages: undefined,
    onError: undefined,
  };
  const items = crawl<object>(alone, {
    callbackMiddleware: [keepingRequests(result), ...(options.callbackMiddleware ?? [])],
  });
  items.run.on('error', (error) => {
    result.error ??= error;
  });
  result.items = await items.toArray();
  return result;
}
