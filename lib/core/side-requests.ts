import { redact } from '../base/terminal-text.js';
import { hostOf } from '../base/url.js';
import type { Downloader } from '../contracts/downloader.js';
import type { OpenRequests } from '../frontier/open-requests.js';
import type { Scope } from '../frontier/scope.js';
import type { Run } from '../model/callback.js';
import { checkRequest } from '../model/mistakes/requests.js';
import { warnOf } from '../model/mistakes/warnings.js';
import { isDrop, toRequestError } from '../model/outcomes.js';
import { CrawlRequest, request as makeRequest, type RequestInit } from '../model/request.js';
import type { CrawlResponse } from '../model/response.js';
import type { Delivery } from './delivery.js';
import { received } from './received.js';

interface SideRequestParts {
  readonly downloader: Downloader;
  readonly delivery: Delivery;
  readonly scope: Scope;
  readonly openRequests: OpenRequests;
  readonly signal: AbortSignal;
}

/** The spider may catch the failure of a side request. The items behind it are then missing, and not gone. */
function reportGap(delivery: Delivery, { url, overrides }: CrawlRequest): void {
  // A media file and a part of a rendered page have rules of their own.
  if (!overrides?.sink && !overrides?.onHostWait)
    delivery.skipped({ reason: `${redact(url)} could not be fetched` });
}

/** Fetches beside the pipeline: with the same policies and host limits, but with no stream buffer and no byte budget. */
export async function fetchAside(
  { downloader, delivery, scope, openRequests, signal }: SideRequestParts,
  run: Run,
  target: string | URL | CrawlRequest,
  init: RequestInit = {},
): Promise<CrawlResponse> {
  const given = target instanceof CrawlRequest ? target.with(init) : makeRequest(target, init);
  checkRequest(given, warnOf(run));
  // Before the first response has arrived, no page can have chosen the URL. So the user has named its host.
  const named = !given.lineage && !scope.hasResponses;
  if (named) scope.name(hostOf(given.url));
  const lineage = { depth: 0, root: named ? hostOf(given.url) : '', ...given.lineage, role: 'side' as const };
  const request = new CrawlRequest(given.url, { ...given, lineage, retried: 0, openRequest: undefined });
  openRequests.beginSideRequest();
  let response: CrawlResponse | undefined;
  try {
    signal.throwIfAborted();
    response = received(run, request, await downloader.send(request));
    scope.noteResponse();
    if (response.status >= 500 || response.status === 429) reportGap(delivery, request);
    if (response.error) throw response.error;
    return response;
  } catch (thrown) {
    if (!response && !isDrop(thrown)) reportGap(delivery, request);
    throw toRequestError(thrown, 'DOWNLOAD_FAILED', request);
  } finally {
    openRequests.endSideRequest();
  }
}
