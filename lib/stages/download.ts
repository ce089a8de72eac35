import type { Transform } from 'node:stream';
import { describe } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import { contextOf, type RunContext } from '../core/context.js';
import { received } from '../core/received.js';
import { createStage } from '../core/stage.js';
import type { Run } from '../model/callback.js';
import { startLineage } from '../model/lineage.js';
import { isDrop, isRetry, Requeue, toRequestError } from '../model/outcomes.js';
import { CrawlRequest, nextTry } from '../model/request.js';
import { CrawlResponse } from '../model/response.js';

/** The request, as an open one. A request that a stream of the user's own has added is opened here. */
function opened({ openRequests }: RunContext, given: unknown): CrawlRequest {
  if (!(given instanceof CrawlRequest)) {
    const message = `download() takes requests, but got ${describe(given)}. To change one, pass on request.with({ … }).`;
    throw new SilklineError('INVALID_INPUT', message);
  }
  if (openRequests.beginDownload(given.openRequest)) return given;
  const request = new CrawlRequest(given.url, {
    ...given,
    lineage: given.lineage ?? startLineage(given.url),
  });
  openRequests.open(request, false);
  openRequests.beginDownload(request.openRequest);
  return request;
}

/** Deals with a download that gave no answer. A failure comes back as a response, to travel on to `onError`. */
function unanswered(
  { run, openRequests, admission }: RunContext,
  request: CrawlRequest,
  thrown: unknown,
): CrawlResponse | undefined {
  const retry = isRetry(thrown) ? nextTry(request, thrown.reason, run.options) : undefined;
  if (retry || thrown instanceof Requeue) {
    const next = retry ?? (thrown as Requeue).request;
    if (next) admission.retry(next);
    openRequests.settle(request.openRequest, next ? 'retried' : 'released');
    return undefined;
  }
  if (isDrop(thrown)) {
    const loud = request.lineage?.role === 'start' && thrown.reason !== 'duplicate';
    run.log[loud ? 'warn' : 'debug'](`Did not crawl ${request.url}: ${thrown.message}`);
    return run.drop(request, thrown.reason);
  }
  const response = new CrawlResponse(request, { status: 0 });
  response.run = run;
  response.error = toRequestError(thrown, 'DOWNLOAD_FAILED', request);
  return response;
}

/** The stage from requests to responses. A failed request comes out as a response whose `error` is set. */
export function download(run: Run): Transform {
  const context = contextOf(run, 'download');
  const { openRequests, downloader, scope } = context;

  async function fetchOne(request: CrawlRequest): Promise<void> {
    let response: CrawlResponse | undefined;
    try {
      response = received(run, request, await downloader.send(request));
      scope.noteResponse();
      context.events.emit('response', response);
    } catch (thrown) {
      if (!context.signal.aborted) response = unanswered(context, request, thrown);
    }
    if (!response) return;
    let bytes = response.body.length;
    for (const { body } of response.captured) bytes += body.length;
    openRequests.downloaded(request.openRequest, bytes);
    stage.offer(response);
  }

  const stage = createStage<CrawlRequest, CrawlResponse>(context, {
    name: 'download',
    role: 'download',
    // The source and the host limits bound the downloads; this bounds what another stream may add.
    concurrency: openRequests.maxDownloading,
    work: (given) => fetchOne(opened(context, given)),
    onCapacity: context.wake,
  });
  return stage;
}
