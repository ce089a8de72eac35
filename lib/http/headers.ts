import type { IncomingHttpHeaders } from 'node:http';
import type { CrawlRequest } from '../model/request.js';
import { ACCEPT_ENCODING } from './body/codings.js';
import { type HopOptions, originOf } from './hop.js';
import { policyIn, refererFor } from './referrer.js';

const ACCEPT = 'text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8';

/** These describe the connection, so one that was copied from a browser's tools is left out. */
const OURS_TO_SET = /^(?:content-length|transfer-encoding|keep-alive|upgrade|expect|te|proxy-connection)$/;

/** Of these a second one is a server's slip, and no list. */
const SINGLE = /^(?:location|refresh|retry-after|etag|last-modified|date|expires|age|content-length)$/;

/** A header is bytes. Text beyond Latin-1 goes as UTF-8. */
export function asHeaderBytes(value: string): string {
  return /[^\0-\xff]/.test(value) ? Buffer.from(value).toString('latin1') : value;
}

function lay(headers: Record<string, string>, name: string, value: string): void {
  if (value === '' || OURS_TO_SET.test(name)) delete headers[name];
  else headers[name] = asHeaderBytes(value);
}

/** All that a request sends: the defaults, the run's headers, and its own. An empty value removes a header. */
export function headersToSend(request: CrawlRequest, options: HopOptions): Record<string, string> {
  const headers: Record<string, string> = {
    'user-agent': asHeaderBytes(options.userAgent),
    accept: ACCEPT,
    'accept-language': 'en',
    'accept-encoding': ACCEPT_ENCODING,
  };
  const { lineage, overrides, method } = request;
  if (lineage?.referrer) {
    const policy = overrides?.referrerPolicy ?? policyIn(lineage.referrerPolicy) ?? options.referrerPolicy;
    const referer = refererFor(originOf(request.url), lineage.referrer, policy);
    if (referer) headers.referer = referer;
    if (referer && method !== 'GET' && method !== 'HEAD') headers.origin = originOf(referer);
  }
  for (const name in options.headers) {
    // The credentials policy decides where the first two may go.
    if (name === 'authorization' || name === 'cookie') continue;
    if (name === 'user-agent' && overrides?.userAgent) continue;
    if (name !== 'host' || !overrides?.crossedOrigin) lay(headers, name, options.headers[name] as string);
  }
  for (const name in request.headers) lay(headers, name, request.headers[name] as string);
  return headers;
}

/** Makes each header one string, except `set-cookie`, which is always an array. */
export function headersReceived(headers: Record<string, string | string[] | undefined>): IncomingHttpHeaders {
  for (const name in headers) {
    const value = headers[name];
    if (name === 'set-cookie') headers[name] = [value ?? []].flat();
    else if (Array.isArray(value)) headers[name] = SINGLE.test(name) ? value.find(Boolean) : value.join(', ');
  }
  return headers;
}
