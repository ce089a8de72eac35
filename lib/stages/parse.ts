import type { Transform } from 'node:stream';
import { describe } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import { contextOf } from '../core/context.js';
import { createStage } from '../core/stage.js';
import type { Run } from '../model/callback.js';
import { toRequestError } from '../model/outcomes.js';
import { CrawlResponse } from '../model/response.js';
import { loadDetector, needsDetector } from '../select/charset.js';

export function checkResponse(given: unknown, stage: string): asserts given is CrawlResponse {
  if (given instanceof CrawlResponse) return;
  const advice = 'It belongs after download(). To change a response, pass on response.with({ … }).';
  throw new SilklineError(
    'INVALID_INPUT',
    `${stage}() takes responses, but got ${describe(given)}. ${advice}`,
  );
}

/** The stage that determines each response's kind and encoding. Its tree is built on first use. */
export function parse(run: Run): Transform {
  function determine(response: CrawlResponse): void {
    try {
      if (response.kind !== 'binary') void response.encoding;
    } catch (thrown) {
      response.error ??= toRequestError(thrown, 'PARSE_FAILED', response.request, response);
    }
    stage.offer(response);
  }

  const stage = createStage<CrawlResponse, CrawlResponse>(contextOf(run, 'parse'), {
    name: 'parse',
    role: 'parse',
    concurrency: 1,
    work(response: CrawlResponse): void | Promise<void> {
      checkResponse(response, 'parse');
      // The downloader has not seen a body that a middleware or a stage made.
      const forced = response.request.overrides?.encoding ?? run.options.encoding;
      if (forced || !needsDetector(response.body, response.headers['content-type']))
        return determine(response);
      return loadDetector().then(() => determine(response));
    },
  });
  return stage;
}
