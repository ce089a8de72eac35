import { STATUS_CODES } from 'node:http';
import { hostOf } from '../base/url.js';
import { RequestError, toRequestError } from '../model/outcomes.js';
import { CrawlRequest, request as makeRequest } from '../model/request.js';
import type { RequestInit } from '../model/request-init.js';
import { CrawlResponse } from '../model/response.js';
import type { Run } from '../model/run.js';
import type { Workings } from './workings.js';

function accepts(run: Run, request: CrawlRequest, status: number): boolean {
  if (status >= 200 && status < 300) return true;
  const { acceptStatus } = run.optionsFor(request);
  return typeof acceptStatus === 'boolean' ? acceptStatus : acceptStatus.includes(status);
}

/** Ties what the downloader gave to the request as it was yielded, and marks a status that is not accepted. */
export function received(run: Run, request: CrawlRequest, answer: unknown): CrawlResponse {
  if (!(answer instanceof CrawlResponse)) {
    const message =
      'A middleware gave no response. It must return what next(request) gives, or a CrawlResponse.';
    throw new RequestError('INVALID_MIDDLEWARE', message, request);
  }
  const { data } = answer.request;
  const asYielded = data === request.data ? request : request.with({ data });
  const response = answer.request === asYielded ? answer : answer.with({ request: asYielded });
  response.run = run;
  if (!accepts(run, request, response.status)) {
    const { status, url } = response;
    const message = `${url} answered ${status} ${STATUS_CODES[status] ?? ''}`.trimEnd();
    response.error = new RequestError('HTTP_STATUS', message, request, response);
  }
  return response;
}

/**
 * A body that waits keeps its host's slot, and a side request may need that slot before any room is made. So none
 * waits beside one. Nor does a last try, since a server may hang up on a client that does not read.
 */
export function roomFor(workings: Workings, request: CrawlRequest, bytes: number): Promise<void> | undefined {
  const { run, ledger, fetching, wake } = workings;
  if (!request.ticket?.downloading || fetching > 0) return undefined;
  const room = ledger.budget.claim(request.ticket, bytes);
  if (!room) return undefined;
  if (request.retried >= run.optionsFor(request).retries) ledger.budget.admit(true);
  wake();
  return room;
}

/** Fetches beside the pipeline: the same policies and host limits, but no stream buffer and no byte budget. */
export async function fetchAside(
  workings: Workings,
  target: string | URL | CrawlRequest,
  init: RequestInit = {},
): Promise<CrawlResponse> {
  const { run, downloader, scope } = workings;
  const given = target instanceof CrawlRequest ? target.with(init) : makeRequest(target, init);
  // Before the first answer has arrived, no page can have chosen the URL.
  const named = !given.lineage && !scope.answered;
  if (named) scope.name(hostOf(given.url));
  const lineage = { depth: 0, root: named ? hostOf(given.url) : '', ...given.lineage, role: 'side' as const };
  const request = new CrawlRequest(given.url, { ...given, lineage, retried: 0, ticket: undefined });
  workings.fetching++;
  workings.ledger.budget.admit(true);
  try {
    run.signal.throwIfAborted();
    const response = received(run, request, await downloader.send(request));
    scope.answered = true;
    if (response.error) throw response.error;
    return response;
  } catch (thrown) {
    throw toRequestError(thrown, 'DOWNLOAD_FAILED', request);
  } finally {
    workings.fetching--;
    workings.ledger.moves++;
    workings.wake();
  }
}
