import type { Warn } from '../../base/warn.js';
import { type CrawlRequest, NO_DATA } from '../request.js';
import { checkDurations } from './durations.js';

/** A time before March 1973 was meant as a wait, or is in seconds. */
const EARLIEST_TIME = 1e11;

/** The result of `{ json: JSON.stringify(value) }` or of `{ json: true }`. */
function isWrappedJson(body: Buffer): boolean {
  return /^(?:"[{[]|true$)/.test(body.toString('latin1', 0, 5));
}

function checkBody({ method, url, body, data, headers }: CrawlRequest, warn: Warn): void {
  if (body === undefined && data !== NO_DATA && /^(?:POST|PUT|PATCH)$/.test(method)) {
    warn(
      'data as body',
      `The ${method} request for ${url} has "data" but no body. "data" is not sent: it is passed to the callback. ` +
        'To send it, write { json: data } or { form: data }. For an empty body, add { body: "" }.',
    );
  } else if (headers['content-type'] === 'application/json' && body && isWrappedJson(body)) {
    warn(
      'json twice',
      `The ${method} request for ${url} has a "json" that is true, or is JSON already. ` +
        'The value of "json" is the body, so pass the object itself: { json: { id: 1 } }.',
    );
  } else if (
    /^(?:GET|HEAD)$/.test(method) &&
    headers['content-type'] === 'application/x-www-form-urlencoded'
  ) {
    if (!body?.length) return;
    warn(
      'form in GET',
      `The ${method} request for ${url} sends its "form" as a body, which most servers ignore. ` +
        'To put the fields in the URL, write { query: fields }. To post them, leave out "method".',
    );
  }
}

/** Warns about a request that is valid, but probably does not send what was meant. */
export function checkRequest(request: CrawlRequest, warn: Warn): void {
  if (request.method !== 'GET' || request.body) checkBody(request, warn);
  if (request.overrides) checkDurations(request.overrides, warn);
  if (request.notBefore > 0 && request.notBefore < EARLIEST_TIME) {
    warn(
      'notBefore',
      `"notBefore" is a point in time, and ${request.notBefore} is long past, so the request does not wait. ` +
        'Write { notBefore: Date.now() + milliseconds }.',
    );
  }
}
