import type { Transform } from 'node:stream';
import { describe } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import type { Ticket } from '../model/ledger.js';
import { startLineage } from '../model/lineage.js';
import { isDrop, isRetry, Requeue, toRequestError } from '../model/outcomes.js';
import { CrawlRequest } from '../model/request.js';
import { CrawlResponse } from '../model/response.js';
import { nextTry } from '../model/retry.js';
import type { Run } from '../model/run.js';
import { createStage } from '../model/stage.js';
import { received } from './exchange.js';
import { type Workings, workingsOf } from './workings.js';

/** The request with its ticket. One that a stream of the user's own has added gets a ticket here. */
function opened({ ledger }: Workings, given: unknown): CrawlRequest {
  if (!(given instanceof CrawlRequest)) {
    const message = `download() takes requests, but got ${describe(given)}. To change one, pass on request.with({ … }).`;
    throw new SilklineError('INVALID_INPUT', message);
  }
  if (given.ticket?.downloading && !given.ticket.taken) {
    given.ticket.taken = true;
    return given;
  }
  const request = new CrawlRequest(given.url, {
    ...given,
    lineage: given.lineage ?? startLineage(given.url),
  });
  ledger.handOut(request, false).taken = true;
  return request;
}

/** Deals with a download that gave no answer. A failure comes back as a response, to travel on to `onError`. */
function unanswered(
  { run, ledger, admission }: Workings,
  request: CrawlRequest,
  thrown: unknown,
): CrawlResponse | undefined {
  const retry = isRetry(thrown) ? nextTry(request, thrown.reason, run) : undefined;
  if (retry || thrown instanceof Requeue) {
    const next = retry ?? (thrown as Requeue).request;
    if (next) admission.retry(next);
    ledger.settle(request.ticket, next ? 'retried' : 'released');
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
  const workings = workingsOf(run, 'download');
  const { ledger, downloader, scope } = workings;

  async function fetchOne(request: CrawlRequest): Promise<void> {
    let response: CrawlResponse | undefined;
    try {
      response = received(run, request, await downloader.send(request));
      scope.answered = true;
      run.events.emit('response', response);
    } catch (thrown) {
      if (!run.signal.aborted) response = unanswered(workings, request, thrown);
    }
    if (!response) return;
    ledger.downloaded(request.ticket as Ticket, response.body.length);
    stage.offer(response);
  }

  const stage = createStage<CrawlRequest, CrawlResponse>(run, {
    name: 'download',
    // The source and the host limits bound the downloads; this bounds what another stream may add.
    concurrency: ledger.mostDownloading,
    work: (given) => fetchOne(opened(workings, given)),
    eased: workings.wake,
  });
  workings.download = stage;
  return stage;
}
