import { STATUS_CODES } from 'node:http';
import type { Run } from '../model/callback.js';
import type { CrawlRequest } from '../model/request.js';
import { CrawlResponse, RequestError } from '../model/response.js';

function accepts(run: Run, request: CrawlRequest, status: number): boolean {
  if (status >= 200 && status < 300) return true;
  const accepted = request.overrides?.acceptStatus ?? run.options.acceptStatus;
  return typeof accepted === 'boolean' ? accepted : accepted.includes(status);
}

/** Gives the downloader's response the request as it was yielded, and sets `error` for a status that is not accepted. */
export function received(run: Run, request: CrawlRequest, answer: unknown): CrawlResponse {
  if (!(answer instanceof CrawlResponse)) {
    const message =
      'A middleware returned no response. It must return the result of next(request), or a CrawlResponse.';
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
